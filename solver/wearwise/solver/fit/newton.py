"""Maximises a log-likelihood of a few parameters of order one, within bounds, and says whether it got there."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from wearwise.solver.arrays import Flags, Floats

Objective = Callable[[Floats], float]

_NUDGE = 1e-3
_LEAST_CURVATURE = 1e-4


@dataclass(frozen=True)
class Peak:
    at: Floats
    value: float
    curvature: Floats
    """Minus the Hessian."""
    converged: bool

    def covariance(self) -> Floats:
        return _inverse(self.curvature)


def climb(
    objective: Objective,
    start: Floats,
    low: Floats,
    high: Floats,
    *,
    curvature: Floats | None = None,
    tolerance: float = 1e-4,
) -> Peak:
    """Newton's method on differences, until a step promises less than `tolerance`.

    A `curvature` from a like problem is used for as long as it predicts well. Equal bounds pin a parameter.
    """
    at = np.clip(start, low, high)
    value = objective(at)
    axes = np.flatnonzero(low < high)
    stale = curvature is not None
    matrix = np.eye(at.size) if curvature is None else curvature
    for _ in range(80):
        if not np.isfinite(value):
            break
        slope, bends = _slope(objective, at, value, axes)
        if not stale:
            matrix = _curvature(objective, at, value, axes, bends)
        if not (np.isfinite(slope).all() and np.isfinite(matrix).all()):
            break
        step = _step(matrix, slope, at <= low, at >= high)
        promised = float(slope @ step) / 2
        if promised < tolerance:
            last = np.clip(at + step, low, high)
            better = objective(last)
            return Peak(last, better, matrix, True) if better > value else Peak(at, value, matrix, True)
        moved, reached = _search(objective, at, value, step, promised, low, high)
        gained = reached - value
        if gained < tolerance / 100 and not stale:
            return Peak(moved, reached, matrix, promised < 0.01)  # stalled on the objective's own rounding
        stale = abs(gained / promised - 1) < 0.1 and np.abs(moved - at).max() < 0.2
        at, value = moved, reached
    return Peak(at, value, np.nan_to_num(matrix, posinf=0, neginf=0), False)


def curvature_at(objective: Objective, at: Floats, value: float) -> Floats:
    axes = np.arange(at.size)
    return _curvature(objective, at, value, axes, _slope(objective, at, value, axes)[1])


def gradient(function: Objective, at: Floats) -> Floats:
    return _slope(function, at, 0.0, np.arange(at.size))[0]


def profile_reach(objective: Objective, peak: Peak, axis: int, low: Floats, high: Floats, drop: float) -> Floats:
    """How far one parameter can go down and up, with the others following, before the objective falls by `drop`."""
    from scipy.optimize import brentq

    def excess(shift: float) -> float:
        if shift not in known:
            nearest = known[min(known, key=lambda other: abs(other - shift))]
            floor, ceiling = low.copy(), high.copy()
            floor[axis] = ceiling[axis] = peak.at[axis] + shift
            known[shift] = climb(objective, nearest.at, floor, ceiling, curvature=nearest.curvature, tolerance=5e-3)
        fall = peak.value - known[shift].value
        return float(np.sqrt(np.clip(fall, 0, 1e6) if np.isfinite(fall) else 1e6) - np.sqrt(drop))

    known = {0.0: peak}
    first = min(float(np.sqrt(2 * drop * peak.covariance()[axis, axis])), 1.0)
    reach = []
    for room in (low[axis] - peak.at[axis], high[axis] - peak.at[axis]):
        inner, outer = 0.0, np.sign(room) * min(first, abs(room))
        while excess(outer) < 0 and outer != room:
            inner, outer = outer, np.sign(room) * min(2 * abs(outer), abs(room))
        reach.append(abs(outer if excess(outer) < 0 else brentq(excess, inner, outer, xtol=0.02 * first)))
    return np.array(reach)


def _slope(objective: Objective, at: Floats, value: float, axes: np.ndarray) -> tuple[Floats, Floats]:
    slope, bends = np.zeros(at.size), np.ones(at.size)
    for axis, nudge in zip(axes, _NUDGE * np.eye(at.size)[axes], strict=True):
        up, down = objective(at + nudge), objective(at - nudge)
        slope[axis], bends[axis] = (up - down) / (2 * _NUDGE), (2 * value - up - down) / _NUDGE**2
    return slope, bends


def _curvature(objective: Objective, at: Floats, value: float, axes: np.ndarray, bends: Floats) -> Floats:
    matrix, nudges = np.diag(bends), _NUDGE * np.eye(at.size)
    for one, other in combinations(axes, 2):
        both = nudges[one] + nudges[other]
        along = (2 * value - objective(at + both) - objective(at - both)) / _NUDGE**2
        matrix[one, other] = matrix[other, one] = (along - bends[one] - bends[other]) / 2
    return matrix


def _inverse(matrix: Floats) -> Floats:
    """Positive definite whatever the matrix is, so that steps lead uphill and variances exist."""
    values, vectors = np.linalg.eigh(matrix)
    inverse: Floats = (vectors / np.maximum(np.abs(values), _LEAST_CURVATURE)) @ vectors.T
    return inverse


def _step(matrix: Floats, slope: Floats, at_low: Flags, at_high: Flags) -> Floats:
    held = (at_low & (slope <= 0)) | (at_high & (slope >= 0)) | (at_low & at_high)
    while True:
        step, free = np.zeros(slope.size), ~held
        values, vectors = np.linalg.eigh(matrix[np.ix_(free, free)])
        # Each direction is limited on its own, so that a flat one does not hold back the rest.
        step[free] = vectors @ np.clip(vectors.T @ slope[free] / np.maximum(np.abs(values), _LEAST_CURVATURE), -1, 1)
        blocked = (at_low & (step < 0)) | (at_high & (step > 0))
        if not blocked.any():
            return step
        held |= blocked


def _search(
    objective: Objective, at: Floats, value: float, step: Floats, promised: float, low: Floats, high: Floats
) -> tuple[Floats, float]:
    for halvings in range(12):
        trial = np.clip(at + step / 2**halvings, low, high)
        reached = objective(trial)
        if reached > value:
            break
    else:
        return at, value
    if halvings == 0 and reached - value > 1.15 * promised:  # as on the way to a variance of zero
        for stretch in (2, 4):
            further = np.clip(at + stretch * step, low, high)
            if not (higher := objective(further)) > reached:
                break
            trial, reached = further, higher
    return trial, reached
