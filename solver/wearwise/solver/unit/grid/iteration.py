"""From sweeps to costs: the cost of a plan, and the best plan.

With a horizon one sweep is the answer. Without one, each unit of (discounted) time is credited with a rate g, and g is
right when a new unit is worth 0; the cost is then g, or g over the discount rate. That form stays well conditioned as
the discount rate goes to 0. A sweep is affine in g and in the few values that it reads before it writes them, which
exist only where repairs can go on for ever or wear can fall. GMRES finds those.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from wearwise.solver.arrays import Floats
from wearwise.solver.unit.grid.problem import Problem
from wearwise.solver.unit.grid.sweep import LEAK
from wearwise.solver.unit.grid.tables import Plan, Prices
from wearwise.solver.unit.unit import discounted_length

_MOST_IMPROVEMENTS = 60


@dataclass(frozen=True)
class Rate:
    """What a plan adds up, per unit of time; time is discounted as money is."""

    value: float
    settled: bool
    """False if an iteration gave up."""
    loops: Floats
    cycle: float = math.inf

    @property
    def credit(self) -> float:
        """Per unit of time, in the values that go with this rate. With a horizon there is none."""
        return self.value if self.cycle < math.inf else 0.0


class _Loops:
    """The values that a sweep reads before it writes them."""

    def __init__(self, problem: Problem) -> None:
        grid, values = problem.grid, problem.values
        self._ages = np.flatnonzero(problem.layout.lingers)
        self._parts = []
        if grid.repair_count - 1 < problem.rules.max_repairs:
            self._parts.append(values.landing[:, -1:])
        if not problem.unit.wear.monotone:
            self._parts.append(values.working[: problem.contexts].reshape(*grid.shape[:3], -1))
        self.size = sum(part[:, :, self._ages].size for part in self._parts)

    def read(self) -> Floats:
        return np.concatenate([np.zeros(0), *(part[:, :, self._ages].ravel() for part in self._parts)])

    def write(self, loops: Floats) -> None:
        for part in self._parts:
            shape = (*part.shape[:2], len(self._ages), part.shape[3])
            part[:, :, self._ages], loops = (
                (1 - LEAK) * loops[: math.prod(shape)].reshape(shape),
                loops[math.prod(shape) :],
            )


def annuity(problem: Problem) -> float:
    """What turns a rate into the cost that the objective names."""
    unit = problem.unit
    if math.isinf(unit.horizon):
        return 1 / unit.discount_rate if unit.discount_rate > 0 else 1.0
    return float(discounted_length(np.array(unit.horizon), unit.discount_rate))


def follow(problem: Problem, plan: Plan, prices: Prices, guess: Floats | None = None) -> Rate:
    if problem.unit.horizon < math.inf:
        return Rate(problem.sweep(prices, plan) / annuity(problem), True, np.zeros(0))
    loops, free = _Loops(problem), problem.prices()

    def swept(start: Floats, prices: Prices) -> tuple[float, Floats]:
        loops.write(start)
        return problem.sweep(prices, plan), loops.read()

    zero = np.zeros(loops.size)
    cycle, spans = swept(zero, free._replace(time=1.0))
    total, sums = swept(zero, prices)
    if not loops.size:
        return Rate(total / cycle, True, zero, cycle)

    def shortfall(start: Floats) -> Floats:
        new, end = swept(start, free)
        return start - end + new / cycle * spans

    operator = LinearOperator((loops.size, loops.size), matvec=shortfall, dtype=np.float64)
    known = sums - total / cycle * spans
    solved, unfinished = gmres(operator, known, x0=guess, rtol=1e-8, restart=min(loops.size, 120), maxiter=20)
    # A loop that is almost never left has values so large that rounding alone exceeds the tolerance.
    settled = not unfinished or np.abs(shortfall(solved) - known).max() <= 1e-5 * np.abs(known).max()
    return Rate(swept(solved, prices)[0] / cycle, bool(settled), solved, cycle)


def availability_of(problem: Problem, plan: Plan) -> float:
    downtime = follow(problem, plan, problem.prices(downtime=1)).value
    horizon = problem.unit.horizon
    return 1 - (downtime * annuity(problem) / horizon if horizon < math.inf else downtime)


def improve(
    problem: Problem,
    prices: Prices,
    tolerance: float,
    guess: float = 0.0,
    landing: Floats | None = None,
    first_choice: int = -1,
) -> tuple[Plan, Rate]:
    """The best plan, by policy iteration. It leaves its own values in the problem."""
    plan = problem.blank_plan()
    if problem.unit.horizon < math.inf:
        total = problem.sweep(prices, plan, best=True, first_choice=first_choice)
        return plan, Rate(total / annuity(problem), True, np.zeros(0))
    loops = _Loops(problem)
    if landing is not None:
        problem.values.landing[...] = landing
    rate = Rate(guess, False, loops.read())
    for done in range(_MOST_IMPROVEMENTS):
        before = plan.choice.copy(), plan.replaces.copy()
        loops.write(rate.loops)
        gain = problem.sweep(prices._replace(time=-rate.value), plan, best=True, first_choice=first_choice)
        if done:
            allowed = tolerance / 100 * abs(rate.value) * rate.cycle
            steady = (np.abs(loops.read() - rate.loops) <= allowed + 1e-7 * np.abs(rate.loops)).all()
            same = np.array_equal(before[0], plan.choice) and np.array_equal(before[1], plan.replaces)
            if (abs(gain) <= allowed and steady) or (same and abs(gain) <= max(allowed, 1e-300)) or (same and done > 3):
                return plan, rate
        if loops.size:
            rate = follow(problem, plan, prices, loops.read() if done else None)
        else:  # the gain is the plan's total less the rate times its cycle, which spares a sweep
            cycle = problem.sweep(problem.prices()._replace(time=1.0), plan)
            rate = Rate(rate.value + gain / cycle, True, rate.loops, cycle)
    problem.sweep(prices._replace(time=-rate.value), plan, best=True, first_choice=first_choice)
    return plan, Rate(rate.value, False, rate.loops, rate.cycle)
