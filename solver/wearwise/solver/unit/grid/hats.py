"""Values are linear between nodes, so each node stands for its hat function.

Sampling a jump at the nodes misplaces it by up to half a cell, which is an error of first order. Averaging it over
each hat keeps the error at second order.
"""

import numpy as np

from wearwise.solver.arrays import Floats, Ints

SAMPLES = 55


# A Fibonacci lattice: its points are evenly spread along either axis, and over both.
_ALONG = (np.arange(SAMPLES) + 0.5) / SAMPLES
_ACROSS = (np.arange(SAMPLES) * 34 % SAMPLES + 0.5) / SAMPLES


def bracket(known: Floats, wanted: Floats) -> tuple[Ints, Floats]:
    """The index of the node below each wanted value, and the share of the way to the next, clipped to the nodes."""
    below = np.clip(np.searchsorted(known, wanted, side="right") - 1, 0, len(known) - 2)
    return below, np.clip((wanted - known[below]) / (known[below + 1] - known[below]), 0, 1)


def _widths(nodes: Floats) -> tuple[Floats, Floats]:
    cells = np.diff(nodes)
    return np.concatenate([[0], cells]), np.concatenate([cells, [0]])


def hat_points(nodes: Floats, *, across: bool = False) -> Floats:
    """[node, sample]: points whose plain average is the average over the node's hat."""
    if len(nodes) == 1:
        return np.full((1, SAMPLES), nodes[0])
    left, right = (width[:, None] for width in _widths(nodes))
    share, peak = _ACROSS if across else _ALONG, left / (left + right)
    rising = np.sqrt(share * left * (left + right)) - left
    falling = right - np.sqrt((1 - share) * right * (left + right))
    return nodes[:, None] + np.where(share < peak, rising, falling)


def hat_share_below(nodes: Floats, edge: float) -> Floats:
    """The share of each node's hat that lies below `edge`."""
    left, right = _widths(nodes)
    rising = np.clip(edge - nodes + left, 0, left) ** 2 / np.where(left > 0, left, 1)
    falling = right - np.clip(nodes + right - edge, 0, right) ** 2 / np.where(right > 0, right, 1)
    return (rising + falling) / (left + right)
