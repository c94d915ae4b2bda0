import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests import cases
from tests.solver.equipment.samples import equipment, exponential, weibull
from wearwise.solver import engine
from wearwise.solver.errors import InputError

EXAMPLES = Path(__file__).parents[3] / "examples"


def faults(body, memory=2**31):
    with pytest.raises(InputError) as caught:
        engine.check(engine.parse(body), memory)
    return {fault.pointer: fault.detail for fault in caught.value.faults}


def test_faults_of_names_come_together_with_all_others():
    changes = {
        "blocks": [["coler", "drive"], ["drive"], ["bearing", "bearing"]],
        "components.0.name": "cooler",
        "components.2.life.shape": -1,
        "workshp": {},
    }
    found = faults({"model": cases.model("four-components", changes)})
    assert found.pop("/model/blocks/0/0") == "Unknown component 'coler'. Did you mean 'cooler'?"
    assert "in two blocks" in found.pop("/model/blocks/1/0")
    assert "repeated in this block" in found.pop("/model/blocks/2/1")
    assert "'cooler' is repeated" in found.pop("/model/components/1/name")
    assert "Did you mean 'workshop'?" in found.pop("/model/workshp")
    assert list(found) == ["/model/components/2/life/shape"]


@pytest.mark.parametrize(
    ("rule", "pointer"),
    [
        ({"visit_on": "never"}, "/policy/visit_on"),
        ({"visit_on": "sometimes"}, "/policy/visit_on"),
        ({"delay": -1}, "/policy/delay"),
        ({"delay": {"from": -1, "to": 1}}, "/policy/delay/from"),
        ({"delay": "wait"}, "/policy/delay"),
        ({"delay": "wait", "parameters": {"wait": -1}}, "/policy/parameters/wait"),
        ({"delay": 1, "parameters": {"wait": 1}}, "/policy/parameters/wait"),
    ],
)
def test_a_bad_rule_is_refused_at_its_field(rule, pointer):
    assert list(faults({"model": cases.model("age-replacement"), "policy": rule})) == [pointer]


def test_what_cannot_be_solved_is_refused_before_solving():
    assert list(faults({"model": equipment(weibull(1, 2), objective={"horizon": 1e7})})) == ["/model/objective/horizon"]
    assert "ages" in faults({"model": cases.model("twenty-components")}, memory=2**20)["/model/components"]


def test_a_price_that_is_never_charged_is_pointed_out():
    (warning,) = engine.check(engine.parse({"model": equipment(exponential(1), failure={"cost_rate": 3})}))
    assert "never charged" in warning


def test_a_request_survives_json_also_while_it_awaits_a_fit():
    model = cases.model("four-components", {"components.2.degraded": {"fit": {"dataset": "bearings"}}})
    task = engine.parse({"model": model, "policy": {"delay": "wait", "parameters": {"wait": {"from": 0, "to": 9}}}})
    assert engine.parse(task.as_json()) == task


@pytest.mark.parametrize("name", ["age-replacement", "four-components", "twenty-components"])
def test_the_examples_are_the_reference_models(name):
    example = YAML(typ="safe").load(EXAMPLES / f"{name}.yaml")
    assert example | {"units": {}} == cases.model(name, {"units": {}})


def test_checking_loads_no_compiler():
    script = (
        "import sys; from wearwise.solver import engine;"
        f"engine.check(engine.parse({{'model': {cases.model('four-components')}, 'policy': {{}}}}));"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
