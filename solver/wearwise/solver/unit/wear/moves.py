"""A wear process on a grid, in the plain arrays that kernels read."""

from typing import NamedTuple

from wearwise.solver.arrays import Floats, Ints


class Moves(NamedTuple):
    """The weights with which a working unit gets from node to node, for each law and duration.

    Values are linear between nodes, so a weight is the expectation of a node's hat function. From node i the weight
    of an inner node j is `weights[law, duration, origin + i * stride + j]`, less `fade[law, j]` times
    `mirror[law, duration, i + j]` where paths can touch the limit and come back.
    """

    weights: Floats
    origin: int
    stride: int
    """-1 where only j - i matters, or the number of nodes."""
    reach: Ints
    """[law, duration]: the least and the greatest j - i with any weight, and the least i + j with any mirror."""
    ends: Floats
    """[law, duration, i]: the weights of the first node and of the last."""
    mirror: Floats
    fade: Floats


class Beliefs(NamedTuple):
    """Each case has a law per speed, with the log-odds prior + by_gain * wear gained + by_time * time that took."""

    prior: Floats
    by_gain: Floats
    by_time: Floats
