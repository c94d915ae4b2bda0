import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearwise.solver.formula.evaluation import evaluate, jumps_in, substituted
from wearwise.solver.formula.program import execute, program_for
from wearwise.solver.formula.syntax import FormulaError, parse


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * x ** 2 / 3 - -1", 8),
        ("-x ** 2", -9),
        ("2 ** 3 ** 2", 512),
        ("min(x, 5, 2) + max(1, x)", 5),
        ("floor(x / 2) + ceil(x / 2) + abs(-x)", 6),
        ("log(exp(x)) * sqrt(4)", 6),
        ("1 < x <= 3", 1),
        ("x > 3 or not x == 3", 0),
        ("true and x != 2", 1),
        ("where(x >= 3, 10, log(-1))", 10),
        ("x < 0 and 0 / 0 > 1", 0),
        ("0.1 + 0.2 <= 0.3", 1),
        ("floor(0.7 / 0.1)", 7),
        ("1e-3\n * x", 0.003),
    ],
)
def test_arithmetic(text, expected):
    assert evaluate(parse(text), {"x": np.array([3.0])}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["log(-x) > 1", "where(0 / 0, 1, 2)", "not sqrt(-x)", "x > 0 and 0 / 0", "(-x) ** 0.5"]
)
def test_what_is_undefined_stays_undefined(text):
    assert np.isnan(evaluate(parse(text), {"x": np.array([3.0])})).all()


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("__import__('os').system('true')", "no meaning"),
        ("x.__class__", "not arithmetic"),
        ("(lambda: 1)()", "no meaning"),
        ("eval(x)", "Unknown function"),
        ("x if x else 1", "not arithmetic"),
        ("(x for x in x)", "not arithmetic"),
        ("exp(*x)", "not arithmetic"),
        ("x // 2", "unknown operator"),
        ("x ^ 2", r"as \*\*"),
        ("1,5", "decimals with a point"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("where(x, 1)", "takes 3 arguments"),
        ("1j", "not arithmetic"),
        ("9" * 400, "too large"),
        ("", "cannot be read"),
        ("-" * 5000 + "1", "deep"),
        ("1+" * 4000 + "1", "deep"),
        ("x" * 10_001, "longer than"),
        ("0 < (" * 40 + "x" + ") < 1" * 40, "chain of comparisons"),
    ],
    ids=lambda text: text[:20],
)
def test_all_else_is_refused_with_a_remedy(text, remedy):
    with pytest.raises(FormulaError, match=remedy):
        parse(text)


def test_a_tower_of_powers_overflows_at_once():
    assert substituted(parse("9 ** 9 ** 9 ** 9"), {}) == math.inf


def test_only_names_under_a_test_or_a_rounding_can_jump():
    assert jumps_in(parse("where(a > 1, b, floor(c)) + max(d, 0)")) == {"a", "c"}


PIECES = [
    "x",
    "1",
    "0.5",
    "1e400",
    "+",
    "-",
    "*",
    "/",
    "**",
    "(",
    ")",
    ",",
    "<",
    "==",
    " and ",
    " not ",
    "min",
    "where",
    ".",
]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=30))
def test_any_text_is_either_refused_or_gives_numbers(text):
    with contextlib.suppress(FormulaError, KeyError):  # a spec checks the names
        assert evaluate(parse(text.replace("rul_quantile", "")), {"x": np.ones(2)}).dtype == np.float64


SUMS = st.recursive(
    st.sampled_from(["x", "2", "0.25"]),
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
    max_leaves=12,
)


@given(SUMS)
def test_putting_a_number_in_first_gives_the_same_value(text):
    assert substituted(parse(text), {"x": 1.5}) == pytest.approx(evaluate(parse(text), {"x": np.array(1.5)}))


PAIRS = ["+", "-", "*", "/", "**", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "0", "2", "0.3", "log(-x)"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(PAIRS), inner)
        | st.builds(
            "({}({}))".format, st.sampled_from(["-", "+", "not ", "exp", "log", "sqrt", "abs", "floor", "ceil"]), inner
        )
        | st.builds("{}({}, {}, {})".format, st.sampled_from(["min", "max", "where"]), inner, inner, inner)
    ),
    max_leaves=6,
)


@settings(max_examples=1500)
@given(FORMULAS)
def test_a_formula_means_the_same_inside_a_kernel(text):
    program = program_for([parse(text)], ["x", "y"])
    for x, y in [(0.1 + 0.2, 0.3), (0.0, -2.0), (0.7 / 0.1, 2.0), (-1.5, 1e300)]:
        program.registers[:2] = x, y
        execute(program.steps, program.registers)
        expected = evaluate(parse(text), {"x": np.array(x), "y": np.array(y)})
        assert program.registers[program.results[0]] == pytest.approx(expected, nan_ok=True), (x, y)
