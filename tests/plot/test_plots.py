import numpy as np
import pytest
from matplotlib import pyplot

import hawkesfield as hf
from support import table_system, uneven_system

SYSTEM = uneven_system(banks=["$x^$", "B", "C"], shocks=hf.Poisson(4), shock_size=-0.05)
RESULT = hf.simulate(SYSTEM, paths=2000, seed=1, keep_paths=2)


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label)


def test_trajectories_show_the_mean_the_shocks_and_the_level(ax):
    assert hf.plot.trajectories(RESULT, ax, path=1) is ax
    kept = RESULT.kept_paths
    assert line(ax, "mean of all banks").get_ydata() == pytest.approx(kept.reserves[1].mean(axis=1))
    assert line(ax, "shock").get_xdata() == pytest.approx(np.ceil(kept.shocks(1).time * 100) / 100)
    assert line(ax, "default level").get_ydata()[0] == -0.4


def test_curves_show_their_estimates_under_literal_labels(ax):
    hf.plot.default_counts(RESULT, ax, label="$x^$")
    hf.plot.mean_reserve(RESULT, ax, label="mean")
    assert ax.lines[0].get_ydata().tolist() == RESULT.default_counts.value.tolist()
    assert line(ax, "mean").get_ydata().tolist() == RESULT.mean_reserve.value.tolist()


def test_banks_are_ranked_under_their_own_names(ax):
    hf.plot.default_probability(RESULT, ax)
    names = [label.get_text() for label in ax.get_yticklabels()]
    widths = [bar.get_width() for bar in ax.patches]
    assert widths == [RESULT.default_probability[name].value for name in names]
    assert widths == sorted(RESULT.default_probability.value, reverse=True)


def test_a_plot_makes_its_own_axes():
    ax = hf.plot.default_counts(hf.simulate(table_system(), paths=500, seed=1), log=True)
    assert ax.get_yscale() == "log"
    pyplot.close(ax.figure)


def test_a_plot_says_what_it_needs(ax):
    with pytest.raises(hf.InputError, match="keep_paths"):
        hf.plot.trajectories(hf.simulate(uneven_system(), paths=2), ax)
    with pytest.raises(hf.InputError, match=r"result of hf\.simulate"):
        hf.plot.mean_reserve(uneven_system(), ax)


def test_events_stand_under_their_intensity_and_its_expectation(ax):
    events = hf.simulate_events(hf.MeanFieldHawkes(1, 1, 2), horizon=5, seed=1, banks=2)
    hf.plot.events(events, ax)
    assert line(ax, "event").get_xdata().tolist() == events.times(0).tolist()
    assert line(ax, "expectation").get_ydata()[[0, -1]] == pytest.approx([2, 4 - 2 * np.exp(-5)])
    assert (
        np.count_nonzero(np.diff(line(ax, "this path").get_ydata()) > 0.999) == events.counts.sum()
    )


def test_survival_curves(ax):
    hf.plot.survival(hf.DynamicContagion(2, 1, 0, 0, 0), ax, horizon=3, default_probability=[0.1])
    times, survival = line(ax, "10% of events cause default").get_data()
    assert survival == pytest.approx(np.exp(-0.2 * times))


def test_dependence_plots_show_the_two_banks(ax):
    result = hf.simulate(SYSTEM, paths=2000, seed=1, indicators=["final_reserves"])
    hf.plot.tail_dependence(result, ax, banks=("C", "B"))
    levels, chances = line(ax, "simulated").get_data()
    assert chances.tolist() == result.tail_dependence(levels, (2, 1)).value.tolist()
    hf.plot.scatter(result, ax, banks=("$x^$", "C"), label="points")
    assert line(ax, "points").get_ydata().tolist() == result.final_reserves[:, 2].tolist()
    assert ax.get_xlabel() == "$x^$"


@pytest.mark.filterwarnings("ignore:a few of the 20 common paths")
def test_a_run_and_its_limits_over_time(ax):
    result = hf.simulate(table_system(), paths=50, seed=1, indicators=["default_times"])
    random = hf.mean_field_limit(table_system(common_noise=0.5), paths=20, seed=1)
    for label, each in enumerate([result, hf.mean_field_limit(table_system()), random]):
        hf.plot.systemic_risk_over_time(each, ax, label=str(label))
        assert line(ax, str(label)).get_ydata()[-1] == pytest.approx(float(each.systemic_risk))
    hf.plot.default_fraction(random, ax, label="tail")
    shares, chances = line(ax, "tail").get_data()
    assert chances[50] == (random.default_fractions > shares[50]).mean()


def test_the_tornado_has_the_largest_effect_on_top(ax):
    found = hf.sensitivities(table_system(banks=20), paths=2000, seed=1)
    hf.plot.tornado(found, ax)
    assert ax.get_yticklabels()[0].get_text() in ("reserves", "volatility")
    widths = [abs(bar.get_width()) for bar in ax.patches[: len(found)]]
    assert widths == sorted(found.summary()["effect"].abs(), reverse=True)
