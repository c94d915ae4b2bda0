"""How often the fit's 95% intervals hold the true parameters of seeded fleets, for every model."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

from benchmarks.measure import Row
from tests.solver.fit import fleets

FLEETS = 200
"""With so many, a true coverage of 95% leaves 90-99% about once in 600 times."""
_EXTRAS = {"time_exponent": 1.3, "cv": 0.3, "noise_sd": 0.25}


def rows(count: int = FLEETS) -> Iterator[Row]:
    for law, truth in fleets.LIVES.items():
        tables = (fleets.table(fleets.lifetimes(law, truth, seed=seed), "time,event,entry") for seed in range(count))
        yield _coverage(law, truth, tables, {"process": law})
    for *chosen, process in product(*[(False, True)] * len(_EXTRAS), fleets.WEAR):
        extras = {name: value for (name, value), wanted in zip(_EXTRAS.items(), chosen, strict=True) if wanted}
        truth = fleets.WEAR[process] | extras
        tables = (fleets.table(fleets.readings(process, truth, seed=seed)) for seed in range(count))
        yield _coverage(", ".join([process, *extras]), truth, tables, fleets.form_of(process, truth))


def _coverage(model: str, truth: dict[str, float], tables: Iterator[bytes], settings: dict[str, object]) -> Row:
    held: Counter[str] = Counter()
    count = 0
    for table in tables:
        intervals = fleets.fitted(table, **settings).intervals
        held.update(name for name, value in truth.items() if intervals[name][0] <= value <= intervals[name][1])
        count += 1
    shares = {name: held[name] / count for name in truth}
    measured = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
    return Row(
        f"Coverage in {count} fleets: {model}", measured, "90-99%", all(0.9 <= x <= 0.99 for x in shares.values())
    )
