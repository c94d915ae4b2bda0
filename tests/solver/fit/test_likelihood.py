"""The likelihoods against brute force that uses only scipy's laws and the unit model's parameters."""

import math

import numpy as np
import pytest
from scipy import integrate, signal, stats

from tests.solver.fit import fleets
from wearwise.solver.control import Control
from wearwise.solver.fit.life import life_quantile, mean_life
from wearwise.solver.fit.likelihood import Wear, log_likelihood
from wearwise.solver.fit.processes import PROCESSES
from wearwise.solver.fit.steps import Steps


def law(process, truth, exposure, factor=1.0):
    if process == "gamma":
        return stats.gamma(truth["shape"] * exposure, scale=factor / truth["rate"])
    if process == "inverse_gaussian":
        shape = truth["shape"] * exposure**2
        return stats.invgauss(truth["mean"] * factor * exposure / shape, scale=shape)
    return stats.norm(truth["drift"] * factor * exposure, truth["volatility"] * np.sqrt(exposure))


def wear_of(process, truth):
    one = law(process, truth, 1.0)
    extras = (truth.get("time_exponent", 1), truth.get("cv", 0), truth.get("noise_sd", 0))
    return Wear(PROCESSES[process], one.mean(), one.std(), *extras)


def one_run(process, truth, each, seed=1, resolution=0.0):
    _, ages, levels = (np.array(column) for column in zip(*fleets.readings(process, truth, 1, each, seed), strict=True))
    levels = np.round(levels / resolution) * resolution if resolution else levels
    zeros = np.zeros(each, dtype=np.int64)
    first = np.arange(each) == 0
    steps = Steps(
        zeros, np.diff(levels), ages[:-1], ages[:-1], np.diff(ages), first, zeros > 0, zeros, 1, 1, resolution
    )
    return steps, np.diff(ages ** truth.get("time_exponent", 1)), levels[1:]


def over_factors(truth, given, count):
    if "cv" not in truth:
        return math.log(given(1.0))
    sigma = math.sqrt(math.log(1 + truth["cv"] ** 2))
    logs = np.linspace(-5.5, 5.5, count) * sigma - sigma**2 / 2
    return math.log(
        np.trapezoid([given(math.exp(x)) for x in logs] * stats.norm.pdf(logs, -(sigma**2) / 2, sigma), logs)
    )


def on_a_grid(process, truth, exposures, levels, factor=1.0):
    """A forward filter on cells of a hundredth of the noise."""
    noise = truth["noise_sd"]
    cell = noise / 100
    count = int((np.abs(levels).max() + 8 * noise) / cell)
    wear = np.arange(-count, count + 1) * cell
    mass = (wear == 0) * 1.0
    for exposure, level in zip(exposures, levels, strict=True):
        kernel = np.diff(law(process, truth, exposure, factor).cdf(np.append(wear, wear[-1] + cell) - cell / 2))
        mass = signal.fftconvolve(mass, kernel, "same").clip(0) * stats.norm.pdf(level, wear, noise)
    return mass.sum()


@pytest.mark.parametrize("process", fleets.WEAR)
@pytest.mark.parametrize("extras", [{}, {"cv": 0.2, "time_exponent": 1.4}, {"cv": 1.0, "time_exponent": 0.6}])
def test_exact_readings(process, extras):
    truth = fleets.WEAR[process] | extras
    steps, exposures, _ = one_run(process, truth, 6)
    expected = over_factors(truth, lambda z: law(process, truth, exposures, z).pdf(steps.gain).prod(), 201)
    assert log_likelihood(wear_of(process, truth), steps, Control()) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("process", "truth"),
    [
        ("gamma", {"shape": 3, "rate": 6, "noise_sd": 0.3}),
        ("gamma", {"shape": 0.15, "rate": 1, "noise_sd": 0.1}),
        ("gamma", {"shape": 0.5, "rate": 10, "noise_sd": 0.2, "time_exponent": 0.6}),
        ("gamma", {"shape": 200, "rate": 400, "noise_sd": 0.2}),
        ("inverse_gaussian", {"mean": 0.5, "shape": 1.5, "noise_sd": 0.1}),
        ("inverse_gaussian", {"mean": 0.2, "shape": 0.02, "noise_sd": 0.15}),
        ("wiener", {"drift": 0.5, "volatility": 0.3, "noise_sd": 0.3, "time_exponent": 1.2}),
    ],
)
def test_noisy_readings(process, truth):
    steps, exposures, levels = one_run(process, truth, 30)
    expected = math.log(on_a_grid(process, truth, exposures, levels))
    assert log_likelihood(wear_of(process, truth), steps, Control()) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("process", fleets.WEAR)
def test_noisy_readings_of_units_that_differ(process):
    truth = fleets.WEAR[process] | {"cv": 0.4, "noise_sd": 0.4}
    steps, exposures, levels = one_run(process, truth, 5)
    expected = over_factors(truth, lambda z: on_a_grid(process, truth, exposures, levels, z), 31)
    assert log_likelihood(wear_of(process, truth), steps, Control()) == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("process", fleets.WEAR)
def test_vanishing_noise_gives_the_exact_likelihood(process):
    truth = fleets.WEAR[process]
    steps, exposures, _ = one_run(process, truth, 20)
    noisy = log_likelihood(wear_of(process, truth | {"noise_sd": 1e-6}), steps, Control())
    assert noisy == pytest.approx(law(process, truth, exposures).logpdf(steps.gain).sum(), abs=1e-4)


@pytest.mark.parametrize("process", fleets.WEAR)
def test_repeated_readings_are_taken_as_rounded(process):
    truth, resolution = fleets.WEAR[process], 1.0
    steps, exposures, _ = one_run(process, truth, 8, resolution=resolution)
    assert (steps.gain == 0).any()

    def chance(gain, exposure):  # the first reading's true level lies anywhere within its rounding
        cdf = law(process, truth, exposure).cdf
        return integrate.quad(lambda slack: cdf(gain + slack) - cdf(gain + slack - resolution), 0, resolution)[0]

    expected = sum(math.log(chance(*step)) for step in zip(steps.gain, exposures, strict=True))
    assert log_likelihood(wear_of(process, truth), steps, Control()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("process", fleets.WEAR)
def test_lifetime_is_that_of_simulated_paths(process):
    truth = fleets.WEAR[process] | {"cv": 0.3, "time_exponent": 1.3}
    random, ages = np.random.default_rng(0), np.linspace(0, 20, 1001)
    wear = fleets.gains(process, truth, ages, fleets.factor(truth, random, (8000, 1)), random).cumsum(axis=1)
    lives = ages[1:][(wear >= 4).argmax(axis=1)] - 0.01
    model = wear_of(process, truth)
    assert mean_life(model, 4) == pytest.approx(lives.mean(), rel=0.015)
    for share in (0.05, 0.5, 0.95):
        assert life_quantile(model, 4, share) == pytest.approx(np.quantile(lives, share), rel=0.03)


def test_mean_life_of_wiener_wear_is_the_limit_over_the_drift():
    assert mean_life(Wear(PROCESSES["wiener"], 0.5, 2.0), 3) == pytest.approx(6, rel=1e-6)
