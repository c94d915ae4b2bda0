"""Expectations over one stretch of running: the inner loop of the solver."""

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.jit import bare
from wearwise.solver.unit.wear.moves import Moves


@bare(inline=True)
def expect(moves: Moves, law: int, duration: int, node: int, values: Floats, row: int) -> float:
    """The expectation of `values[row]` after a duration that starts at a node. A failed unit counts as 0."""
    last = values.shape[1] - 1
    total = moves.ends[law, duration, node, 0] * values[row, 0] + moves.ends[law, duration, node, 1] * values[row, last]
    first = max(1, node + moves.reach[law, duration, 0])
    count = min(last - 1, node + moves.reach[law, duration, 1]) - first + 1
    # Unsigned indices spare the test for wrapping round, which would keep the loops from using vector instructions.
    start, weight = np.uint64(first), np.uint64(moves.origin + node * moves.stride + first)
    for step in range(np.uint64(max(count, 0))):
        total += moves.weights[law, duration, weight + step] * values[row, start + step]
    first = max(1, moves.reach[law, duration, 2] - node)
    start, weight = np.uint64(first), np.uint64(node + first)
    for step in range(np.uint64(max(last - first, 0))):
        total -= moves.mirror[law, duration, weight + step] * moves.fade[law, start + step] * values[row, start + step]
    return total  # type: ignore[no-any-return]


@bare(inline=True)
def staying(moves: Moves, law: int, duration: int, node: int) -> float:
    """The weight of a node's own value in its expectation."""
    if node == 0 or node == moves.ends.shape[2] - 1:
        return moves.ends[law, duration, node, min(node, 1)]  # type: ignore[no-any-return]
    weight = moves.weights[law, duration, moves.origin + node * moves.stride + node]
    if moves.mirror.shape[2]:
        weight -= moves.mirror[law, duration, 2 * node] * moves.fade[law, node]
    return weight  # type: ignore[no-any-return]


@bare()
def expect_everywhere(moves: Moves, values: Floats, expected: Floats) -> None:
    """Fills `expected[law, duration, node]` from `values[law]`."""
    for law in range(expected.shape[0]):
        for duration in range(expected.shape[1]):
            for node in range(expected.shape[2]):
                expected[law, duration, node] = expect(moves, law, duration, node, values, law)
