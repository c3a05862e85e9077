"""Keep the bias of the steps within each figure's error, or warn that it is not.

Losses wait for the end of a step, so with spillovers the bias is in proportion to the step. A pilot
on a quarter of the steps sees four times the bias at a quarter of the cost, and is scaled down.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._base.checks import Floats
from .._base.errors import LimitError, warn
from .._base.estimate import Estimate
from ..runs.options import DEFAULT_PATHS, Options
from ..runs.settings import MAX_STEPS, Resources, Settings
from ..runs.tally import Totals
from .pilot import PILOT_SEEDS, StepBiasPilot, bias_order, fewest_pilot_steps
from .schemes import SCHEMES, steps_for_terms

if TYPE_CHECKING:
    from .system import BankSystem

COARSENING = 4
# Automatic steps aim at a bias of this share of a default run's standard error. They grow by at
# most this factor, and to at most this many bank-steps for a path.
AIMED_BIAS, MOST_GROWTH, MOST_PATH_WORK = 0.5, 16, 2 * 10**6
# The paths and the bank-steps of the pilot that chooses them.
CHOICE_PATHS, CHOICE_WORK = 10_000, 10**7
# Shares of a run's paths: for a first look on fewer steps, for a measurement on its own steps, and
# the most for one that is in doubt.
SCREENING_SHARE, MEASURING_SHARE, SETTLING_SHARE = 1 / 16, 1 / 4, 2
# Bank-steps: below the first a pilot may have as many paths as its run, and it stops at the second.
FREE_WORK, MOST_WORK = 10**6, 2 * 10**9
FEWEST_PATHS = 32
# Below this share of the steps that a term asks for, halving them shows little of their bias.
BLIND_SHARE = 0.1
# In its own standard errors: a bias that is worth a closer look, and one that is beyond doubt.
SUSPECT, CERTAIN = 2.0, 3.5
# The engine draws its noise in single precision.
ROUNDING = 1e-6


def _coarse_steps(system: "BankSystem", settings: Settings) -> int:
    return fewest_pilot_steps(system, replace(settings, steps=settings.steps // COARSENING))


def steps_for_spillovers(system: "BankSystem", settings: Settings, resources: Resources) -> int:
    """The settings' steps, doubled as often as spillovers and terms need and the cost allows.

    Neither the seed nor the paths of the run enter, so a longer run extends a shorter one.
    """
    steps, banks = settings.steps, system.bank_count
    most = min(MOST_GROWTH * steps, MOST_PATH_WORK // banks, MAX_STEPS)
    if (
        not (system.active_spillovers or system.terms)
        or settings.monitoring == "grid"
        or most < 2 * steps
    ):
        return steps
    while steps < steps_for_terms(system, settings.horizon) and 2 * steps <= most:
        steps *= 2
    coarse = min(_coarse_steps(system, settings), steps + steps % 2)
    paths = min(max(CHOICE_WORK // (banks * coarse), FEWEST_PATHS), CHOICE_PATHS)
    fixed = replace(settings, steps=coarse, paths=paths, seed=0).with_other_seed(PILOT_SEEDS)
    try:
        pilot = StepBiasPilot(system, fixed, resources)
        pilot.extend(paths)
    except LimitError:
        # The run may be within its limits all the same, and if not it says so in its own terms.
        return steps
    aim = AIMED_BIAS * pilot.stderrs(DEFAULT_PATHS)[pilot.headline]
    while 2 * steps <= most:
        biases = pilot.biases(steps)[pilot.headline]
        if np.all(np.abs(biases.value) <= np.maximum(aim, SUSPECT * biases.stderr)):
            break
        steps *= 2
    return steps


def _extend(pilot: StepBiasPilot, banks: int, run_paths: int, share: float) -> None:
    work = banks * pilot.steps
    paths = max(share * run_paths, min(run_paths, FREE_WORK / work))
    pilot.extend(max(min(paths, MOST_WORK / work), FEWEST_PATHS))


def _is_undecided(pilot: StepBiasPilot, steps: int, run_paths: int) -> bool:
    """Whether a headline figure seems to have a bias beyond its error, but not beyond doubt."""
    biases, errors = pilot.biases(steps)[pilot.headline], pilot.stderrs(run_paths)[pilot.headline]
    sizes, doubts = np.abs(biases.value), biases.stderr
    return bool(np.any((sizes > np.maximum(errors, doubts)) & (sizes <= CERTAIN * doubts)))


def _pilot_of_run(system: "BankSystem", options: Options, paths: int) -> StepBiasPilot:
    settings, banks = options.settings.first(paths).with_other_seed(PILOT_SEEDS), system.bank_count
    steps, resources = settings.steps, options.resources.for_pilot()
    if isinstance(options.pilot, StepBiasPilot):
        pilot = options.pilot
    else:
        if (coarse := _coarse_steps(system, settings)) <= steps / 2:
            pilot = StepBiasPilot(system, replace(settings, steps=coarse), resources)
            _extend(pilot, banks, paths, SCREENING_SHARE)
            biases = pilot.biases(steps)
            harmless = np.maximum(pilot.stderrs(paths), SUSPECT * biases.stderr)
            if np.all(np.abs(biases.value) <= harmless):
                return pilot
        pilot = StepBiasPilot(system, replace(settings, steps=steps + steps % 2), resources)
    _extend(pilot, banks, paths, MEASURING_SHARE)
    most = min(SETTLING_SHARE * paths, MOST_WORK / (banks * pilot.steps))
    while pilot.paths < most and _is_undecided(pilot, steps, paths):
        pilot.extend(min(2 * pilot.paths, most))
    return pilot


def _with_finer_levels(
    biases: Estimate[Floats], system: "BankSystem", options: Options, paths: int
) -> Estimate[Floats]:
    """Few steps and half as many can both miss the moments in which a loss would fell a bank.

    So sum the differences between the levels up to the usual steps, each on half the paths of the
    one before. Where that shows a larger bias beyond doubt, it stands.
    """
    settings = options.settings.first(paths)
    usual = (
        system.choose_steps(settings.horizon, None, settings.scheme)
        if system.active_spillovers
        else 0
    )
    value = variance = np.zeros_like(biases.value)
    steps = settings.steps
    while 2 * steps <= usual:
        steps *= 2
        level = replace(settings, steps=steps).with_other_seed(PILOT_SEEDS + steps)
        pilot = StepBiasPilot(system, level, options.resources.for_pilot())
        _extend(pilot, system.bank_count, paths, MEASURING_SHARE * settings.steps / steps)
        gap = pilot.differences()
        value, variance = value + gap.value, variance + gap.stderr**2
    is_missed = np.abs(value) - np.abs(biases.value) > CERTAIN * np.sqrt(
        variance + biases.stderr**2
    )
    stderr = np.where(is_missed, np.sqrt(variance), biases.stderr)
    return Estimate(np.where(is_missed, value, biases.value), stderr, biases.paths)


def _warn_if_coarse_for_terms(system: "BankSystem", settings: Settings) -> None:
    for term in system.terms:
        fewest = term.steps_for_order(system, settings.horizon)
        if settings.steps < BLIND_SHARE * fewest:
            remedy = f"use steps={fewest:.0f} or more, or " if fewest <= MAX_STEPS else ""
            warn(
                f"steps={settings.steps} is too coarse to measure the bias, which may be large: "
                f'{term.coarse_effect}; {remedy}set monitoring="grid" if these steps are meant'
            )


def measure_biases(system: "BankSystem", options: Options, paths: int) -> Estimate[Floats] | None:
    """By figure, for a finished run of this many paths with a tolerance or with spillovers."""
    settings = options.settings
    if options.tolerance is None:
        if (
            settings.monitoring == "grid"
            or paths < FEWEST_PATHS
            or not (system.has_feedback or system.terms)
        ):
            return None
        _warn_if_coarse_for_terms(system, settings)
        pull = system.coefficients(settings.horizon).largest_pull(settings.steps)
        # Such steps have had their warning, and half as many could be unstable.
        if 4 * pull > SCHEMES[settings.scheme].highest_pulls(system)[1]:
            return None
    try:
        biases = _pilot_of_run(system, options, paths).biases(settings.steps)
        return _with_finer_levels(biases, system, options, paths)
    except LimitError as error:
        # The run is finished, and must not be lost.
        warn(f"the bias of the steps is not known, because its pilot met a limit: {error}")
        return None


def bias_totals(system: "BankSystem", options: Options, paths: int) -> Totals:
    """As a result keeps them: the pilot's paths, then the biases and their errors."""
    totals = {}
    if options.pilot:
        bias = options.pilot.bias
        totals["step_bias"] = np.array([bias.value, bias.stderr, bias.paths])
    if (biases := measure_biases(system, options, paths)) is not None:
        totals["step_biases"] = np.concatenate([[biases.paths], biases.value, biases.stderr])
    return totals


def warn_if_biased(
    system: "BankSystem",
    settings: Settings,
    name: str,
    figure: Estimate[float],
    bias: Estimate[float],
) -> None:
    size, error = abs(bias.value), max(figure.stderr, ROUNDING * abs(figure.value))
    if not size > max(CERTAIN * bias.stderr, error + bias.stderr):
        return
    excess = size / (error or ROUNDING) / AIMED_BIAS
    needed = settings.steps * excess ** (1 / bias_order(system, settings))
    unit = 10 ** math.floor(math.log10(needed))
    needed = math.ceil(needed / unit) * unit
    remedy = f"use steps={needed} or more" if needed <= MAX_STEPS else "more steps lessen it"
    warn(
        f"steps={settings.steps} leaves a bias: {name} may be too "
        f"{'high' if bias.value > 0 else 'low'} by about {size:.2g}, and its standard error is "
        f"{figure.stderr:.2g}; {remedy}"
    )


def check_bias_of_risk(system: "BankSystem", options: Options, risk: Estimate[float]) -> None:
    """For a run that gives no result of its own. A tolerance has bounded this bias already."""
    biases = None if options.tolerance else measure_biases(system, options, risk.paths)
    if biases is not None:
        warn_if_biased(system, options.settings, "systemic_risk", risk, biases[0])
