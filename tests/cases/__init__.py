"""Models with reference costs, each from a refined grid, quadrature or exact simulation."""

import copy
from dataclasses import dataclass
from pathlib import Path

from ruamel.yaml import YAML


@dataclass(frozen=True)
class Check:
    name: str
    model: dict
    policy: str | dict
    expected: dict

    def __str__(self):
        return self.name

    def holds(self, cost):
        """Within 0.1%, plus three standard errors where the reference is itself simulated."""
        if "at_most" in self.expected:
            return cost <= self.expected["at_most"] * 1.001
        reference = self.expected["cost"]
        return abs(cost - reference) <= 0.001 * reference + 3 * self.expected.get("standard_error", 0)


def changed(model, changes):
    """A copy of a model with new values at dotted paths."""
    model = copy.deepcopy(model)
    for path, value in changes.items():
        *parents, last = [int(step) if step.isdigit() else step for step in path.split(".")]
        node = model
        for step in parents:
            node = node[step] if isinstance(node, list) else node.setdefault(step, {})
        node[last] = copy.deepcopy(value)
    return model


def _read(name):
    return YAML(typ="safe").load(Path(__file__).with_name(f"{name}.yaml"))


def model(name, changes=None):
    return changed(_read(name)["model"], changes or {})


def checks(kind):
    cases = {path.stem: _read(path.stem) for path in sorted(Path(__file__).parent.glob("*.yaml"))}
    return [
        Check(f"{name}-{number}", changed(case["model"], check.get("set", {})), check["policy"], check)
        for name, case in cases.items()
        if case["model"]["kind"] == kind
        for number, check in enumerate(case["checks"], start=1)
    ]
