"""The remaining-life terms of a rule, as cubic splines over the variables that they depend on.

Working out a remaining life takes a hundred special functions, and a simulation asks millions of times. The splines
are stored with the policy, so its answers never change.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.contract import Arrays, Row
from wearwise.solver.control import Control
from wearwise.solver.unit.grid.axes import Scope
from wearwise.solver.unit.life import Life
from wearwise.solver.unit.terms import VARIABLES, State, new_units, picked
from wearwise.solver.unit.unit import Unit

QUANTILE = "rul_quantile:"
"""Followed by the probability, it names that term."""

_MOST_STATES = 12_000
_CHUNK = 500


def _coordinate(name: str, values: Floats, limit: float) -> Floats:
    """The spread of a life falls to 0 like the root of the distance to the limit."""
    return -np.sqrt(np.maximum(1 - values / limit, 0)) if name == "wear" else values


class LifeTable:
    def __init__(self, limit: float, axes: dict[str, Floats], terms: dict[str, Floats]) -> None:
        self._limit, self.axes, self._terms = limit, axes, terms

    @classmethod
    def load(cls, limit: float, header: Row, arrays: Arrays) -> "LifeTable":
        axes = {name: arrays[f"life_axis_{name}"] for name in header["axes"]}
        return cls(limit, axes, {name: arrays[f"life_term_{index}"] for index, name in enumerate(header["terms"])})

    def stored(self) -> tuple[Row, Arrays]:
        axes = {f"life_axis_{name}": nodes for name, nodes in self.axes.items()}
        terms = {f"life_term_{index}": values for index, values in enumerate(self._terms.values())}
        return {"axes": list(self.axes), "terms": list(self._terms)}, axes | terms

    def at(self, term: str, state: State) -> Floats:
        inside = (np.clip(state[name], nodes[0], nodes[-1]) for name, nodes in self.axes.items())
        columns = [_coordinate(name, values, self._limit) for name, values in zip(self.axes, inside, strict=True)]
        return np.maximum(self._splines[term](np.stack(np.broadcast_arrays(*columns), axis=-1)), 0)  # type: ignore[no-any-return]

    @cached_property
    def _splines(self) -> dict[str, Any]:
        from scipy.interpolate import NdBSpline, make_interp_spline

        splines = {}
        for term, coefficients in self._terms.items():
            knots, degrees = [], [min(len(nodes) - 1, 3) for nodes in self.axes.values()]
            for axis, (name, nodes) in enumerate(self.axes.items()):
                along = make_interp_spline(
                    _coordinate(name, nodes, self._limit), coefficients, degrees[axis], axis=axis
                )
                coefficients = np.moveaxis(along.c, 0, axis)
                knots.append(along.t)
            splines[term] = NdBSpline(tuple(knots), coefficients, tuple(degrees))
        return splines


class LifeSurvey:
    """Remaining lives at the nodes of a table, from which any of its terms can be had."""

    def __init__(self, unit: Unit, control: Control) -> None:
        self._unit, self._control = unit, control
        self._terms: dict[str, Floats] = {}

    def table(self, terms: frozenset[str]) -> LifeTable:
        known = {term: self._terms[term] if term in self._terms else self._values(term) for term in sorted(terms)}
        self._terms = known
        return LifeTable(self._unit.limit, self._axes, known)

    def _values(self, term: str) -> Floats:
        def of(life: Life) -> Floats:
            if term.startswith(QUANTILE):
                return life.quantile(float(term.removeprefix(QUANTILE)))
            return life.mean if term == "rul_mean" else life.sd  # type: ignore[no-any-return]

        return np.concatenate([of(life) for life in self._lives]).reshape([len(nodes) for nodes in self._axes.values()])

    @cached_property
    def _lives(self) -> list[Life]:
        mesh = np.meshgrid(*self._axes.values(), indexing="ij")
        state = new_units(mesh[0].size) | {name: values.ravel() for name, values in zip(self._axes, mesh, strict=True)}
        size = _CHUNK if self._unit.wear.speed_count(1) > 1 else 8 * _CHUNK
        chunks = [picked(state, slice(start, start + size)) for start in range(0, mesh[0].size, size)]
        return self._control.map(lambda chunk: Life(self._unit, chunk), chunks)

    @cached_property
    def _axes(self) -> dict[str, Floats]:
        unit, uses = self._unit, self._unit.wear.uses
        scope = Scope.of_all_policies(unit)
        depth = 0.0 if unit.wear.monotone else 2 * unit.limit
        most = int(min(scope.bounds.repairs, 64))
        axes = {
            "wear": unit.limit - (unit.limit + depth) * np.linspace(1, 0, 129 if unit.wear.dense else 49) ** 2,
            "repairs": np.unique(np.minimum([*range(9), 11, 16, 24, 40, 64], most)).astype(np.float64),
        }
        others = uses - {"repairs"}
        room = _MOST_STATES / len(axes["wear"]) / (len(axes["repairs"]) if "repairs" in uses else 1)
        count = int(np.clip(room ** (1 / max(len(others), 1)), 9, 17 if others == {"residual"} else 49))
        if "residual" in uses:
            least, greatest = scope.residual_reach(depth)
            axes["residual"] = np.unique(np.linspace(least, greatest[-1], count))
        for clock, lives in (("age", 32), ("since_repair", 8)):
            knee, end = unit.lifetime / 8, min(lives * unit.lifetime, scope.bounds.age)
            axes[clock] = knee * np.expm1(np.linspace(0, math.log1p(end / knee), count))
        return {name: axes[name] for name in VARIABLES if name in uses | {"wear"} and len(axes[name]) > 1}
