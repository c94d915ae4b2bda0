"""A policy for equipment: a plan, and everything that can be asked of it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.contract import Arrays, Lives, PolicyMap, Row, Sample
from wearwise.solver.equipment import bands, decisions, pictures, plans, wording
from wearwise.solver.equipment.plant import Plant
from wearwise.solver.equipment.simulator import Simulator
from wearwise.solver.equipment.spec import EquipmentModel


class EquipmentPolicy:
    def __init__(self, plant: Plant, plan: plans.Plan) -> None:
        self.plant, self.plan = plant, plan

    @property
    def model(self) -> EquipmentModel:
        return self.plant.model

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.plant, self.plan)

    def stored(self) -> tuple[Row, Arrays]:
        return plans.stored(self.plan)

    def decide(self, states: Sequence[Mapping[str, Any]], explain: bool) -> list[Row]:
        read, assets = decisions.read_states(self.plant, self.plan, states, foresee=explain)
        return decisions.decisions(self.plant, read, assets, *self.simulator.consult(read), explain)

    def summary(self) -> str:
        return wording.summary(self.simulator)

    def table(self) -> list[Row]:
        return bands.table(self.simulator)

    def simulate(self, paths: int, random: np.random.Generator) -> Sample:
        return self.simulator.paths(paths, random).sample

    def project(
        self, states: Sequence[Mapping[str, Any]], period: float, periods: int, runs: int, random: np.random.Generator
    ) -> Floats:
        read, _ = decisions.read_states(self.plant, self.plan, states, foresee=True)
        return self.simulator.project(read, period, periods, runs, random)

    def probes(self) -> list[Row]:
        return pictures.probes(self.simulator)

    def maps(self) -> list[PolicyMap]:
        return pictures.maps(self.simulator)

    def lives(self, random: np.random.Generator) -> Lives:
        return pictures.lives(self.simulator, random)

    def assumptions(self) -> list[str]:
        return wording.assumptions(self.plant)
