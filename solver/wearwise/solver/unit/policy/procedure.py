"""A rule with all its parameters settled, ready to decide."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import Arrays, Row
from wearwise.solver.errors import InputError
from wearwise.solver.formula import syntax
from wearwise.solver.formula.evaluation import substituted
from wearwise.solver.formula.syntax import Tree
from wearwise.solver.unit import spec
from wearwise.solver.unit.codes import ARRIVAL, INSPECT, MAINTENANCE, REPAIR, REPLACE, VISIT
from wearwise.solver.unit.policy.bands import Bands
from wearwise.solver.unit.policy.life_table import QUANTILE, LifeTable
from wearwise.solver.unit.rule import UnitRule
from wearwise.solver.unit.terms import VARIABLES, State, Term, picked
from wearwise.solver.unit.unit import Unit

_SCAN = 200
_MOST_LINES = 1500


class Procedure:
    """`life_table_for` makes the table of the remaining-life terms that the rule turns out to use."""

    def __init__(
        self, unit: Unit, rule: UnitRule, life_table_for: Callable[[frozenset[str]], LifeTable | None]
    ) -> None:
        self.unit, self.rule = unit, rule
        meanings: dict[str, Tree] = {name: value for name, value in rule.parameters.items() if isinstance(value, float)}
        if unit.model.repair is not None:
            work = unit.work("repair", unit.model.repair)
            meanings |= {"repair_cost": work.cost.tree, "repair_duration": work.duration.tree}
        names = unit.names.with_meanings(**meanings)

        def term(field: str, default: float = 0.0) -> Term:
            given = getattr(rule, field)
            return _with_named_quantiles(names.term(f"/policy/{field}", default if given is None else given, "any"))

        self.interval = term("interval", spec.entries(unit.model.inspection.intervals)[0])
        self.wait = term("wait", float(unit.waits[0]))
        self.visit_when = term("visit_when")
        self.replace_when = term("replace_when") if unit.repair else Term("/policy/replace_when", 1.0, "any")
        self.visits = self.visit_when.constant != 0
        self.repairs = self.visits and not self.replace_when.constant
        self.terms = [self.interval, self.visit_when, *([self.wait, self.replace_when] if self.visits else [])]
        uses = frozenset().union(*(term.uses for term in self.terms))
        self.life_table = life_table_for(uses.difference(VARIABLES)) if uses.difference(VARIABLES) else None
        self.needs = uses.intersection(VARIABLES).union(["wear"], self.life_table.axes if self.life_table else [])

    @classmethod
    def load(cls, unit: Unit, header: Row, arrays: Arrays) -> "Procedure":
        rule = UnitRule.model_validate(header["rule"])
        return cls(unit, rule, lambda _: LifeTable.load(unit.limit, header["life"], arrays))

    def stored(self) -> tuple[Row, Arrays]:
        life, arrays = self.life_table.stored() if self.life_table else (None, {})
        return {"form": "rule", "rule": self.rule.model_dump(mode="json"), "life": life}, arrays

    def seen_by(self, term: Term, state: State) -> State:
        """The state, with the remaining-life terms that a formula uses."""
        if self.life_table is None:
            return state
        return state | {name: self.life_table.at(name, state) for name in term.uses.difference(VARIABLES)}

    def clipped(self, term: Term, values: Floats) -> Floats:
        menu = self.unit.intervals if term is self.interval else self.unit.waits
        return np.asarray(np.minimum(np.maximum(values, menu[0]), menu[-1]))

    def choose(self, state: State, moment: Ints) -> tuple[Ints, Floats]:
        """A formula is evaluated only where its answer is needed; elsewhere it may be undefined."""
        visit = self.unit.model.visit

        def value(term: Term, where: Ints) -> Floats:
            some = picked({name: state[name] for name in self.needs}, where) if term.uses else {}
            return np.broadcast_to(term(self.seen_by(term, some)), where.shape)

        action, after = np.where(moment == ARRIVAL, VISIT, INSPECT), np.zeros(len(moment))
        if self.visits:
            asked = np.flatnonzero((moment != ARRIVAL) & ((moment != MAINTENANCE) | (not visit.needs_inspection)))
            wanted = asked[value(self.visit_when, asked) != 0]
            after[wanted] = self.clipped(self.wait, value(self.wait, wanted))
            action[wanted[(after[wanted] > 0) | (moment[wanted] != MAINTENANCE)]] = VISIT
        choosing = np.flatnonzero(moment == ARRIVAL if visit.choose_on_arrival else action == VISIT)
        action[choosing] = (
            np.where(value(self.replace_when, choosing) != 0, REPLACE, REPAIR) if self.visits else REPLACE
        )
        inspecting = np.flatnonzero(action == INSPECT)
        after[inspecting] = self.clipped(self.interval, value(self.interval, inspecting))
        return action, after

    def as_bands(self) -> Bands:
        return self._bands

    @cached_property
    def _bands(self) -> Bands:
        """For tables: the rule at some values of its other variables, with the edges found by halving."""
        axes = self._table_axes()
        moments = np.arange(3 if self.unit.model.visit.choose_on_arrival else 2)
        moment, *mesh = (values.ravel() for values in np.meshgrid(moments, *axes.values(), indexing="ij"))

        def outcome(line: Ints, wear: Floats) -> Floats:
            state = {name: values[line] for name, values in zip(axes, mesh, strict=True)} | {"wear": wear}
            return np.array(self._leniently(state, moment[line].astype(np.int64)), dtype=np.float64)

        scan = self.unit.limit * np.clip(np.linspace(0, 1, _SCAN + 1), 1e-9, 1 - 1e-9)
        lines = np.arange(len(moment))
        found = outcome(np.repeat(lines, len(scan)), np.tile(scan, len(lines))).reshape(2, len(lines), -1)
        line, cell = np.nonzero((found[..., 1:] != found[..., :-1]).any(axis=0))
        low, high, left = scan[cell], scan[cell + 1], found[:, line, cell]
        # A time that changes smoothly has no edge to find: it changes in the middle of each cell.
        right, nudge = found[:, line, cell + 1], 1e-6 * (high - low)
        flat = (outcome(line, low + nudge) == left).all(axis=0) | (outcome(line, high - nudge) == right).all(axis=0)
        sharp = np.flatnonzero(flat | (right[0] != left[0]))
        edge = (low + high) / 2
        low, high, same_action = low[sharp], high[sharp], right[0, sharp] == left[0, sharp]
        for _ in range(32):
            there = outcome(line[sharp], (low + high) / 2) == left[:, sharp]
            unchanged = there[0] & (there[1] | ~same_action)
            low, high = np.where(unchanged, (low + high) / 2, low), np.where(unchanged, high, (low + high) / 2)
        decade = 10 ** np.ceil(np.log10(self.unit.limit))
        edge[sharp] = np.round(high / decade, 10) * decade
        action, after = np.concatenate([found[..., 0], right], axis=1)
        edges = np.concatenate([np.full(len(lines), -np.inf), edge])
        return Bands.of(
            axes,
            np.concatenate([lines, line]),
            edges,
            action.astype(np.int64),
            after,
            np.arange(len(lines) // len(moments)),
        )

    def _leniently(self, state: State, moment: Ints) -> tuple[Ints, Floats]:
        """A rule may be undefined in rows that no unit reaches, such as an inspection at age 0."""
        tiny = 1e-9 * self.unit.lifetime
        clocks = {name: np.maximum(state[name], tiny) for name in ("time", "age", "since_repair") if name in state}
        history = (
            {"residual": np.minimum(state["residual"], state["wear"] * (1 - 1e-12))} if "residual" in state else {}
        )
        return self.choose(state | clocks | history, moment)

    def _table_axes(self) -> dict[str, Floats]:
        unit = self.unit
        names = [name for name in VARIABLES[:-1] if name in self.needs]
        count = min(int(_MOST_LINES ** (1 / max(len(names), 1))), 50)
        step = float(self.clipped(self.interval, np.array(self.interval.constant or unit.intervals[0])))
        ends = {"time": unit.horizon, "age": min(4 * unit.lifetime, unit.max_age), "since_repair": 2 * unit.lifetime}
        axes = {
            name: np.arange(0, end, step * np.ceil(end / step / count)) for name, end in ends.items() if name in names
        }
        axes["repairs"] = np.arange(min(unit.max_repairs, count, 20) + 1.0)
        axes["residual"] = unit.limit * np.arange(min(count, 20)) / min(count, 20)
        return {name: axes[name] for name in names}


def _with_named_quantiles(term: Term) -> Term:
    names: dict[Tree, Tree] = {}
    for call in syntax.calls(term.tree, "rul_quantile"):
        probability = call.operands[0]
        if not isinstance(probability, float) or not 0 <= probability <= 1:
            raise InputError.at(
                term.pointer, f"rul_quantile() takes a probability from 0 to 1, and gets {probability}."
            )
        names[call] = f"{QUANTILE}{probability!r}"
    return Term(term.pointer, substituted(term.tree, names), term.sign) if names else term
