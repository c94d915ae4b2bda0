"""Jobs for tests of the service, in which the model matters little."""

from tests import cases

AGE_COST = 0.00346204
HEALTHY = {"components": {"part": {"mode": "healthy", "age": 100}}}


def quick(**fields):
    return {"kind": "solve", "model": cases.model("age-replacement"), "options": {"baselines": False}} | fields


def slow(**fields):
    """A solve that takes minutes and little memory."""
    model = cases.model("age-replacement", {"objective.horizon": 50_000})
    compare = {f"after {delay}": {"visit_on": "failure", "delay": delay} for delay in range(1_000)}
    return quick(model=model, compare=compare, options={"tolerance": 1e-8}) | fields


def sweep(vary, **fields):
    return quick(kind="sweep", vary=vary) | fields


def pointers(response):
    """Those of a 422."""
    assert (response.status_code, response.headers["content-type"]) == (422, "application/problem+json"), response.text
    return sorted(error["pointer"] for error in response.json()["errors"])
