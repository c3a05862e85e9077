"""The likelihood of the moves against plain code, and its gradient against differences."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from hawkesfield.capital.law import NODE_SPACING
from hawkesfield.capital.likelihood import CONSTANTS, PLACE, Likelihood, effects_of
from hawkesfield.capital.moves import Moves, Observation
from hawkesfield.capital.priors import prior_of_constants
from hawkesfield.capital.reading import read_report_panel
from oracles.capital import simulate_reports


@pytest.fixture(scope="module")
def likelihood():
    """With every kind of row: skipped reports, closures and huge gains."""
    reports, closures, _ = simulate_reports(
        120, 6, 3, baseline=1.0, large_loss_size=0.03, gain_size=0.03
    )
    moves = Moves(read_report_panel(reports, closures)[0], 0.02)
    assert set(moves.observations) == set(Observation)
    found = Likelihood(moves, 2)
    found.mean_excitation = np.linspace(0.5, 2, 6)
    return found


def parameters_for(likelihood, seed):
    random = np.random.default_rng(seed)
    parameters = np.append(prior_of_constants(4)[0], np.zeros(18)) + random.normal(
        0, 0.2, likelihood.size
    )
    parameters[[PLACE["lending_rate"], PLACE["mean_field"], PLACE["severity"]]] = 0.01, 0.3, 0.4
    return parameters


def move_laws(value, large, gain, counts):
    """By count, the chance of each cell of a fine grid, by direct convolution."""
    edges = np.arange(-200, 100.01, 0.05) - 0.025
    losses = [
        stats.expon(scale=value[name]).sf(-edges) for name in ("loss_size", "large_loss_size")
    ]
    below = (1 - gain) * ((1 - large) * losses[0] + large * losses[1])
    mark = np.diff(below + gain * stats.expon(scale=value["gain_size"]).cdf(edges))
    laws = [np.diff(stats.norm.cdf(edges, scale=value["volatility"]))]
    while len(laws) < counts:
        laws.append(np.convolve(laws[-1], mark)[4000 : 4000 + mark.size])
    return edges, np.array(laws)


def plain_log_likelihood(likelihood, parameters):
    moves, constant = likelihood.moves, dict(zip(CONSTANTS, parameters, strict=False))
    value, counts = {name: np.exp(each) for name, each in constant.items()}, np.arange(16)
    seasons = [[constant[name]] for name in ("season", "large_loss_season", "gain_season")]
    frailty, large, gain = effects_of(parameters) + seasons * moves.is_year_end
    shares = special.expit([large + constant["large_loss_share"], gain + constant["gain_share"]])
    tables = [move_laws(value, *each, counts.size) for each in shares.T]
    alpha, total = value["branching"] * value["decay"], 0.0
    for row, period in enumerate(moves.periods):
        if row in moves.starts:
            belief = value["initial_mean"], value["initial_mean"] ** 2 * value["initial_dispersion"]
        factor = np.exp(frailty[period])
        baseline = value["baseline"] * (
            1 + constant["mean_field"] * likelihood.mean_excitation[period]
        )

        def change(_, now, factor=factor, baseline=baseline):
            fading, rate = value["decay"] - alpha * factor, factor * (baseline + now[0])
            return [
                alpha * factor * baseline - fading * now[0],
                rate,
                alpha**2 * rate - 2 * fading * now[2],
                factor * now[2] - fading * now[3] + alpha * rate,
                2 * factor * now[3] + rate,
            ]

        start = [belief[0], 0, belief[1], 0, 0]
        mean, shocks, variance, joint, spread = integrate.solve_ivp(
            change, (0, 1), start, rtol=1e-7
        ).y[:, -1]
        belief, seen = (mean, variance), moves.observations[row]
        if seen == Observation.NOTHING:
            continue
        scale = np.exp(constant["severity"] * moves.recent_losses[row])
        move = (
            moves.values[row] - constant["earnings"] - constant["lending_rate"] * moves.gaps[row]
        ) / scale
        edges, laws = tables[period]
        if seen == Observation.EXACT:
            chances = [
                np.interp(move, edges[1:] - 0.025, law) / 0.05 * NODE_SPACING / scale
                for law in laws
            ]
        else:
            chances = np.array([np.interp(move, edges[1:], law.cumsum()) for law in laws])
            chances = chances if seen == Observation.AT_MOST else 1 - chances
        weights = stats.nbinom.pmf(counts, shocks**2 / (spread - shocks), shocks / spread) * chances
        total += np.log(weights.sum())
        after, slope = np.average(counts, weights=weights), joint / spread
        left = np.average((counts - after) ** 2, weights=weights)
        belief = mean + slope * (after - shocks), variance - slope * joint + slope**2 * left
    return total


def test_the_likelihood_agrees_with_plain_code(likelihood):
    parameters = parameters_for(likelihood, 0)
    found = likelihood.evaluate(parameters)
    assert found == pytest.approx(plain_log_likelihood(likelihood, parameters), abs=0.1)
    parameters[PLACE["branching"]] += 0.1
    assert abs(likelihood.evaluate(parameters) - found) > 1


@pytest.mark.parametrize("seed", range(2))
def test_the_gradient_is_exact(likelihood, seed):
    parameters = parameters_for(likelihood, seed)
    steps = 1e-5 * np.eye(parameters.size)
    slopes = [
        (likelihood.evaluate(parameters + at) - likelihood.evaluate(parameters - at)) / 2e-5
        for at in steps
    ]
    likelihood.evaluate(parameters)
    np.testing.assert_allclose(
        likelihood.period_gradients().sum(axis=0), slopes, rtol=1e-5, atol=1e-4
    )


def test_the_threads_change_no_bit(likelihood):
    alone = Likelihood(likelihood.moves, 1)
    alone.mean_excitation, parameters = likelihood.mean_excitation, parameters_for(likelihood, 0)
    assert alone.evaluate(parameters) == likelihood.evaluate(parameters)
    assert np.array_equal(alone.information(), likelihood.information())
