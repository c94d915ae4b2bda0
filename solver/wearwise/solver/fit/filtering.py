"""The likelihood of gamma or inverse Gaussian wear that is read through Gaussian gauge noise.

What is known of the gauge's last error is held as a mixture of normals. A step integrates the gain against each of
them, and then merges neighbours so that means and variances are kept. Unlike a fixed grid, this costs the same and
stays accurate whether the noise is far larger or far smaller than the wear of a step.

Both laws have a log-density of `constant + order * log(r) - near * (1 / r - 1) - far * (r - 1) - log(gain)`, where r is
the gain over its mean. The trapezoid rule runs over gains of `width * log(1 + exp(k * SPACING))`: evenly spaced around
a peak, and geometrically towards 0, where the density may be infinite.
"""

import math

import numpy as np

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.jit import kernel

ROUGH = np.zeros(1)
FINE = np.array([-3.0, -1.8, -0.9, -0.3, 0.3, 0.9, 1.8, 3.0])
"""Where the mixture's members gather, in standard deviations from its mean."""

_SPACING = 0.8
_LOWEST, _TAIL, _LINEAR = -80, -17, 45
_NEGLIGIBLE = 18.0
_MOST_NODES = 200
_GRID = _SPACING * np.arange(_LOWEST, _LINEAR)
_POINTS = np.logaddexp(0, _GRID)
_LOG_POINTS = np.log(_POINTS)
_LOG_WEIGHTS = math.log(_SPACING) - np.logaddexp(0, -_GRID) - _LOG_POINTS


@kernel
def _nodes(
    order: float, near: float, far: float, seen: float, variance: float, gains: Floats, logs: Floats, used: int
) -> int:
    """Appends the nodes and log-terms of one integral, all in units of the mean gain. Returns the new count."""
    lifted, pull = max(order, 0.0) + 1.0, seen - far * variance
    root = math.sqrt(pull * pull + 4 * (lifted + near) * variance)
    peak = (pull + root) / 2 if pull > 0 else 2 * (lifted + near) * variance / (root - pull)
    if near > 0:  # the root of a cubic, which lies between that one and 1, and is convex above it
        peak = max(peak, 1.0)
        for _ in range(60):
            excess = ((peak - pull) * peak - lifted * variance) * peak - near * variance
            change = excess / ((3 * peak - 2 * pull) * peak - lifted * variance)
            peak -= change
            if change < 1e-9 * peak:
                break
    width = peak / math.sqrt(lifted + 2 * near / peak + peak * peak / variance)
    if not 0 < peak / width < 1e15:
        return used
    log_width, centre, top = math.log(width), int(peak / width / _SPACING), -math.inf
    for way in (1, -1):
        node = centre if way == 1 else centre - 1
        for _ in range(_MOST_NODES // 2):
            if node < _LINEAR:
                gain = width * _POINTS[node - _LOWEST]
                term = order * (log_width + _LOG_POINTS[node - _LOWEST]) + _LOG_WEIGHTS[node - _LOWEST]
            else:
                gain = width * _SPACING * node
                term = order * math.log(gain) - math.log(node)
            term -= near * (1 / gain - 1) + far * (gain - 1) + (seen - gain) ** 2 / (2 * variance)
            last = node == (_LOWEST if near > 0 else _TAIL)
            if last and near == 0:  # the rest of a gamma's pole is a geometric series
                term -= math.log(-math.expm1(-order * _SPACING))
            gains[used], logs[used] = gain, term
            used += 1
            top = max(top, term)
            if last or term < top - _NEGLIGIBLE:
                break
            node += way
    return used


@kernel
def filter_runs(
    starts: Ints,
    gain: Floats,
    anchored: Flags,
    mean: Floats,
    constant: Floats,
    order: Floats,
    near: Floats,
    far: Floats,
    noise: float,
    centres: Floats,
    totals: Floats,
) -> None:
    """Adds to `totals` the log-likelihood of each run, which is from one of `starts` to the next."""
    size = centres.size
    shares, errors, spreads = np.empty(size), np.empty(size), np.empty(size)
    means, weights, variances = np.empty(size * _MOST_NODES), np.empty(size * _MOST_NODES), np.empty(size * _MOST_NODES)
    gauge = noise * noise
    for run in range(starts.size - 1):
        for member in range(size):
            shares[member] = 0.0
        shares[0], errors[0], spreads[0] = 1.0, 0.0, 0.0 if anchored[starts[run]] else gauge
        for step in range(starts[run], starts[run + 1]):
            used, top, unit = 0, -math.inf, mean[step]
            for member in range(size):
                if shares[member] < 1e-10:
                    continue
                seen, variance, first = gain[step] + errors[member], spreads[member] + gauge, used
                used = _nodes(order[step], near[step], far[step], seen / unit, variance / unit**2, means, weights, used)
                lead = math.log(shares[member] / math.sqrt(2 * math.pi * variance))
                for node in range(first, used):
                    means[node] = (seen - unit * means[node]) * gauge / variance
                    variances[node] = spreads[member] * gauge / variance
                    weights[node] += lead
                    top = max(top, weights[node])
            total = centre = square = 0.0
            for node in range(used):
                weights[node] = math.exp(weights[node] - top)
                total += weights[node]
                centre += weights[node] * means[node]
                square += weights[node] * (means[node] ** 2 + variances[node])
            if not total > 0:
                totals[run] = -math.inf
                break
            totals[run] += constant[step] + top + math.log(total)
            centre /= total
            shares[0], errors[0], spreads[0] = 1.0, centre, max(square / total - centre * centre, 1e-12 * gauge)
            if size > 1:
                _merge(means, variances, weights, used, total, centres, shares, errors, spreads)


@kernel
def _merge(
    means: Floats,
    variances: Floats,
    weights: Floats,
    used: int,
    total: float,
    centres: Floats,
    shares: Floats,
    errors: Floats,
    spreads: Floats,
) -> None:
    """Splits each node between the two nearest centres, which keeps the result continuous in the parameters."""
    centre, scale = errors[0], math.sqrt(spreads[0])
    for member in range(centres.size):
        shares[member] = errors[member] = spreads[member] = 0.0
    below = 0
    for node in range(used):
        offset = means[node] - centre
        score = offset / scale
        while below > 0 and score < centres[below]:
            below -= 1
        while below < centres.size - 2 and score > centres[below + 1]:
            below += 1
        upper = weights[node] * min(max((score - centres[below]) / (centres[below + 1] - centres[below]), 0.0), 1.0)
        lower, square = weights[node] - upper, offset * offset + variances[node]
        shares[below] += lower
        errors[below] += lower * offset
        spreads[below] += lower * square
        shares[below + 1] += upper
        errors[below + 1] += upper * offset
        spreads[below + 1] += upper * square
    for member in range(centres.size):
        if shares[member] > 0:
            offset = errors[member] / shares[member]
            spreads[member] = max(spreads[member] / shares[member] - offset * offset, 0.0)
            errors[member] = centre + offset
            shares[member] /= total
