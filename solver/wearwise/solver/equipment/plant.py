"""A model in the form that solvers work with: components by number, each in a block, and laws that compute."""

import math
from dataclasses import dataclass
from functools import cached_property

from wearwise.solver.equipment.laws import Life
from wearwise.solver.equipment.spec import EquipmentModel

HEALTHY, DEGRADED, FAILED = 0, 1, 2
MODES = ("healthy", "degraded", "failed")


@dataclass(frozen=True)
class Part:
    index: int
    name: str
    stages: tuple[Life, ...]
    """Healthy and, if it warns, degraded."""
    block: int
    replace_cost: float
    """Of its whole block."""
    repair_cost: float
    """Infinite where it cannot be repaired."""

    @property
    def warns(self) -> bool:
        return len(self.stages) == 2

    @property
    def ages(self) -> bool:
        return any(stage.ages for stage in self.stages)

    @property
    def has_state(self) -> bool:
        """False if it is always as good as new while it works."""
        return self.warns or self.ages

    @property
    def renewal_cost(self) -> float:
        """The cheapest way to make it new before it fails."""
        return min(self.replace_cost, self.repair_cost)

    @property
    def mean_life(self) -> float:
        return sum(stage.mean for stage in self.stages)


class Plant:
    """A component in no block of the model is a block of its own."""

    def __init__(self, model: EquipmentModel) -> None:
        self.model = model
        number = {component.name: index for index, component in enumerate(model.components)}
        self.blocks = [[number[name] for name in block] for block in model.blocks]
        self.blocks += [[index] for index in sorted(set(number.values()).difference(*self.blocks))]
        home = {index: block for block, members in enumerate(self.blocks) for index in members}
        self.block_costs = [sum(model.components[index].replace_cost for index in block) for block in self.blocks]
        self.parts = [
            Part(
                index=index,
                name=component.name,
                stages=tuple(Life.of(law) for law in (component.life, component.degraded) if law is not None),
                block=home[index],
                replace_cost=self.block_costs[home[index]],
                repair_cost=math.inf if component.repair_cost is None else component.repair_cost,
            )
            for index, component in enumerate(model.components)
        ]
        self.horizon = model.objective.horizon or math.inf
        self.discount = model.objective.discount_rate
        self.any_time = model.workshop.visits == "any_time"

    @property
    def endless(self) -> bool:
        return self.horizon == math.inf

    @cached_property
    def renews(self) -> bool:
        """Whether every visit leaves the equipment as good as new."""
        together = len(self.blocks) == 1 and all(part.repair_cost == math.inf for part in self.parts)
        return len(self.parts) == 1 or together or not any(part.stages[HEALTHY].ages for part in self.parts)

    @cached_property
    def cheapest_visit(self) -> float:
        return self.model.workshop.cost + min(part.renewal_cost for part in self.parts)

    def failure_cost(self, part: Part) -> float:
        """With its visit and its work."""
        return self.model.failure.penalty + self.model.workshop.cost + part.replace_cost


def worth(time: float, discount: float) -> float:
    """The present value of one unit of money per unit of time, paid for this long."""
    return -math.expm1(-discount * time) / discount if discount > 0 else time
