"""The solver's front door: parse a request, check it, solve it, audit it, and load what was stored.

Parsing imports no numerics, so that a gateway or a command starts quickly.
"""

import importlib
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from pydantic import Field, TypeAdapter

from wearwise.solver import storage, words
from wearwise.solver.audit import STRONG_AUDIT, estimate
from wearwise.solver.contract import Kind, Model, Policy, Row, Solution
from wearwise.solver.control import DEFAULT_MEMORY, Control
from wearwise.solver.equipment.spec import EquipmentModel, EquipmentRule
from wearwise.solver.equipment.states import EquipmentDecision, EquipmentState
from wearwise.solver.errors import Fault, InputError, pointer_to, validated
from wearwise.solver.fields import Document
from wearwise.solver.fit.spec import references
from wearwise.solver.options import Options
from wearwise.solver.result import Baseline, Result, Seconds, Simulation
from wearwise.solver.unit.rule import UnitRule
from wearwise.solver.unit.spec import UnitModel
from wearwise.solver.unit.states import UnitDecision, UnitState

T = TypeVar("T")

# For the API's document. Which member of a union applies is settled by the model's kind.
AnyModel = Annotated[UnitModel | EquipmentModel, Field(discriminator="kind")]
AnyRule = UnitRule | EquipmentRule
AnyState = UnitState | EquipmentState
AnyDecision = UnitDecision | EquipmentDecision

_MODEL: TypeAdapter[UnitModel | EquipmentModel] = TypeAdapter(AnyModel)
_OPTIONS = TypeAdapter(Options)
_AUDIT_STREAM = 0xA0D17  # so that the audit shares no random numbers with a search on the same seed


@dataclass(frozen=True)
class Task:
    """A request to solve. Without a rule it asks for the optimal policy."""

    model: Model
    rule: Document | None
    compare: dict[str, Document]
    options: Options

    def as_json(self) -> Row:
        """With every default filled in. `parse` reads it back."""
        return {
            "model": self.model.model_dump(mode="json"),
            "policy": "optimal" if self.rule is None else self.rule.model_dump(mode="json"),
            "compare": {name: rule.model_dump(mode="json") for name, rule in self.compare.items()},
            "options": self.options.model_dump(mode="json"),
        }


@dataclass(frozen=True)
class Solved:
    result: Result
    packed: bytes
    """The policy, for `load`."""


def parse_model(model: object, pointer: str = "") -> Model:
    return validated(_MODEL, model, pointer)


def parse(body: Mapping[str, Any]) -> Task:
    """Reads `model`, `policy`, `compare` and `options`, and reports all their faults at once."""
    faults: list[Fault] = []

    def attempt(read: Callable[..., T], *arguments: Any) -> T | None:
        try:
            return read(*arguments)
        except InputError as error:
            faults.extend(error.faults)
            return None

    model = attempt(parse_model, body.get("model"), "/model")
    options = attempt(validated, _OPTIONS, {} if body.get("options") is None else body["options"], "/options")
    policy = "optimal" if body.get("policy") is None else body["policy"]
    others = {} if body.get("compare") is None else body["compare"]
    if policy != "optimal" and not isinstance(policy, Mapping):
        faults.append(Fault("/policy", "Must be 'optimal' or a rule."))
    if not isinstance(others, Mapping):
        faults.append(Fault("/compare", "Must be an object that gives each rule a name."))
        others = {}
    rule, compare = None, {}
    if model is not None:
        read = _kind(model).parse_rule
        rule = attempt(read, model, policy) if isinstance(policy, Mapping) else None
        for name, other in others.items():
            if (parsed := attempt(_as_compared, name, read, model, other)) is not None:
                compare[str(name)] = parsed
    if faults or model is None or options is None:
        raise InputError(faults)
    return Task(model, rule, compare, options)


def check(task: Task, memory: int = DEFAULT_MEMORY) -> list[str]:
    """Refuses what is known to fail, and returns warnings. A model that awaits a fit is checked when solved."""
    if references(task.model.model_dump(mode="json")):
        return []
    return _kind(task.model).check(task.model, task.options, memory)


def solve(task: Task, control: Control | None = None, strong_audit: float = STRONG_AUDIT) -> Solved:
    """Finds or costs the policy, stores it, audits what was stored, and sets it beside its baselines."""
    from wearwise.solver.jit import numerics

    control = (control or Control()).within(task.options.time_limit)
    for pointer in references(task.model.model_dump(mode="json")):
        raise InputError.at("/model" + pointer, "Fit this to its data set before solving.")
    with numerics(on_compile=lambda: control.on_progress(0.0, "compiling")):
        return _solve(task, control, strong_audit)


def _solve(task: Task, control: Control, strong_audit: float) -> Solved:
    kind, model, options = _kind(task.model), task.model, task.options
    warnings = kind.check(model, options, control.memory)

    started = time.perf_counter()
    if task.rule is None:
        solution = kind.optimise(model, options, control.part(0, 0.5, "optimising"))
    else:
        solution = kind.evaluate(model, task.rule, options, control.part(0, 0.5, "costing the rule"))
    optimised = time.perf_counter()
    if solution.tuned and not solution.meets_availability:
        detail = f"No setting of the parameters is available enough. At the best of them: {solution.warnings[0]}"
        raise InputError.at("/model/objective/min_availability", detail)

    packed = storage.pack(solution.policy)
    policy = load(packed)
    seed = np.random.SeedSequence([options.seed, _AUDIT_STREAM])
    audit = estimate(policy, seed, 0.95 * strong_audit, control.part(0.5, 0.7, "simulating"))
    agrees = abs(audit.cost - solution.cost) <= 4 * audit.standard_error + options.tolerance * abs(solution.cost)
    simulation = Simulation(cost=audit.cost, standard_error=audit.standard_error, paths=audit.paths, agrees=agrees)
    simulated = time.perf_counter()

    baselines, remarks = _baselines(task, solution, control.part(0.7, 1, "costing baselines"))
    result = Result(
        criterion=model.objective.criterion,
        cost=solution.cost,
        error_estimate=solution.error_estimate,
        converged=solution.converged,
        exact=solution.exact,
        simulation=simulation,
        breakdown=audit.breakdown,
        availability=audit.availability,
        meets_availability=solution.meets_availability,
        events=audit.events,
        baselines=baselines,
        parameters=solution.parameters,
        summary=solution.policy.summary(),
        warnings=list(
            dict.fromkeys(
                _audit_warnings(solution, simulation, strong_audit)
                + solution.warnings
                + solution.remarks()
                + warnings
                + remarks
            )
        ),
        seconds=Seconds(
            optimise=optimised - started, simulate=simulated - optimised, baselines=time.perf_counter() - simulated
        ),
    )
    return Solved(result, packed)


def load(packed: bytes) -> Policy:
    stored_model, header, arrays = storage.unpack(packed)
    model = parse_model(stored_model)
    return _kind(model).load(model, header, arrays)


def preload() -> None:
    """Imports the numerics and starts the compiler, but compiles no solver."""
    import numba

    numba.njit(lambda: 0)()
    for module in ("unit.kind", "unit.optimum", "unit.baselines"):
        importlib.import_module(f"wearwise.solver.{module}")


def warm_up() -> None:
    """Compiles every solver's kernels, or loads them from the cache."""
    for name in ("unit", "equipment"):
        _kind_called(name).warm_up()
    importlib.import_module("wearwise.solver.fit.warm").warm_up()


def _kind(model: Model) -> Kind:
    return _kind_called(model.kind)


def _kind_called(name: str) -> Kind:
    return cast(Kind, importlib.import_module(f"wearwise.solver.{name}.kind"))


def _as_compared(name: str, work: Callable[..., T], *arguments: Any) -> T:
    """Runs `work` on a rule of `compare`, so that its faults point there and not at `/policy`."""
    try:
        return work(*arguments)
    except InputError as error:
        there = pointer_to("compare", name)
        raise InputError(
            replace(fault, pointer=there + fault.pointer.removeprefix("/policy"))
            if fault.pointer.startswith("/policy")
            else fault
            for fault in error.faults
        ) from None


def _audit_warnings(solution: Solution, simulation: Simulation, strong_audit: float) -> list[str]:
    warnings = []
    if not simulation.agrees:
        warnings.append(
            f"The simulation disagrees: following this policy cost {words.number(simulation.cost, 5)} ± "
            f"{words.number(simulation.standard_error, 2)}, and the solver says {words.number(solution.cost, 5)}. "
            "Do not rely on the solver's figure; solve again with a smaller tolerance."
        )
    if simulation.cost == 0 and solution.cost > 0:
        warnings.append("The audit is weak: no simulated life cost anything, so the cost comes from very rare events.")
    elif simulation.standard_error > strong_audit * simulation.cost > 0:
        share = 100 * simulation.standard_error / simulation.cost
        warnings.append(f"The audit is weak: its standard error is {share:.2g}% of the cost.")
    return warnings


def _baselines(task: Task, solution: Solution, control: Control) -> tuple[list[Baseline], list[str]]:
    kind, model, options = _kind(task.model), task.model, task.options
    given = {
        name: _as_compared(name, kind.evaluate, model, rule, options, control.part(0, 0.5))
        for name, rule in task.compare.items()
    }
    built_in: dict[str, Solution] = {}
    warnings = []
    if options.baselines and control.out_of_time():
        warnings.append("The time limit left no time for the built-in baselines.")
    elif options.baselines:
        try:
            built_in = kind.baselines(model, options, control.part(0.5, 1))
        except InputError as error:  # they reach states, or need tables, that the policy asked for does not
            warnings.append(f"The built-in baselines could not be costed. {error}")

    baselines = []
    for name, other in [*given.items(), *built_in.items()]:
        margin = options.tolerance * abs(solution.cost) + 2 * (solution.error_estimate + other.error_estimate)
        if not other.meets_availability:
            warnings.append(f"The baseline '{name}' misses the required availability.")
        elif task.rule is None and other.cost < solution.cost - margin and built_in.get(name) is other:
            warnings.append(kind.beaten(model, name))
        elif task.rule is None and other.cost < solution.cost - margin:
            warnings.append(f"The rule '{name}' is cheaper than this policy. If it leaves the menus, widen them.")
        if not other.converged:
            warnings.append(f"The cost of the baseline '{name}' may miss the tolerance.")
        baselines.append(
            Baseline(
                name=name,
                cost=other.cost,
                saving=1 - solution.cost / other.cost if other.cost else (None if solution.cost else 0.0),
                summary=other.policy.summary(),
                parameters=other.parameters,
                converged=other.converged,
                meets_availability=other.meets_availability,
            )
        )
    return baselines, warnings
