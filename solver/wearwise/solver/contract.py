"""What each kind of model (a unit, equipment) provides. Everything else is written once, against this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.control import Control
from wearwise.solver.fields import Document, Objective, Units
from wearwise.solver.options import Options

EVENTS = ("inspections", "repairs", "replacements", "failures")

Row = dict[str, Any]
Arrays = dict[str, NDArray[Any]]


class Model(Protocol):
    """What the specs of all kinds share."""

    @property
    def kind(self) -> str: ...
    @property
    def name(self) -> str | None: ...
    @property
    def units(self) -> Units: ...
    @property
    def objective(self) -> Objective: ...
    def model_dump(self, *, mode: str = ...) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Sample:
    """Independent simulated paths, a row each. The cost is estimated as sum(costs) / sum(weights).

    Over a horizon a path is the whole horizon and its weight is 1. Otherwise a path is a cycle from new to new, and
    its weight is its length, or 1 - exp(-rate * length) with a discount.
    """

    causes: tuple[str, ...]
    costs: Floats
    """A column per cause, discounted."""
    weights: Floats
    elapsed: Floats
    uptime: Floats
    events: Floats
    """A column for each of `EVENTS`."""
    rare_cost: float = 0.0
    """Of an event that may be too rare to show in the sample. The standard error allows for one such."""
    drawn: int | None = None
    """How many events were really simulated, where some stand for several."""


@dataclass(frozen=True)
class PolicyMap:
    """A picture of a policy: `cells[row, column]` indexes `legend`, between the edges of y and of x."""

    title: str
    x_label: str
    y_label: str
    x_edges: Floats
    y_edges: Floats
    cells: Ints
    legend: list[tuple[str, str]]
    """The action, as decisions name it, and its wording, such as ("inspect", "Inspect in 3 years")."""


@dataclass(frozen=True)
class Trace:
    """One line in a picture of sample lives."""

    label: str
    times: list[float]
    values: list[float]
    marks: list[tuple[float, float, str]]
    """Time, value, and what happened there: inspection, degradation, repair, replacement or failure."""


@dataclass(frozen=True)
class Lives:
    y_label: str
    traces: list[Trace]
    limit: float | None = None


class Policy(Protocol):
    """An immutable answer to "what now?". Its methods may be called from several threads at once."""

    @property
    def model(self) -> Model: ...

    def stored(self) -> tuple[Row, Arrays]:
        """JSON and plain arrays, from which, with the model, `Kind.load` makes this policy again."""

    def decide(self, states: Sequence[Mapping[str, Any]], explain: bool) -> list[Row]:
        """A decision per state as the user sent it, in plain JSON types. Faults point at `/<index>/<field>`."""

    def summary(self) -> str:
        """A few plain sentences, in the user's units."""

    def table(self) -> list[Row]:
        """The policy as flat rows, all with the same keys, for loading into another system."""

    def simulate(self, paths: int, random: np.random.Generator) -> Sample:
        """Follows the look-up that `decide` uses, with no grid or kernel of the solver's."""

    def project(
        self, states: Sequence[Mapping[str, Any]], period: float, periods: int, runs: int, random: np.random.Generator
    ) -> Floats:
        """Futures of a fleet now in these states: [run, period, `EVENTS` and then undiscounted cost]."""

    def probes(self) -> list[Row]:
        """Up to a few thousand states that matter to this policy, each with every variable of its kind."""

    def maps(self) -> list[PolicyMap]:
        """One to six pictures of the policy."""

    def lives(self, random: np.random.Generator) -> Lives:
        """A few simulated lives under the policy."""

    def assumptions(self) -> list[str]:
        """What the model takes for granted, in sentences for a manager."""


@dataclass(frozen=True)
class Solution:
    """A policy and the solver's own figure for its cost, before the audit."""

    policy: Policy
    cost: float
    error_estimate: float
    converged: bool
    exact: bool = True
    parameters: dict[str, float] = field(default_factory=dict)
    tuned: bool = False
    meets_availability: bool = True
    """If false, the first warning says by how much."""
    warnings: list[str] = field(default_factory=list)
    remarks: Callable[[], list[str]] = list
    """Further warnings, which take simulated lives and so are worked out only when wanted."""


class Kind(Protocol):
    """The module `kind` of each kind of model.

    Faults point at `/model/...`, `/options/...` or, for a rule, at `/policy/...`.
    """

    def parse_rule(self, model: Any, rule: object) -> Document:
        """The rule, checked against its model."""

    def check(self, model: Any, options: Options, memory: int) -> list[str]:
        """Refuses, quickly and with no kernel, all that can be known to fail. Returns warnings about the model."""

    def optimise(self, model: Any, options: Options, control: Control) -> Solution:
        """The best of all policies."""

    def evaluate(self, model: Any, rule: Any, options: Options, control: Control) -> Solution:
        """The cost of a rule, after tuning any parameters that it leaves open."""

    def baselines(self, model: Any, options: Options, control: Control) -> dict[str, Solution]:
        """The built-in ways to maintain the asset, each at its own best settings, by name."""

    def beaten(self, model: Any, name: str) -> str:
        """What it means that the built-in baseline of this name is cheaper than the optimum."""

    def load(self, model: Any, header: Row, arrays: Arrays) -> Policy:
        """The inverse of `Policy.stored`."""

    def warm_up(self) -> None:
        """Compiles this kind's kernels, or loads them from the cache."""
