"""Draws paths of steady wear plus shocks, with no grid.

Wear and the cumulative hazard of a shock are integrated together by Merson's method, each path with its own
step. A shock comes when the hazard has used up an exponential draw.
"""

from collections.abc import Callable

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.errors import InputError
from wearwise.solver.unit.terms import State, Term, picked

_TOLERANCE = 3e-5  # per step
_MOST_STEPS = 50_000


def follow(
    start: State,
    length: Floats,
    limit: float,
    drift: Term,
    rate: Term,
    damage: Callable[[State], Floats],
    random: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The wear after each length of time, and the time to failure, which is infinite if there is none."""
    final, failure = start["wear"].copy(), np.full(len(length), np.inf)
    paths = np.flatnonzero(length > 0)
    state, left = picked(start, paths), length[paths]
    patience, step = random.standard_exponential(len(paths)), left

    def slopes(wear: Floats) -> Floats:
        at = {**state, "wear": np.clip(wear, state["wear"], limit * (1 - 1e-12))}
        both = np.empty((2, len(wear)))
        both[0], both[1] = drift(at), rate(at)
        return both

    for _ in range(_MOST_STEPS):
        if not len(paths):
            return final, failure
        wear = state["wear"]
        first = slopes(wear)
        with np.errstate(divide="ignore"):
            step = np.minimum(np.minimum(step, left), limit / 5 / first[0])
        second = slopes(wear + step / 3 * first[0])
        third = slopes(wear + step / 6 * (first[0] + second[0]))
        fourth = slopes(wear + step / 8 * (first[0] + 3 * third[0]))
        lower_order = first - 3 * third + 4 * fourth
        last = slopes(wear + step / 2 * lower_order[0])
        change = step / 6 * (first + 4 * fourth + last)
        error = np.abs(change - step / 2 * lower_order) / 5
        excess = np.maximum(error[0] / (wear + change[0] + limit / 1000), error[1]) / _TOLERANCE
        good = (excess <= 1) | (step <= 1e-9 * length[paths])

        share = good.astype(np.float64)
        wear = wear + share * change[0]
        if len(events := np.flatnonzero(good & ((wear >= limit * (1 - 1e-12)) | (change[1] > patience)))):
            before = picked(state, events)
            curves = change[:, events], step[events] * first[:, events], step[events] * last[:, events]
            worn, shocked = _time_to(np.stack([limit - before["wear"], patience[events]]), *curves)
            share[events] = np.minimum(worn, shocked)
            before["wear"] = np.minimum(before["wear"] + _cubic(share[events], *curves)[0], limit * (1 - 1e-12))
            wear[events] = np.where(shocked < worn, before["wear"] + damage(before), limit)
        patience = patience - share * change[1]
        patience[events] = random.standard_exponential(len(events))
        left = left - share * step
        step = step * np.clip(0.85 / np.sqrt(np.sqrt(excess + 1e-9)), 0.2, 4)

        state["wear"] = final[paths] = wear
        failed = wear >= limit
        failure[paths[failed]] = (length[paths] - left)[failed]
        going = np.flatnonzero(~failed & (left > 0))
        paths, state, left, patience, step = (
            paths[going],
            picked(state, going),
            left[going],
            patience[going],
            step[going],
        )
    raise InputError.at(
        rate.pointer,
        f"More than {_MOST_STEPS:,} shocks fall between two inspections, too many to simulate. "
        "Describe such fine wear as gamma or inverse Gaussian.",
    )


def _cubic(share: Floats, change: Floats, first: Floats, last: Floats) -> Floats:
    """Hermite's curve from 0 to `change` with these slopes at its ends."""
    return share * (first + share * (3 * change - 2 * first - last + share * (first + last - 2 * change)))


def _time_to(target: Floats, change: Floats, first: Floats, last: Floats) -> Floats:
    """The share of the step at which the curve reaches the target, or 1 if it does not."""
    reached = change > target
    slope = np.where(reached, change, 1)
    share = np.where(reached, target / slope, 1)
    for _ in range(5):
        share = np.where(reached, np.clip(share - (_cubic(share, change, first, last) - target) / slope, 0, 1), 1)
    return share
