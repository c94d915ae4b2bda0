"""Small unit models, and random mixtures of everything that a model can hold."""

from tests.cases import changed
from wearwise.solver import engine
from wearwise.solver.unit import kind

# Each wears about 1 per unit of time, against a limit of 10.
PROCESSES = {
    "gamma": {"process": "gamma", "shape": 2, "rate": 2},
    "inverse_gaussian": {"process": "inverse_gaussian", "mean": 1, "shape": 2},
    "wiener": {"process": "wiener", "drift": 1, "volatility": 0.8},
    "shocks": {
        "process": "shocks",
        "drift": "0.3 + 0.05 * wear",
        "shock_rate": 0.5,
        "damage": {"distribution": "gamma", "mean": "0.8 + 0.02 * wear", "shape": 2},
    },
}
REPAIR = {"cost": "6 + 0.3 * wear", "duration": 0.5, "leaves": "0.3 * wear", "max_count": 2}


def plain(process="gamma", **changes):
    """Write `failure__cost` for `failure.cost`."""
    model = {
        "kind": "unit",
        "degradation": PROCESSES[process],
        "failure": {"level": 10, "cost": 100, "cost_rate": 20},
        "inspection": {"cost": 1, "intervals": [2]},
        "replacement": {"cost": 20},
    }
    return changed(model, {path.replace("__", "."): value for path, value in changes.items()})


def solve(model, policy="optimal", **options):
    """The whole job but for the built-in baselines: the result, and the policy as it was stored."""
    solved = engine.solve(engine.parse({"model": model, "policy": policy, "options": {"baselines": False, **options}}))
    return solved.result, engine.load(solved.packed)


def optimum(model, policy="optimal", **options):
    """The solver's own solution, with no audit."""
    task = engine.parse({"model": model, "policy": policy, "options": options})
    if task.rule is None:
        return kind.optimise(task.model, task.options, engine.Control())
    return kind.evaluate(task.model, task.rule, task.options, engine.Control())


def cost(model, policy="optimal", **options):
    solution = optimum(model, policy, **options)
    assert solution.converged, solution.warnings
    return solution.cost


def random_model(random, most_axes=2):
    """A mixture with up to so many variables besides wear and the count of repairs."""

    def some(*options):
        return options[random.randrange(len(options))]

    def chance(probability):
        return random.random() < probability

    axes = set(random.sample(["time", "age", "since_repair", "residual"], random.randint(0, most_axes)))
    repairs = bool(axes & {"since_repair", "residual"}) or chance(0.6)
    process = some(*PROCESSES)
    wear = dict(PROCESSES[process])
    speed = {"gamma": "shape", "inverse_gaussian": "mean", "wiener": "drift", "shocks": "shock_rate"}[process]
    factors = [str(wear[speed] * some(0.7, 1, 1.4))]
    factors += ["(1 + 0.1 * repairs)"] * chance(0.4) + ["(1 + 0.05 * residual)"] * ("residual" in axes and chance(0.6))
    wear[speed] = " * ".join(factors)
    if process == "shocks":
        wear["drift"] = some(wear["drift"], 0, "0.1 * wear", "where(wear > 4, 0.8, 0.3)")
        wear["damage"] = some(
            wear["damage"],
            {"distribution": "exponential", "mean": 1.5},
            {"distribution": "inverse_gaussian", "mean": "1 + 0.1 * wear", "shape": 3},
        )
    else:
        if (clocks := sorted(axes & {"age", "since_repair"})) and chance(0.6):
            wear |= {"time_exponent": some(0.8, 1.3), "clock": some(*clocks)}
        learns = axes >= {"since_repair", "residual"} or (not repairs and "age" in axes)
        if chance(0.8 if learns else 0.2):
            wear["variation"] = {"cv": some(0.1, 0.3), "per": "unit" if learns else "interval"}

    def extra(*names):
        terms = {"time": "0.1 * time", "age": "0.2 * age", "since_repair": "0.2 * since_repair", "residual": "residual"}
        return "".join(f" + {terms[name]}" for name in names if name in axes and chance(0.6))

    new_level, direction = some((0, 1), (3, 1), (12, -1))
    model = {
        "kind": "unit",
        "degradation": wear | {"new_level": new_level},
        "running_cost": some(0, 0, 0.5, "0.1 * wear", "where(wear > 6, 2, 0)"),
        "failure": {
            "level": new_level + 10 * direction,
            "hidden": chance(0.5),
            "cost": f"{some(40, 100, 300)} + 2 * duration{extra('age', 'time', 'since_repair', 'residual')}",
            "duration": some(0, 0, 1, 0.37),
            "lead_time": some(0, 0, 0.5),
            "cost_rate": some(10, 30),
        },
        "inspection": {"cost": some(0.2, 1, 3), "intervals": some([2], [1, 2, 4], [1.5, 3], [1.3, 2.9], [4, 7])},
        "visit": {
            "waits": some([0], [0], [1], [0, 1, 2], [0.5, 3]),
            "choose_on_arrival": chance(0.3),
            "needs_inspection": chance(0.7),
        },
        "replacement": {
            "cost": f"20{some('', '', ' + floor(wear / 3)')}{extra('age', 'time')}",
            "duration": some(0, 0, 0.5),
        },
        "objective": {"discount_rate": some(0, 0, 0.02, 0.15)}
        | ({"horizon": some(15, 24, 31.7)} if "time" in axes else {}),
    }
    if "age" in axes and chance(0.6):
        model["replacement"]["max_age"] = some(7, 12, 17.3, 30)
    if repairs:
        between = some(
            [0, "wear"], ["0.1 * wear", "0.6 * wear"], ["residual", "wear"] if "residual" in axes else [1, 3]
        )
        model["repair"] = {
            "cost": f"{some(3, 8)}{some('', ' + 0.4 * wear', ' + repairs', ' + 3 * duration')}"
            f"{extra('age', 'since_repair', 'residual')}",
            "duration": some(0, 0.5, "0.05 * wear"),
            "leaves": some(
                0,
                "0.3 * wear",
                "max(wear - 5, 0)",
                {"distribution": "uniform", "between": between},
                {"distribution": "beta", "a": some(0.5, 2), "b": 3, "between": between},
                {"distribution": "exponential", "tilt": some(-2, 1), "between": between},
            ),
            "max_count": some(None, 1, 3),
            "cost_if_failed": some(None, None, 150),
        }
    return model


def random_rule(random, model):
    """A rule that keeps to the model's menus."""
    intervals, waits = model["inspection"]["intervals"], model["visit"]["waits"]
    return {
        "interval": random.choice([*intervals, f"where(wear > 4, {intervals[0]}, {intervals[-1]})"]),
        "visit_when": random.choice(["wear >= 6", "wear >= 4.4", "wear + repairs > 7.1", "rul_mean < 4"]),
        "wait": random.choice(waits),
        "replace_when": random.choice([True, "repairs >= 1", "wear > 7.3 or repairs >= 2"]),
    }
