"""Compiles kernels with numba, and keeps the machine code where it cannot go stale.

numba's own cache looks only at the file of a kernel, not at the helpers that were compiled into it. So each module
gets a folder named after its source and that of every solver module it imports.
"""

import functools
import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
from numba.core import event
from threadpoolctl import ThreadpoolController

Function = TypeVar("Function", bound=Callable[..., Any])

_REORDER = {"reassoc", "contract", "nsz"}
_SOLVER = Path(__file__).parent
_IMPORT = re.compile(r"^from wearwise\.solver\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@contextmanager
def numerics(on_compile: Callable[[], None]) -> Iterator[None]:
    """Tells when a kernel must be compiled, and keeps BLAS to one thread, since its sums depend on their number."""
    with _thread_pools().limit(limits=1), event.install_listener("numba:compile", _Compiling(on_compile)):
        yield


class _Compiling(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell = tell

    def on_start(self, _: object) -> None:
        self._tell()

    def on_end(self, _: object) -> None:
        """The next report of progress names the next stage."""


@functools.cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def kernel(function: Function) -> Function:
    """Serial, free of the GIL, and with numpy's division, which gives inf or NaN where Python's would raise."""
    return _compile(function)


def bare(*, inline: bool = False) -> Callable[[Function], Function]:
    """A kernel that allocates nothing, and so can pass arrays around without counting references.

    It may reorder its sums, so that they use vector instructions. Infinities keep their meaning.
    """
    return functools.partial(_compile, fastmath=_REORDER, _nrt=False, forceinline=inline)


def _compile(function: Function, **options: object) -> Function:
    root = _cache_root()
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if root is not None and not numba.config.DISABLE_JIT:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root / _digest(Path(function.__code__.co_filename)))
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


@functools.cache
def _cache_root() -> Path | None:
    """None where nothing can be written: kernels are then compiled anew in each process."""
    try:
        chosen = os.environ.get("WEARWISE_CACHE_DIR")
        root = Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wearwise")
        root.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return root if os.access(root, os.W_OK) else None


@functools.cache
def _digest(module: Path) -> str:
    sources: dict[Path, str] = {}
    pending = [module]
    while pending:
        path = pending.pop()
        if path in sources or not path.is_file():
            continue
        sources[path] = path.read_text(encoding="utf-8")
        for package, names in _IMPORT.findall(sources[path]):
            base = _SOLVER.joinpath(*package.split("."))
            pending += [base.with_suffix(".py"), base / "__init__.py"]
            pending += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()[:16]
