"""`many-repairs` against quantecon's sparse policy iteration. Each side goes from the parameters to the least cost."""

import math
import statistics
import tracemalloc
from collections.abc import Iterator

import numpy as np
from scipy import sparse, special

from benchmarks.measure import Row, time_text, timed
from tests import cases
from wearwise.solver import engine
from wearwise.solver.control import Control
from wearwise.solver.unit import kind

NODES = 500
REPAIRS, DISCOUNT = 9, math.exp(-0.001)
REPAIR_COST, REPLACEMENT_COST, FAILURE_COST = 1.0, 4.0, 20.0


def rows() -> Iterator[Row]:
    ours, cost = _wearwise(NODES)
    theirs, their_cost = timed(_quantecon)
    same = math.isclose(cost, their_cost, rel_tol=1e-3)
    measured = f"{theirs / ours:.0f} times: {time_text(ours)} against {time_text(theirs)}"
    measured += f"; cost {cost:.2f} against {their_cost:.2f}"
    yield Row("`many-repairs` at 500 nodes against quantecon", measured, "300 times", same and theirs >= 300 * ours)

    seconds, finer_cost = _wearwise(10 * NODES)
    measured = f"{seconds / ours:.1f} times: {time_text(seconds)}"
    same = math.isclose(finer_cost, cost, rel_tol=1e-3)
    yield Row("The same at 5,000 nodes against 500", measured, "at most 30 times", same and seconds <= 30 * ours)
    half, whole = (_megabytes(nodes) for nodes in (5 * NODES, 10 * NODES))
    measured = f"{half:.1f} MB at 2,500 nodes, {whole:.1f} MB at 5,000"
    yield Row("Its memory", measured, "linear", whole <= 2.2 * half)


def _task(nodes: int) -> engine.Task:
    return engine.parse({"model": cases.model("many-repairs"), "options": {"wear_nodes": nodes, "baselines": False}})


def _wearwise(nodes: int) -> tuple[float, float]:
    results = [engine.solve(_task(nodes)).result for _ in range(8)][1:]
    return statistics.median(result.seconds.optimise for result in results), results[0].cost


def _megabytes(nodes: int) -> float:
    """Of all that optimising allocates: the process's own peak would be mostly its libraries."""
    task = _task(nodes)
    tracemalloc.start()
    kind.optimise(task.model, task.options, Control())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def _quantecon() -> float:
    """A state is a number of repairs and a node of wear, or failure. Wear is rounded to the nearest node."""
    from quantecon.markov import DiscreteDP

    wear = np.linspace(0, 1, NODES)
    edges = np.append((wear[1:] + wear[:-1]) / 2, 1.0)
    failed = (REPAIRS + 1) * NODES

    def running(starts: np.ndarray, repairs: int) -> sparse.csr_array:
        """Where an interval leads from these levels of wear."""
        below = special.gammainc(2, np.maximum(edges - starts[:, None], 0) * 50 / (1 + 0.1 * repairs))
        chances = np.diff(below, axis=1, prepend=0, append=1)
        row, column = np.nonzero(chances)
        state = np.where(column < NODES, repairs * NODES + column, failed)
        return sparse.csr_array((chances[row, column], (row, state)), shape=(len(starts), failed + 1))

    new = running(np.zeros(1), 0)
    parts = [(np.array([failed]), 2, FAILURE_COST, new)]
    for repairs in range(REPAIRS + 1):
        states = repairs * NODES + np.arange(NODES)
        parts.append((states, 0, 0.0, running(wear, repairs)))
        parts.append((states, 2, REPLACEMENT_COST, new[np.zeros(NODES, dtype=int)]))
        if repairs < REPAIRS:
            parts.append((states, 1, REPAIR_COST, running(wear / 4, repairs + 1)))
    states = np.concatenate([states for states, _, _, _ in parts])
    actions = np.concatenate([np.full(len(states), action) for states, action, _, _ in parts])
    rewards = np.concatenate([np.full(len(states), -cost) for states, _, cost, _ in parts])
    moves = sparse.csr_matrix(sparse.vstack([part[3] for part in parts]))
    order = np.lexsort((actions, states))
    problem = DiscreteDP(rewards[order], moves[order], DISCOUNT, states[order], actions[order])
    return float(-problem.solve(method="policy_iteration").v[0])
