"""Steady wear plus shocks, whose speed, rate and damage all depend on the wear so far."""

import functools
from collections.abc import Callable

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.unit import spec
from wearwise.solver.unit.grid.hats import bracket
from wearwise.solver.unit.terms import State, Term, Vocabulary, new_units
from wearwise.solver.unit.wear.gamma import gamma_tails
from wearwise.solver.unit.wear.inverse_gaussian import draw_inverse_gaussian, inverse_gaussian_tails
from wearwise.solver.unit.wear.process import Motion, Process, Tabulate
from wearwise.solver.unit.wear.shock_tables import ShockLaw, ShockMotion

_LIFE_NODES = 257
_LIFE_RESIDUALS = 16
_SMALL_NODES, _SMALL_LAWS = 257, 64  # kept, since a search asks for them again and again


def _gamma_tails(mean: Floats, shape: Floats, gain: Floats) -> tuple[Floats, Floats]:
    return gamma_tails(shape, shape / mean, gain)


class Shocks(Process):
    rests = True
    dense = True

    def __init__(self, given: spec.ShockWear, names: Vocabulary, limit: float) -> None:
        super().__init__(given, names, limit)
        here = "/model/degradation"
        self._drift = names.term(f"{here}/drift", given.drift)
        self._rate = names.term(f"{here}/shock_rate", given.shock_rate)
        self._mean = names.term(f"{here}/damage/mean", given.damage.mean, "positive")
        self._shape = names.term(f"{here}/damage/shape", given.damage.shape or 1.0, "positive")
        self._inverse_gaussian = given.damage.distribution == "inverse_gaussian"
        self.terms = (self._drift, self._rate, self._mean, self._shape)
        self.uses = self.case_variables = frozenset().union(*(term.uses for term in self.terms)) - {"wear"}
        self.description = "Wear grows steadily, and in jumps from shocks that come at random."
        self._small_laws: dict[bytes, ShockLaw] = {}
        self._life_table = functools.lru_cache(maxsize=32)(self._tabulate_life)

    def nodes(self, count: int, depth: float) -> Floats:
        """Closer where the steady wear is slow, since values then change fast with the wear."""
        wear = np.linspace(0, self.limit, 1025)
        speed = self._of_new(self._drift, wear) + self._of_new(self._rate, wear) * self._of_new(self._mean, wear) / 100
        slowness = 1 / (speed + speed.mean() / 20) if speed.any() else np.ones_like(wear)
        density = 0.7 * slowness / slowness.mean() + 0.3
        position = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
        return np.asarray(np.interp(np.linspace(0, position[-1], count), position, wear))

    def motion(self, cases: State, tabulate: Tabulate, nodes: Floats, fineness: float) -> Motion:
        tables = np.broadcast_arrays(*(tabulate(term) for term in self.terms), nodes)[:4]
        keys = [np.concatenate([nodes, [fineness], *rows]).tobytes() for rows in zip(*tables, strict=True)]
        laws = self._small_laws if len(nodes) <= _SMALL_NODES and len(self._small_laws) < _SMALL_LAWS else {}
        for key, *rows in zip(keys, *tables, strict=True):
            if key not in laws:
                laws[key] = self._law(nodes, rows, fineness)
        return ShockMotion([laws[key] for key in keys], fineness)

    def rough_lifetime(self) -> float:
        wear = np.linspace(0, self.limit, 65)
        damage = np.minimum(self._of_new(self._mean, wear), self.limit)
        speed = float(np.mean(self._of_new(self._drift, wear) + self._of_new(self._rate, wear) * damage))
        return self.limit / speed if speed > 0 else 1e100

    def lifetime(self) -> float:
        _, times, alive = self._tabulate_life(0.0, 0.0, 33)
        return float(times[np.argmax(alive[:, 0] < 0.5)]) if alive[-1, 0] < 0.5 else np.inf

    def failed_by(self, state: State, times: Floats) -> Floats:
        count = len(times)
        repairs = state["repairs"] if "repairs" in self.uses else np.zeros(count)
        place = state["residual"] * _LIFE_RESIDUALS / self.limit if "residual" in self.uses else np.zeros(count)
        lower = np.floor(place)
        alive = np.zeros(times.shape)
        for rung, weight in ((lower, 1 + lower - place), (lower + 1, place - lower)):
            for case in np.unique((repairs + 1j * rung)[weight > 0]):
                some = np.flatnonzero((repairs == case.real) & (rung == case.imag) & (weight > 0))
                nodes, known, table = self._life_table(case.real, case.imag * self.limit / _LIFE_RESIDUALS, _LIFE_NODES)
                node, up = bracket(nodes, state["wear"][some, None])
                row, later = bracket(known, times[some])
                for rows, share in ((row, 1 - later), (row + 1, later)):
                    alive[some] += (
                        weight[some, None] * share * ((1 - up) * table[rows, node] + up * table[rows, node + 1])
                    )
        return np.clip(1 - alive, 0, 1)

    def run(self, state: State, speed: Floats, length: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        from wearwise.solver.unit.wear.shock_paths import follow  # it loads numba, which decisions do without

        def damage(at: State) -> Floats:
            mean, shape = (np.broadcast_to(term(at), at["wear"].shape) for term in (self._mean, self._shape))
            if self._inverse_gaussian:
                return draw_inverse_gaussian(mean, mean / shape, random)
            return random.standard_gamma(shape) * mean / shape

        start = {name: state[name] for name in ("wear", *self.uses)}
        return follow(start, length, self.limit, self._drift, self._rate, damage, random)

    def _of_new(self, term: Term, wear: Floats, **history: float) -> Floats:
        """A term along the wear, taken just inside the ends, where it may be singular."""
        inside = np.clip(wear, 1e-12 * self.limit, (1 - 1e-12) * self.limit)
        state = {**new_units(1), **history, "wear": wear}
        values = np.broadcast_to(term.unchecked(state), wear.shape)
        nudged = {**state, "wear": np.where(term.wrong(values), np.maximum(inside, history.get("residual", 0)), wear)}
        return np.broadcast_to(term(nudged), wear.shape)

    def _law(self, nodes: Floats, rows: list[Floats], fineness: float) -> ShockLaw:
        tails: Callable[..., tuple[Floats, Floats]] = inverse_gaussian_tails if self._inverse_gaussian else _gamma_tails
        drift, rate, mean, shape = rows
        return ShockLaw(nodes, drift, rate, functools.partial(tails, mean[:, None], shape[:, None]), fineness)

    def _tabulate_life(self, repairs: float, residual: float, count: int) -> tuple[Floats, Floats, Floats]:
        nodes = self.nodes(count, 0.0)
        rows = [self._of_new(term, nodes, repairs=repairs, residual=residual) for term in self.terms]
        law = self._law(nodes, rows, count / 32)
        return nodes, *law.course(np.ones(count), self.rough_lifetime() * 2**14, until_gone=True)
