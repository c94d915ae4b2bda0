"""Runs the named benchmarks, or all of them, and prints one Markdown table with the hardware."""

import importlib
import platform
import sys
from importlib.metadata import version
from pathlib import Path

import psutil

from wearwise.solver.control import usable_cores


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.machine()
    return (
        f"{processor}, {usable_cores()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}, numba {version('numba')}"
    )


def main() -> None:
    known = [path.stem for path in sorted(Path(__file__).parent.glob("*.py")) if "\ndef rows(" in path.read_text()]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}. There are: {', '.join(known)}.")
    print(f"{hardware()}\n\n| Work | Measured | Target | Met |\n|---|---|---|---|", flush=True)
    for name in sys.argv[1:] or known:
        for row in importlib.import_module(f"benchmarks.{name}").rows():
            print(f"| {row.work} | {row.measured} | {row.target} | {'yes' if row.met else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
