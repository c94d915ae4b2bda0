"""Any text is refused with a `FormulaError`, or gives numbers. `scripts/fuzz` runs this."""

import sys

import atheris
import numpy as np

with atheris.instrument_imports(include=["wearwise.solver.formula"]):
    from wearwise.solver.formula import evaluation, syntax

WORDS = [*syntax.FUNCTIONS, *"x 1 0.5 1e308 + - * / ** ( ) , < <= == and or not".split()]  # noqa: SIM905


def try_one(data):
    # Raw bytes seldom get past the tokeniser, so half the inputs are read as a string of words.
    text = " ".join(WORDS[byte % len(WORDS)] for byte in data[1:]) if data[:1] > b"\x7f" else data[1:].decode("latin-1")
    try:
        tree = syntax.parse(text)
    except syntax.FormulaError:
        return
    evaluation.jumps_in(tree)
    if not syntax.calls(tree, "rul_quantile"):
        assert isinstance(evaluation.substituted(tree, dict.fromkeys(syntax.names(tree), 2.0)), float)
        assert evaluation.evaluate(tree, dict.fromkeys(syntax.names(tree), np.array([-1.0, 0, 2]))).dtype == np.float64


if __name__ == "__main__":
    atheris.Setup(sys.argv, try_one)
    atheris.Fuzz()
