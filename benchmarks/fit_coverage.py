"""How often the fit's 95% intervals hold the true parameters of seeded fleets, for every model."""

import multiprocessing
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from threadpoolctl import threadpool_limits

from benchmarks.measure import Row
from tests.solver.fit import fleets
from wearwise.solver.fit.warm import warm_up

FLEETS = 200
"""With so many, a true coverage of 95% leaves 90-99% about once in 600 times."""
_EXTRAS = {"time_exponent": 1.3, "cv": 0.3, "noise_sd": 0.25}


def rows() -> Iterator[Row]:
    warm_up()
    families = {"lifetimes": list(fleets.LIVES.items())}
    for process, *chosen in product(fleets.WEAR, *[(False, True)] * len(_EXTRAS)):
        extras = {name: value for (name, value), wanted in zip(_EXTRAS.items(), chosen, strict=True) if wanted}
        families.setdefault(f"`{process}`", []).append((process, fleets.WEAR[process] | extras))
    with ProcessPoolExecutor(None, multiprocessing.get_context("spawn")) as pool:
        started = {family: [pool.submit(_coverage, *model) for model in models] for family, models in families.items()}
        for family, futures in started.items():
            shares = {name: share for future in futures for name, share in future.result().items()}
            strays = [f"; {name}: {share:.1%}" for name, share in shares.items() if not 0.9 <= share <= 0.99]
            measured = f"{min(shares.values()):.1%} to {max(shares.values()):.1%}" + "".join(strays)
            yield Row(
                f"Coverage of {len(shares)} intervals in {len(futures)} models: {family}",
                measured,
                "90-99%",
                not strays,
            )


def _coverage(process: str, truth: dict[str, float]) -> dict[str, float]:
    threadpool_limits(1)
    held: Counter[str] = Counter()
    for seed in range(FLEETS):
        if process in fleets.LIVES:
            table, settings = (
                fleets.table(fleets.lifetimes(process, truth, seed=seed), "time,event,entry"),
                {"process": process},
            )
        else:
            table, settings = fleets.table(fleets.readings(process, truth, seed=seed)), fleets.form_of(process, truth)
        intervals = fleets.fitted(table, **settings).intervals
        held.update(name for name, value in truth.items() if intervals[name][0] <= value <= intervals[name][1])
    return {f"{name} of {'/'.join(truth)}": held[name] / FLEETS for name in truth}
