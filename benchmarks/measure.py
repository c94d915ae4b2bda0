"""What every benchmark shares: a row of the table, and how time and memory are taken."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The median of some runs in seconds, after one that compiles or loads kernels, and the last answer."""
    answer = work()
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), answer


def alone(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """Runs a module-level function in a fresh process. Returns its answer and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    answer = work(*arguments)
    if sys.platform == "linux":  # there, ru_maxrss starts from the parent's peak
        with open("/proc/self/status") as status:  # noqa: PTH123
            return answer, next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    return answer, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def time_text(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
