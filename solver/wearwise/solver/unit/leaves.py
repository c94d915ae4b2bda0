"""The wear that a repair leaves: low + U * (high - low), with U on [0, 1]."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from wearwise.solver.arrays import Floats
from wearwise.solver.unit import spec
from wearwise.solver.unit.formulas import Sign
from wearwise.solver.unit.terms import State, Term, Vocabulary

_FLAT = 1e-4  # below this tilt the closed form loses more to rounding than its first order leaves out


@dataclass(frozen=True)
class Share:
    """A distribution of U."""

    shortfall: Callable[..., Floats]
    """E[max(u - U, 0)] at u in [0, 1], given the parameters."""
    draw: Callable[..., Floats]


def _beta_shortfall(share: Floats, a: Floats, b: Floats) -> Floats:
    return np.asarray(share * special.betainc(a, b, share) - a / (a + b) * special.betainc(a + 1, b, share))


def _exponential_shortfall(share: Floats, tilt: Floats) -> Floats:
    steep = np.where(np.abs(tilt) < _FLAT, 1.0, np.abs(tilt))
    scale = -steep * np.expm1(-steep)
    falling = (steep * share + np.expm1(-steep * share)) / scale
    rising = (-np.exp(steep * (share - 1)) * np.expm1(-steep * share) - steep * share * np.exp(-steep)) / scale
    nearly_uniform = share**2 * (1 / 2 + tilt * (share / 6 - 1 / 4))
    return np.where(np.abs(tilt) < _FLAT, nearly_uniform, np.where(tilt > 0, rising, falling))


def _draw_exponential(random: np.random.Generator, count: int, tilt: Floats) -> Floats:
    steep = np.maximum(np.abs(tilt), 1e-12)
    falling = -np.log1p(random.random(count) * np.expm1(-steep)) / steep
    return np.where(tilt > 0, 1 - falling, falling)


_SHARES = {
    "uniform": Share(lambda share: share**2 / 2, lambda random, count: random.random(count)),
    "beta": Share(_beta_shortfall, lambda random, count, a, b: random.beta(a, b, count)),
    "exponential": Share(_exponential_shortfall, _draw_exponential),
}


@dataclass(frozen=True)
class Leaves:
    low: Term
    high: Term
    share: Share | None = None
    """None where nothing is random, and `low` is `high`."""
    parameters: tuple[Term, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.low, self.high, *self.parameters)

    def draw(self, state: State, random: np.random.Generator) -> Floats:
        count = len(state["wear"])
        low = self.low(state)
        if self.share is None:
            return np.full(count, low)
        share = self.share.draw(random, count, *(parameter(state) for parameter in self.parameters))
        return low + share * (self.high(state) - low)


def read_leaves(
    given: float | str | spec.RandomLeaves, names: Vocabulary, signed_names: Vocabulary | None, limit: float
) -> Leaves:
    """`signed_names` is given where wear may be negative, and what a repair leaves of it too."""
    pointer = "/model/repair/leaves"
    sign: Sign = "non_negative" if signed_names is None else "any"

    def end(step: str, formula: float | str) -> Term:
        return replace((signed_names or names).term(pointer + step, formula, sign), ceiling=limit * (1 + 1e-12))

    if not isinstance(given, spec.RandomLeaves):
        return Leaves(end("", given), end("", given))
    fields = given.model_dump()
    low, high = (end(f"/between/{index}", formula) for index, formula in enumerate(fields.pop("between")))
    share = _SHARES[fields.pop("distribution")]
    parameters = (names.term(f"{pointer}/{key}", fields[key], "any" if key == "tilt" else "positive") for key in fields)
    return Leaves(low, high, share, tuple(parameters))
