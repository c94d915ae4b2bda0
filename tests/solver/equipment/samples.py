"""Made-up equipment, for tests and benchmarks."""

import math

import numpy as np

from tests import cases
from wearwise.solver import engine
from wearwise.solver.control import Control
from wearwise.solver.equipment import grid, optimum
from wearwise.solver.equipment.plant import Plant
from wearwise.solver.options import Options


def _law(random, scale, ageing):
    if not ageing:
        return {"distribution": "exponential", "mean": scale}
    if random.random() < 0.25:
        return {"distribution": "lognormal", "median": scale, "sigma": random.uniform(0.2, 0.9)}
    shape = random.uniform(0.6, 0.95) if random.random() < 0.12 else random.uniform(1.3, 5)
    return {"distribution": "weibull", "scale": scale, "shape": shape}


def random_equipment(seed, ageing=None):
    """Two or three ageing components unless told, and perhaps one more, with every feature now and then."""
    random = np.random.default_rng(seed)

    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    unit, ageing = spread(0.01, 1000), ageing or int(random.integers(2, 4))
    components = []
    for index in range(ageing + int(random.integers(2))):
        scale = unit * spread(1, 5)
        part = {"name": f"c{index}", "life": _law(random, scale, index < ageing), "replace_cost": spread(50, 1000)}
        if random.random() < 0.4:
            part["degraded"] = _law(random, scale * spread(0.05, 0.5), index < ageing and random.random() < 0.4)
        if random.random() < (0.7 if "degraded" in part else 0.15):
            part["repair_cost"] = part["replace_cost"] * random.uniform(0.05, 0.8)
        components.append(part)
    visit, penalty = spread(50, 1500), spread(200, 8000) * (random.random() < 0.8)
    rate = sum((visit + penalty + part["replace_cost"]) / (2.5 * unit) for part in components)
    horizon = unit * spread(3, 25) if random.random() < 0.5 else None
    return {
        "kind": "equipment",
        "components": components,
        "blocks": [["c0", components[-1]["name"]]] if len(components) > 2 and random.random() < 0.4 else [],
        "workshop": {
            "cost": visit,
            "duration": min(visit / rate * random.uniform(0, 0.6), 0.2 * unit) * (random.random() < 0.6),
            "visits": "when_needed" if random.random() < 0.3 else "any_time",
        },
        "failure": {"penalty": penalty, "cost_rate": rate * spread(0.5, 5) if horizon else 0},
        "objective": {"horizon": horizon, "discount_rate": spread(0.003, 0.5) / unit * (random.random() < 0.4)},
    }


def decomposition_gap(seed):
    """By what share the decomposition's policy costs more than the grid's optimum, to about 0.1%."""
    plant = Plant(engine.parse_model(random_equipment(seed)))
    options, control = Options(tolerance=0.002), Control(threads=1)
    return optimum.decomposed(plant, options, control).cost / grid.solve(plant, options, control).cost - 1


def many_components(count):
    """Copies of the twenty components, each copy with other scales."""
    model = cases.model("twenty-components")
    components, blocks = [], []
    for copy in range(count // 20):
        for part in model["components"]:
            life = {
                key: value * (1 + 0.05 * copy) if key in ("scale", "mean") else value
                for key, value in part["life"].items()
            }
            components.append(part | {"name": f"{part['name']}-{copy}", "life": life})
        blocks += [[f"{name}-{copy}" for name in block] for block in model["blocks"]]
    return model | {"components": components, "blocks": blocks, "failure": {"cost_rate": 0.605 * count}}


def weibull(scale, shape):
    return {"distribution": "weibull", "scale": scale, "shape": shape}


def lognormal(median, sigma):
    return {"distribution": "lognormal", "median": median, "sigma": sigma}


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def equipment(*lives, **fields):
    """Each of `lives` is a law, or a component's fields. They are named a, b, c..., and cost 1 unless told."""
    parts = [life if "life" in life else {"life": life} for life in lives]
    named = [{"name": chr(ord("a") + index), "replace_cost": 1} | part for index, part in enumerate(parts)]
    return {"kind": "equipment", "components": named} | fields
