"""What each kind of fit says, in a few sentences."""

import math

import numpy as np

from ..calibration.hawkes import HawkesFit
from ..calibration.mean_reserve import MeanReserveFit
from ..calibration.panel import SystemFit
from .answers import leaders
from .finding import Says, Topic
from .words import counted, percent, rounded

# In AIC, and as the p-value below which the events reject the model.
CLEAR_LEAD, LEAST_P_VALUE = 10, 0.05


def _notes(count: int) -> str:
    return f"; read the note{'s' * (count > 1)} below the parameters first." if count else "."


def events_answer(fit: HawkesFit) -> Says:
    unit, lead = fit._histories.unit or "time unit", fit.poisson_aic - fit.aic
    p_value = fit.rescaling_test.p_value
    verdict = "reject" if p_value < LEAST_P_VALUE else "do not reject"
    test = "below 0.001" if p_value < 0.001 else f"of {p_value:.2g}"
    says: dict[Topic, str] = {
        "title": f"Contagion in {counted(fit.events, 'event')}",
        "chance": f"The events {'cluster' if lead > CLEAR_LEAD else 'do not clearly cluster'}: "
        f"the fit with excitation has an AIC that is {abs(lead):,.0f} "
        f"{'better' if lead > 0 else 'worse'} than that of independent events, where "
        f"{CLEAR_LEAD} would be a clear lead.",
        "cost": f"The fit puts about {fit.triggered_share:.0%} of them down to earlier events, and "
        f"each causes about {fit.branching_ratio:.2g} more"
        + ", so that the process would run away" * fit.explosive
        + ".",
        "contagion": f"The gaps between events {verdict} this model, with a p-value {test}"
        + _notes(len(fit.notes)),
    }
    if lead <= CLEAR_LEAD:
        says["cost"] = f"The {fit.triggered_share:.0%} of them that seem excited may be chance."
    elif fit.scales == 1:
        half_life = math.log(2) / float(fit.decay)
        error = half_life * float(fit.stderr["decay"]) / float(fit.decay)
        fading = f", and its effect halves in {rounded(half_life, error)} {unit}s."
        says["cost"] = says["cost"].removesuffix(".").replace("events, and", "events;") + fading
    if np.ndim(fit.excitation) >= 2 and lead > CLEAR_LEAD:
        decays = np.reshape(fit.decay, (-1, 1, 1))
        caused = (np.reshape(fit.excitation, (fit.scales, -1, np.size(fit.baseline))) / decays).sum(
            (0, 1)
        )
        if named := leaders(fit.process.banks or 1, caused, lambda at: f"about {caused[at]:.2g}"):
            says["banks"] = f"The most further events follow one at {named}."
    return says


def mean_reserve_answer(fit: MeanReserveFit) -> Says:
    unit = fit._unit if fit._given_times.dtype.kind == "M" else "time unit"
    return {
        "title": f"Drift and contagion in a series of {counted(fit.values.size, 'value')}",
        "chance": f"The fitted mean starts at about {rounded(fit.start)}, and shocks first move it "
        f"by about {fit.drift:.2g} a {unit}.",
        "cost": f"With excitation the curve misses the values by {rounded(fit.rmse)} (root mean "
        f"square), where a straight line, which has none, misses by {rounded(fit.poisson_rmse)}.",
        "contagion": "One series gives no standard errors"
        + ", and a parameter is at the end of its range" * fit.on_boundary
        + ", so this describes the past and does not measure contagion"
        + _notes(len(fit.notes)),
    }


def panel_answer(fit: SystemFit) -> Says:
    def shown(name: str) -> str:
        return rounded(fit.parameters[name], fit.stderr[name])

    found = fit.parameters
    shocks = "No shocks stand out from that noise."
    if "baseline" in found:
        shocks = (
            f"The fit finds {counted(int(fit.shocked.sum()), 'shock')}, at a baseline rate of "
            f"{shown('baseline')} for each bank and time unit."
        )
    contagion = "The panel shows no clear contagion between shocks"
    if "excitation" in found:
        ratio = found["excitation"] / found["decay"]
        contagion = f"Each shock causes roughly {ratio:.1g} more, which is the contagion"
    shared = found["common_noise"]
    correlation = percent(shared**2, 2 * abs(shared) * fit.stderr["common_noise"])
    return {
        "title": f"Lending, noise and shocks of {counted(fit.system.bank_count, 'bank')}",
        "chance": f"Lending pulls each bank towards the mean reserve at a rate of "
        f"{shown('lending_rate')} for each time unit.",
        "cost": f"A bank's reserve has a volatility of {shown('volatility')}, and two banks' "
        f"noises have a correlation of {correlation}.",
        "banks": shocks,
        "contagion": contagion + _notes(len(fit.notes)),
    }
