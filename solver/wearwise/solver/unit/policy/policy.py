"""A unit's policy. Users, the audit and forecasts all get their answers from `look_up`."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import EVENTS, Arrays, Lives, PolicyMap, Row, Sample
from wearwise.solver.errors import InputError
from wearwise.solver.unit import ledgers
from wearwise.solver.unit.codes import ACTIONS, DUST, MAINTENANCE, REPAIR, REPLACE
from wearwise.solver.unit.life import Life
from wearwise.solver.unit.policy import showing, summary
from wearwise.solver.unit.policy.asking import read_states
from wearwise.solver.unit.policy.bands import Bands
from wearwise.solver.unit.policy.procedure import Procedure
from wearwise.solver.unit.simulate import Fleet, Ledger
from wearwise.solver.unit.spec import UnitModel
from wearwise.solver.unit.terms import State, new_units, picked
from wearwise.solver.unit.unit import Unit

_EXPLAINED_AT_ONCE = 4_000
_PROJECTED_AT_ONCE = 100_000


class UnitPolicy:
    def __init__(self, unit: Unit, chooser: Bands | Procedure) -> None:
        self.unit, self.chooser = unit, chooser
        repairs = unit.repair is not None and (isinstance(chooser, Bands) or chooser.repairs)
        limits = {"age": unit.max_age, "repairs": unit.max_repairs if repairs else math.inf}
        self.needs = chooser.needs | {name for name, limit in limits.items() if limit < math.inf}

    @classmethod
    def load(cls, model: UnitModel, header: Row, arrays: Arrays) -> "UnitPolicy":
        unit = Unit(model)
        return cls(
            unit, Bands.load(header, arrays) if header["form"] == "bands" else Procedure.load(unit, header, arrays)
        )

    @property
    def model(self) -> UnitModel:
        return self.unit.model

    def stored(self) -> tuple[Row, Arrays]:
        return self.chooser.stored()

    def look_up(self, state: State, moment: Ints) -> tuple[Ints, Floats]:
        """The action and the time until it, for working units."""
        return self.within_limits(state, *self.chooser.choose(state, moment))

    def within_limits(self, state: State, action: Ints, after: Floats) -> tuple[Ints, Floats]:
        unit = self.unit
        if unit.max_repairs < math.inf:
            action = np.where((action == REPAIR) & (state["repairs"] >= unit.max_repairs), REPLACE, action)
        if unit.max_age < math.inf:
            left = unit.max_age - state["age"]
            spent = left <= DUST * unit.max_age
            cut = spent | (after > left + DUST * unit.max_age)
            action, after = np.where(cut, REPLACE, action), np.where(spent, 0, np.where(cut, left, after))
        return action, after

    def decide(self, states: Sequence[Mapping[str, Any]], explain: bool) -> list[Row]:
        state, moment, assets = read_states(
            self.unit, states, self.needs | self.unit.wear.uses if explain else self.needs
        )
        failed = state["wear"] >= self.unit.limit
        working = np.flatnonzero(~failed)
        action, after = np.full(len(moment), REPLACE), np.zeros(len(moment))
        try:
            action[working], after[working] = self.look_up(picked(state, working), moment[working])
            reasons = self._explained(picked(state, working), after[working]) if explain else []
        except InputError as error:
            raise InputError.at("", f"A formula has no value at one of these states. {error}") from None
        decisions: list[Row] = [
            {"asset": asset, "action": ACTIONS[code], "after": time}
            for asset, code, time in zip(assets, action.tolist(), after.tolist(), strict=True)
        ]
        for index, reason in zip(working, reasons, strict=False):
            decisions[index] |= reason
        for index in np.flatnonzero(failed):
            decisions[index]["failed"] = True
            if explain:
                decisions[index] |= {
                    "failure_probability": 1.0,
                    "rul": dict.fromkeys(("mean", "p05", "p50", "p95"), 0.0),
                }
        return decisions

    def _explained(self, state: State, after: Floats) -> list[Row]:
        reasons = []
        for start in range(0, len(after), _EXPLAINED_AT_ONCE):
            part = slice(start, start + _EXPLAINED_AT_ONCE)
            life = Life(self.unit, picked(state, part))
            risk = self.unit.wear.failed_by(picked(state, part), after[part, None])[:, 0] * (after[part] > 0)
            terms = np.column_stack([life.mean, life.quantile(0.05), life.quantile(0.5), life.quantile(0.95)])
            endless = life.endless[:, None] & ((terms > 1e7 * self.unit.lifetime) | [True, False, False, False])
            for chance, row in zip(risk.tolist(), np.where(endless, np.array(None), terms).tolist(), strict=True):
                reasons.append(
                    {"failure_probability": chance, "rul": dict(zip(("mean", "p05", "p50", "p95"), row, strict=True))}
                )
        return reasons

    def simulate(self, paths: int, random: np.random.Generator) -> Sample:
        totals = ledgers.Totals(self.unit, self.needs | self.unit.uses(), paths, random)
        self._from_new(totals, paths, self.unit.horizon, random)
        return totals.sample()

    def project(
        self, states: Sequence[Mapping[str, Any]], period: float, periods: int, runs: int, random: np.random.Generator
    ) -> Floats:
        repairable = isinstance(self.chooser, Bands) or self.chooser.repairs
        state, moment, _ = read_states(self.unit, states, self.needs | self.unit.uses(repairable=repairable))
        totals = np.zeros((runs, periods, len(EVENTS) + 1))
        for start in range(0, runs * len(moment), _PROJECTED_AT_ONCE):
            run, asset = np.divmod(np.arange(start, min(start + _PROJECTED_AT_ONCE, runs * len(moment))), len(moment))
            now = state["time"][asset]
            ledger, end = (
                ledgers.Periods(now, run, period, totals),
                np.minimum(now + period * periods, self.unit.horizon),
            )
            Fleet(self.unit, self.look_up, ledger, picked(state, asset), moment[asset], end, random).run()
        return totals

    @cached_property
    def usual(self) -> State:
        """Decisions taken in practice, with their `moment`, `action` and `after`. The first is for a new unit."""
        decisions = ledgers.Decisions(self.unit, most_steps=300)
        self._from_new(decisions, 300, self.unit.horizon, np.random.default_rng(0))
        return decisions.all()

    def summary(self) -> str:
        if isinstance(self.chooser, Procedure):
            return summary.of_rule(self.chooser)
        return summary.of_bands(self.unit, self.chooser, self.usual)

    def table(self) -> list[Row]:
        return showing.table(self.unit, self.chooser.as_bands(), self.within_limits)

    def probes(self) -> list[Row]:
        return showing.probes(self.unit, self.usual)

    def maps(self) -> list[PolicyMap]:
        return showing.maps(self.unit, self.needs, self.usual, self.look_up)

    def lives(self, random: np.random.Generator) -> Lives:
        diary = ledgers.Diary(self.unit, paths=3, most_steps=300)
        end = min(self.unit.horizon, max(3 * self.unit.lifetime, 3 * float(self.usual["after"][0])))
        self._from_new(diary, len(diary.traces), end, random)
        return Lives(showing.level_label(self.unit), diary.traces, self.model.failure.level)

    def assumptions(self) -> list[str]:
        return summary.assumptions(self.unit)

    def _from_new(self, ledger: Ledger, paths: int, end: float, random: np.random.Generator) -> None:
        Fleet(
            self.unit, self.look_up, ledger, new_units(paths), np.full(paths, MAINTENANCE), np.full(paths, end), random
        ).run()
