"""Bad models, rules and states are refused with a pointer and a remedy."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import cases
from tests.solver.unit.models import REPAIR, plain
from wearwise.solver import engine
from wearwise.solver.errors import InputError


def faults(model, **fields):
    with pytest.raises(InputError) as refusal:
        engine.check(engine.parse({"model": model, **fields}))
    return {fault.pointer: fault.detail for fault in refusal.value.faults}


BAD_FIELDS = [
    ("inspection.intervls", [1], "", "Did you mean 'intervals'"),
    ("replacement.cost", -1, "", "0 or more"),
    ("replacement.cost", True, "", "a number or a formula"),
    ("replacement.cost", "nan", "", "finite"),
    ("failure.level", 12, "", "differ from degradation.new_level"),
    ("running_cost", "400 * waer", "", "Did you mean 'wear'"),
    ("repair.cost", "__import__('os').getpid()", "", "no meaning"),
    ("failure.cost", "100 * wear", "", "may not use 'wear'"),
    ("degradation.rate", "4 + age", "", "may not use 'age'"),
    ("repair.duration", "duration", "", "may not use 'duration'"),
    ("repair.cost", "time", "", "needs objective.horizon"),
    ("repair.cost", "rul_quantile(0.5)", "", "Only a rule"),
    ("degradation.process", "gama", "", "Must be one of"),
    ("inspection.intervals", [1, 0], "/1", "greater than 0"),
    ("inspection.intervals", [], "", "at least 1"),
    ("inspection.intervals", {"from": 1, "to": 5}, "/step", "needs a step"),
    ("inspection.intervals", {"from": 1, "to": 1e9, "step": 1e-9}, "", "MAX_MENU_LENGTH"),
    ("visit.waits", {"from": 2, "to": 1, "step": 1}, "/to", "at least 'from'"),
    ("repair.leaves", {"distribution": "beta", "a": 1}, "/b", "required"),
    ("constants", {"wear": 1}, "/wear", "already has a meaning"),
    ("objective.min_availability", 0.9, "", "needs a horizon"),
    ("repair.cost", "9000 - 4000 * wear", "", "at wear = 2."),
    ("degradation.shape", "1.2 - 0.4 * repairs", "", "at repairs = 3"),
    ("degradation.shape", "repairs", "", "above 0"),
    ("replacement.cost", "1 / 0", "", "finite"),
    ("running_cost", "log(wear - 1)", "", "finite"),
    ("repair.leaves", "wear - 1", "", "0 or more"),
    ("repair.leaves", "2 * wear", "", "the wear at which the unit fails"),
]


@pytest.mark.parametrize(("path", "value", "within", "remedy"), BAD_FIELDS, ids=lambda part: str(part)[:24])
def test_a_bad_field_is_refused_over_http(server, path, value, within, remedy):
    answer = server.http.post("/v1/jobs", json={"kind": "solve", "model": cases.model("pipe-wall", {path: value})})
    assert (answer.status_code, answer.headers["content-type"]) == (422, "application/problem+json")
    [error] = answer.json()["errors"]
    assert error["pointer"] == f"/model/{path.replace('.', '/')}{within}"
    assert remedy in error["detail"]


def test_all_faults_come_at_once():
    model = cases.model("pipe-wall", {path: value for path, value, _, _ in BAD_FIELDS[:2] + BAD_FIELDS[4:7]})
    assert set(faults(model, options={"tolerance": 0})) == {
        "/model/inspection/intervls",
        "/model/replacement/cost",
        "/model/failure/level",
        "/model/running_cost",
        "/model/repair/cost",
        "/options/tolerance",
    }


@pytest.mark.parametrize(
    "repair",
    [
        {"cost": "3 - 2 * repairs"},
        {"cost": "10 / age + 1 / since_repair + 1 / wear"},
        {"cost": "sqrt(wear - residual) + sqrt(age - since_repair)"},
        {"cost": "3.1 - residual"},
        {"leaves": "residual + 4"},
    ],
    ids=str,
)
def test_a_formula_may_be_wrong_where_no_unit_gets(repair):
    assert engine.check(engine.parse({"model": plain(repair=REPAIR | repair)})) == []


@pytest.mark.parametrize(
    ("rule", "field", "remedy"),
    [
        ({"visit_wen": True}, "visit_wen", "Did you mean 'visit_when'"),
        ({"visit_when": "wear > limit"}, "visit_when", "Unknown name 'limit'"),
        ({"replace_when": "repair_cost > 1"}, "replace_when", "needs a repair"),
        ({"visit_when": "rul_quantile(5) < 1"}, "visit_when", "from 0 to 1"),
        ({"visit_when": "rul_quantile(wear) < 1"}, "visit_when", "only numbers"),
        ({"interval": "log(-1)"}, "interval", "finite"),
        ({"parameters": {"mark": {"from": 1}}}, "parameters/mark/to", "required"),
    ],
)
def test_a_bad_rule_is_refused_where_it_stands(rule, field, remedy):
    found = faults(plain(), policy=rule, compare={"a/b": rule})
    assert set(found) == {f"/policy/{field}", f"/compare/a~1b/{field}"}
    assert remedy in found[f"/policy/{field}"]


def test_numbers_that_come_as_text_are_numbers():
    model = engine.parse_model(plain(objective={"discount_rate": "1e-3"}, replacement={"cost": "2e1"}))
    assert (model.objective.discount_rate, model.replacement.cost) == (0.001, 20)


def paths_in(node, path=()):
    for step, child in node.items() if isinstance(node, dict) else ():
        yield ".".join((*path, step))
        yield from paths_in(child, (*path, step))


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["", "wear", "1 / repairs", "1e-300", "age"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["from", "to", "step", "fit"]), inner),
    max_leaves=3,
)


@settings(max_examples=400)
@given(st.sampled_from(["pipe-wall", "shock-wear", "missions", "lasers", "drifting-gauge"]), st.data())
def test_any_value_in_any_field_is_refused_or_survives_a_round_trip(name, data):
    model = cases.model(name)
    model = cases.changed(model, {data.draw(st.sampled_from(list(paths_in(model)))): data.draw(JUNK)})
    with contextlib.suppress(InputError):
        task = engine.parse({"model": model})
        engine.check(task)
        assert engine.parse(task.as_json()) == task
