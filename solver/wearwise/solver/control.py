"""What the caller of a long computation allows it, and hears from it."""

import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

from wearwise.solver.errors import Cancelled

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

DEFAULT_MEMORY = 2 * 2**30


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Control:
    """Nothing interrupts a running kernel, so solvers keep kernel calls short and call `tick` between them."""

    on_progress: Callable[[float, str], None] = lambda fraction, stage: None
    cancelled: Callable[[], bool] = lambda: False
    """Asked very often and from any thread, so it must be cheap."""
    memory: int = DEFAULT_MEMORY
    """Bytes that a solver's tables may take."""
    threads: int = field(default_factory=usable_cores)
    """Changes how fast an answer comes, never the answer."""
    deadline: float | None = None
    """On `time.monotonic`. Past it, solvers stop refining and hand in what they have."""
    stage: str = "starting"
    share: tuple[float, float] = (0.0, 1.0)

    def part(self, start: float, end: float, stage: str | None = None) -> "Control":
        """The control of the piece of this work that runs from one fraction of it to another."""
        part = replace(self, share=(self._overall(start), self._overall(end)), stage=stage or self.stage)
        part.tick(0.0)
        return part

    def within(self, seconds: float | None) -> "Control":
        return self if seconds is None else replace(self, deadline=time.monotonic() + seconds)

    def tick(self, fraction: float | None = None) -> None:
        """Raises `Cancelled` if the work is no longer wanted, and reports the fraction done if one is given."""
        if self.cancelled():
            raise Cancelled
        if fraction is not None:
            self.on_progress(self._overall(fraction), self.stage)

    def out_of_time(self, needed: float = 0.0) -> bool:
        return self.deadline is not None and time.monotonic() + needed > self.deadline

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """`work` on every item, in order. Threads help where it spends its time in kernels, which free the GIL."""

        def guarded(item: Item) -> Outcome:
            self.tick()
            return work(item)

        listed = list(items)
        if self.threads == 1 or len(listed) < 2:
            return [guarded(item) for item in listed]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(guarded, listed))

    def _overall(self, fraction: float) -> float:
        start, end = self.share
        return start + (end - start) * min(max(fraction, 0.0), 1.0)
