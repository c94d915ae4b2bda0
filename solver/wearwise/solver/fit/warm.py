"""Compiles the fit's kernels ahead of the first job."""

import numpy as np

from wearwise.solver.fit.filtering import FINE, filter_runs


def warm_up() -> None:
    one = np.ones(1)
    filter_runs(np.arange(2), one, one > 0, one, one, one, one, one, 1.0, FINE, np.zeros(1))
