import pickle

import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield._base.laws import Law
from support import assert_agrees, mean_of

NATIVE = [
    stats.uniform(-1, 3), stats.expon(1, scale=2), stats.norm(loc=-1, scale=0.5),
    stats.lognorm(0.7, scale=2), stats.gamma(0.3), stats.gamma(a=4.5, loc=1), stats.erlang(3),
    stats.beta(0.5, 3), stats.beta(2, 2, 1, 4), stats.weibull_min(1.7, scale=3), stats.pareto(2.5),
]  # fmt: skip
TABULATED = [
    stats.t(3), stats.cauchy(), stats.triang(0.3), stats.genpareto(0.4), stats.chi2(0.5),
    stats.truncnorm(-1, 2), stats.dweibull(3),
    stats.rv_histogram(([1, 0, 3], [0.0, 1, 2, 4]), density=False)(),
]  # fmt: skip
DISCRETE = [
    stats.poisson(3), stats.poisson(1e5), stats.binom(5, 0.2, loc=-1), stats.zipf(3),
    stats.rv_discrete(values=([-0.5, 0.25, 7], [0.2, 0.5, 0.3]))(),
]  # fmt: skip


def named(law):
    return law.dist.name


def draws(law):
    return Law(law, "law").engine.sample(500_000, 1)


@pytest.mark.parametrize("law", NATIVE + TABULATED, ids=named)
def test_continuous_draws_follow_their_law(law):
    sample = draws(law)
    assert stats.kstest(sample, law.cdf).pvalue > 2e-4
    assert stats.kstest(sample + 0.02 * stats.iqr(sample), law.cdf).pvalue < 1e-6
    tails = np.array([sample < law.ppf(2e-4), sample > law.isf(2e-4)]).T
    assert_agrees(mean_of(tails), 2e-4, cap=2.5e-5, unlike=0)


@pytest.mark.parametrize("law", DISCRETE, ids=named)
def test_discrete_draws_follow_their_law(law):
    sample, cuts = draws(law), law.ppf([0.1, 0.5, 0.6])
    assert law.pmf(np.unique(sample)).all()
    assert_agrees(
        mean_of(sample[:, None] <= cuts),
        law.cdf(cuts),
        cap=8e-4,
        unlike=law.cdf(cuts - 1 - stats.iqr(sample) / 50),
    )


@pytest.mark.parametrize("law", TABULATED, ids=named)
def test_a_table_has_its_stated_accuracy(law):
    lefts, widths, weights = Law(law, "law").cells
    for share in (0.21, 0.5, 0.87):
        tabulated = np.cumsum(weights) - (1 - share) * weights
        assert np.abs(tabulated - law.cdf(lefts + share * widths)).max() < 1e-7


def test_a_weighted_sample():
    sample = draws(hf.Empirical([2, -1, 5], weights=[1, 3, 0]))
    assert set(sample) == {2, -1}
    assert_agrees(mean_of(sample), -0.25, cap=0.002, unlike=0.5)


def test_a_tail_too_heavy_to_tabulate_is_refused():
    system = hf.BankSystem(1, 1.0, shocks=hf.Poisson(1), shock_marks=stats.zipf(1.5))
    with pytest.raises(hf.InputError, match="shock_marks cannot be tabulated"):
        hf.simulate(system)


def own(law, *shapes):
    """The same law, as a user's subclass whose moments are not known."""
    return Law(type("Own", (type(law),), {})(a=law.a, name="own")(*shapes), "the jump")


def test_moments_count_the_tail_beyond_the_table():
    with pytest.warns(hf.HawkesfieldWarning, match="the jump has so heavy a tail"):
        assert own(stats.lomax, 1.1).mean == pytest.approx(10, rel=2e-3)
    assert own(stats.lomax, 0.9).mean == own(stats.t, 2).mean_square == np.inf
    assert own(stats.zipf, 2.5).mean_square == np.inf
    assert own(stats.lomax, 4).mean_square == pytest.approx(1 / 3, rel=1e-3)
    assert own(stats.t, 3).mean == pytest.approx(0, abs=1e-6)
    assert own(stats.poisson, 1e-6).mean == pytest.approx(1e-6)
    assert own(stats.norm).mean_square == pytest.approx(1, rel=1e-4)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="this SciPy has no mixtures")
def test_a_pickled_mixture_keeps_its_normals():
    law = stats.Mixture([stats.Normal(), stats.Normal(mu=2, sigma=3)], weights=[0.4, 0.6])
    system = hf.BankSystem(2, 1.0, shocks=hf.Poisson(1.0), shock_marks=law)
    assert pickle.loads(pickle.dumps(system)).shock_marks.mean() == pytest.approx(1.2)
