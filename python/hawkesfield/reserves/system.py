"""The model of a banking system."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Self, get_args

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import (
    Banks,
    broadcast_to_banks,
    checked_banks,
    count_of,
    inferred_banks,
    per_banks,
    required_banks,
)
from .._base.checks import BanksLike, Floats, PerBank, PerBankLike
from .._base.errors import InputError
from .._base.laws import RandomQuantity
from .._base.model import is_csr
from .._base.parameters import Parameters
from .._base.parts import PerBankPart, select_values
from ..network.spillovers import Spillover, named_by
from ..runs.defaults import crisis_size
from ..runs.options import Options
from ..runs.settings import Resources, SchemeName, Settings, checked_horizon
from ..runs.simulable import StepPlan
from ..runs.tally import Totals
from ..shocks.baseline import Baseline, BaselineLike, banks_source, checked_baseline
from ..shocks.marked import ShockedBanks, checked_shocks
from ..shocks.poisson import MatchedPoisson
from ..shocks.process import ShockProcess
from ..tables.arguments import LOANS_FILE
from . import engine
from .balance_sheets import (
    BALANCE_SHEET,
    CREATES_EQUITY,
    NO_LOSS_AFTER_FAILURE,
    RATIO_CAVEAT,
    UNBALANCED_WEIGHTS,
    BalanceSheets,
    ReserveScale,
    checked_balance_sheets,
)
from .coefficients import Coefficients, peak
from .factor import Factor, checked_factor
from .features import CHANGES_IN_TIME, WEIGHTS, system_features
from .indicators import indicator_sizes
from .lending_weights import (
    LendingGraph,
    Weights,
    WeightsLike,
    checked_weights,
    conserves_equity,
    weights_source,
)
from .loss_distribution import MEASURES
from .losses import Losses
from .parameters import SystemParameters
from .records import read_outcomes
from .resolution import Resolution, require_debts_within_assets
from .result import SystemResult
from .schemes import SCHEMES
from .spillovers import AFTER_DEFAULT, AfterDefault, checked_spillovers
from .step_bias import bias_totals, steps_for_spillovers, warn_if_biased
from .stress_path import StressPath
from .support import Recapitalisation
from .terms import Term
from .tolerance import plan_for_tolerance

BY_BANK = {
    "reserves": checks.ANY,
    "default_level": checks.ANY,
    "shock_size": checks.ANY,
    "factor_loading": checks.ANY,
    "size": checks.WEIGHT,
    "equity": checks.SIGNED_AMOUNT,
    "total_assets": checks.POSITIVE_AMOUNT,
    "minimum_leverage": checks.Range(1e-15, 1, "above 0 and at most 1 (write 0.03 for 3%)"),
    "target_leverage": checks.Range(0, 1, "between 0 and 1 (write 0.04 for 4%)"),
}
# Those that may change in time.
OVER_TIME = {
    "lending_rate": checks.NON_NEGATIVE,
    "volatility": checks.NON_NEGATIVE,
    "drift": checks.ANY,
}


class BankSystem(ShockedBanks[SystemResult]):
    """Banks that lend to each other and are hit by noise and shocks.

        dX_i = a_i (sum_j w_ij X_j - X_i) dt + d_i dt + sigma_i (rho dW_0 + sqrt(1 - rho^2) dW_i)
               + c_i Z dN_i + b_i dY

    A bank has defaulted once X_i <= D_i. That costs the others nothing unless there are
    `spillovers`. Each parameter with an index takes a number, an array, or a Series or dict that
    is matched by name. The lending rate, the volatility and the drift also take a `Piecewise`. The
    units of time and of reserves are yours to choose. With balance sheets a reserve is by default a
    logarithm, so a jump of -0.1 costs about a tenth of the equity. On the ratio scale it is
    equity / total_assets - minimum_leverage, so a jump of -0.01 costs 1% of the total assets, and
    the result has losses in money.

    Args:
        banks: M, a count, or a list of names. If it is left out, the other parameters give it.
        reserves: x_i, each bank's reserve at time 0.
        lending_rate: a_i, the pull towards the banks' mean reserve, or as the lending weights say,
            per unit of time.
        volatility: sigma_i, in units of reserves per square root of time.
        default_level: D_i, the reserve at or below which a bank defaults.
        common_noise: rho, the loading on the noise that all banks share, from -1 to 1. Two banks'
            noises have correlation rho^2.
        shocks: The process N, such as a `MeanFieldHawkes`. By default there are none.
        shock_size: c_i, the actual jump, in units of reserves. A loss is negative. It is 1 if only
            marks are given.
        shock_marks: Z, which multiplies the jump and is drawn for each shock: a number, a frozen
            `scipy.stats` distribution or an `Empirical`. By default 1.
        factor: The systematic factor Y, such as a `BrownianFactor`.
        factor_loading: b_i, in units of reserves per unit of Y. It is 1 if only a factor is given.
        size: Each bank's weight in losses, in any unit. By default its total assets, or else 1.
        equity: In money. With the next two, in place of reserves:
            x_i = log(equity_i / (minimum_leverage_i total_assets_i)). A bank without equity starts
            at its default level.
        total_assets: In the unit of equity.
        minimum_leverage: The ratio of equity to total assets at which the reserve is 0, so that by
            default the bank fails. Write 0.03 for 3%.
        after_default: A bank in default "stays" in the mean that pulls the others, or "leaves" it.
            By default it stays, but on the ratio scale it leaves.
        spillovers: A list of `SharedLoss`, `DefaultExcitation`, `CounterpartyLoss` and `FireSales`.
            They act at time 0 and at the end of each step. The last two need balance sheets.
        drift: d_i, a steady change such as retained earnings, in reserves per unit of time.
        lending_weights: w, whose reserves pull a bank, where that is not the plain mean. A vector
            gives a weighted mean. A matrix gives a graph, in which bank i is pulled towards the
            banks in row i: dense, sparse, labelled, or a list of loans (i, j, amount). Each row is
            scaled to sum to one, and a bank whose row is empty is not pulled.
        support: A `Recapitalisation`, which helps weak banks.
        reserve_scale: How balance sheets become reserves: "logarithmic", or "ratio". On the ratio
            scale the lending weights are by default the lending rates times the total assets, with
            which lending conserves equity.
        resolution: A `Resolution`, which says what a failure destroys and who bears it. Without
            one, creditors lose only the equity below zero.
        target_leverage: The ratio of equity to total assets below which a survivor has a capital
            shortfall. Write 0.04 for 4%.
        stress: A `StressPath`, whose losses come beside the random ones. It and the last two need
            the ratio scale.
        time_unit: What the output calls a unit of time, such as "year".
        currency: What the output calls the unit of money, such as "EUR m".

    Examples:
        >>> system = hf.BankSystem(  # synthetic figures
        ...     equity={"North": 6.0, "South": 3.5, "West": 9.0},
        ...     total_assets=[120, 100, 150],
        ...     minimum_leverage=0.02,
        ...     lending_rate=0.5,
        ...     volatility=0.3,
        ...     shocks=hf.MeanFieldHawkes(baseline=0.5, excitation=1.0, decay=1.2),
        ...     shock_size=-0.3,
        ... )
        >>> print(hf.simulate(system, paths=2000, seed=1).default_probability["South"])
        0.1860 ± 0.0087
    """

    reserves: PerBank
    lending_rate: Baseline
    volatility: Baseline
    drift: Baseline
    lending_weights: "Weights | None"
    support: Recapitalisation | None
    reserve_scale: ReserveScale
    resolution: Resolution | None
    target_leverage: PerBank | None
    stress: StressPath | None
    time_unit: str | None
    currency: str | None
    balance_sheets: BalanceSheets | None
    is_ratio: bool
    # By bank, the highest over time.
    peak_lending_rate: PerBank
    peak_volatility: PerBank
    default_level: PerBank
    common_noise: float
    factor: Factor | None
    factor_loading: PerBank
    size: PerBank
    equity: PerBank | None
    total_assets: PerBank | None
    minimum_leverage: PerBank | None
    after_default: AfterDefault
    spillovers: tuple[Spillover, ...]
    # The spillovers that are not zero.
    active_spillovers: tuple[Spillover, ...]
    bank_columns = BY_BANK | OVER_TIME | {"lending_weights": checks.WEIGHT}
    opt_in_columns = ("drift", "lending_weights", "target_leverage")
    file_readers: ClassVar = {"lending_weights": LOANS_FILE}
    caveat = (
        "Lending pulls each bank towards the mean reserve, or as the lending weights say. A "
        "default costs the others only what the spillovers pass on. Reserves move in steps, whose "
        "bias is not in the intervals. It is measured under spillovers, support, a lending graph "
        "or a tolerance. A tolerance bounds it in the systemic risk."
    )
    basic_arguments = frozenset(
        {*bank_columns, "banks", "common_noise", "shocks", "shock_marks", "factor"}
        | {"after_default", "spillovers", "support"}
        | {"reserve_scale", "resolution", "stress", "time_unit", "currency"}
    )
    schemes = tuple(SCHEMES)
    offered_indicators = tuple(indicator_sizes(1, 1, 1))
    split_indicator = "losses"
    probability_figures = ("systemic_risk", "systemic_event", "any_default")
    paired_figures = (*probability_figures, "final_mean_reserve")

    def __init__(
        self,
        banks: BanksLike | None = None,
        reserves: PerBankLike | None = None,
        lending_rate: BaselineLike = 0.0,
        volatility: BaselineLike = 0.0,
        default_level: PerBankLike = 0.0,
        *,
        common_noise: float = 0.0,
        shocks: ShockProcess | None = None,
        shock_size: PerBankLike | None = None,
        shock_marks: RandomQuantity | None = None,
        factor: Factor | None = None,
        factor_loading: PerBankLike | None = None,
        size: PerBankLike | None = None,
        equity: PerBankLike | None = None,
        total_assets: PerBankLike | None = None,
        minimum_leverage: PerBankLike | None = None,
        after_default: AfterDefault | None = None,
        spillovers: Iterable[Spillover] | None = (),
        drift: BaselineLike | None = None,
        lending_weights: WeightsLike | None = None,
        support: Recapitalisation | None = None,
        reserve_scale: ReserveScale | None = "logarithmic",
        resolution: Resolution | None = None,
        target_leverage: PerBankLike | None = None,
        stress: StressPath | None = None,
        time_unit: str | None = None,
        currency: str | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key in self.bank_columns}
        shocks = checked_shocks(shocks)
        others = {
            "support": _checked_part(support, "support", Recapitalisation),
            "resolution": _checked_part(resolution, "resolution", Resolution),
            "stress": _checked_part(stress, "stress", StressPath),
        }
        scale = checks.choice(
            reserve_scale or "logarithmic", "reserve_scale", get_args(ReserveScale)
        )
        usual: AfterDefault = "leaves" if scale == "ratio" else "stays"
        after_default = checks.choice(after_default or usual, "after_default", AFTER_DEFAULT)
        channels = checked_spillovers(spillovers)
        sources = given | {key: banks_source(given[key]) for key in OVER_TIME}
        sources["lending_weights"] = weights_source(lending_weights)
        parts = {
            "shocks": shocks,
            **{f"spillovers[{at}]": each for at, each in enumerate(channels)},
            **others,
        }
        found = inferred_banks(banks, **(sources if banks is None else sources | parts))
        if banks is None and shocks and shocks.banks is not None:
            found = shocks.banks if found in (None, count_of(shocks.banks)) else found
        known = required_banks(named_by(channels, found) if banks is None else found)
        values = per_banks({key: given[key] for key in BY_BANK}, known, BY_BANK, {"default_level"})
        self._set_fields(
            banks=known,
            reserves=values["reserves"],
            lending_rate=checked_baseline(lending_rate, "lending_rate", known),
            volatility=checked_baseline(volatility, "volatility", known),
            **{key: value for key, value in values.items() if key != "reserves"},
            common_noise=checks.number(
                common_noise, "common_noise", checks.Range(-1, 1, "between -1 and 1")
            ),
            shocks=shocks.for_banks(known) if shocks else None,
            factor=None if factor is None else checked_factor(factor),
            shock_marks=shock_marks,
            # Files and checkpoints leave None out, so those without the next stay as they were.
            after_default=None if after_default == usual else after_default,
            spillovers=tuple(each.for_banks(known, values["total_assets"]) for each in channels)
            or None,
            drift=None if drift is None else checked_baseline(drift, "drift", known, checks.ANY),
            lending_weights=checked_weights(lending_weights, known),
            reserve_scale=scale if scale == "ratio" else None,
            **{name: part and part.for_banks(known) for name, part in others.items()},
            time_unit=_checked_label(time_unit, "time_unit"),
            currency=_checked_label(currency, "currency"),
        )
        sheets = checked_balance_sheets(values, scale == "ratio")
        self.set_derived(
            after_default=after_default,
            reserve_scale=scale,
            balance_sheets=sheets,
            is_ratio=scale == "ratio",
            reserves=sheets.reserves(self.default_level) if sheets else self.reserves,
            drift=0.0 if drift is None else self.drift,
            peak_lending_rate=peak(self.lending_rate),
            peak_volatility=peak(self.volatility),
        )
        self._derive_spillovers()
        self._derive_shocks()
        self._derive_money()
        self.set_derived(fixed_arguments=(*self.fixed_arguments, "lending_weights"))
        if factor is None:
            self.set_derived(fixed_arguments=(*self.fixed_arguments, "factor_loading"))
        if factor_loading is None:
            self.set_derived(factor_loading=0.0 if factor is None else 1.0)
        if size is None:
            self.set_derived(size=1.0 if total_assets is None else self.total_assets)
        if not np.any(self.size):
            raise InputError("size is zero for every bank; give at least one a positive size")

    def _derive_spillovers(self) -> None:
        channels = self.arguments["spillovers"] or ()
        for channel in (each for each in channels if each.needs_balance_sheets):
            if any(self.arguments[key] is None for key in BALANCE_SHEET):
                raise InputError(
                    f"a {type(channel).__name__} costs amounts of money, so it needs balance "
                    "sheets; give equity, total_assets and minimum_leverage in place of reserves"
                )
        self.set_derived(
            spillovers=channels,
            active_spillovers=tuple(each for each in channels if not each.is_idle),
        )

    def _derive_money(self) -> None:
        debts = [each.resolved_debts() for each in self.spillovers]
        owed = [each for each in debts if each is not None]
        if not ((sheets := self.balance_sheets) and sheets.is_ratio):
            given = (
                key
                for key in ("resolution", "target_leverage", "stress")
                if self.arguments[key] is not None
            )
            for name in (*given, *['loss_given_default="resolution"'] * len(owed)):
                raise InputError(f'{name} counts money, so it needs reserve_scale="ratio"')
            return
        require_debts_within_assets(self, sum(owed, 0.0))
        self.set_derived(caveat=f"{RATIO_CAVEAT} {self.caveat}")
        if self.lending_weights is None:
            weights = self.peak_lending_rate * sheets.total_assets
            is_plain = not (np.ptp(weights) or getattr(self.lending_rate, "banks", None))
            self.set_derived(lending_weights=None if is_plain else weights)
        if self.stress and (falls := self.stress.falls):
            channels = self.active_spillovers
            self.set_derived(
                reserves=checks.read_only(self.reserves - falls.losses / sheets.total_assets),
                active_spillovers=tuple(each.after_price_falls(falls) for each in channels),
            )
        measures = [
            name
            for name in MEASURES
            if self.target_leverage is not None or name != "capital_shortfall"
        ]
        self.set_derived(paired_figures=(*self.paired_figures, *measures))

    def mean_weights(self, lending_rate: PerBank) -> Floats:
        """Of a weighted mean, in a period with these rates."""
        weights = self.lending_weights
        if self.arguments["lending_weights"] is None and self.balance_sheets:
            weights = lending_rate * self.balance_sheets.total_assets
        assert isinstance(weights, float | np.ndarray)
        return broadcast_to_banks(weights, self.bank_count)

    @property
    def has_shocks(self) -> bool:
        return bool(self.shocks) or any(each.causes_shocks for each in self.spillovers)

    @property
    def banks_leave(self) -> bool:
        """Without lending it makes no difference."""
        return self.after_default == "leaves" and bool(np.any(self.peak_lending_rate))

    @property
    def has_feedback(self) -> bool:
        """Whether a default changes what happens to the other banks."""
        is_watched = any(term.acts_between_steps for term in self.terms)
        return bool(self.active_spillovers) or self.banks_leave or is_watched

    @cached_property
    def terms(self) -> list[Term]:
        terms = [each for each in self.arguments.values() if isinstance(each, Term)]
        if is_csr(self.lending_weights) and np.any(self.peak_lending_rate):
            terms.append(LendingGraph(self.lending_weights))
        return [term for term in terms if not term.is_idle]

    def coefficients(self, horizon: float) -> Coefficients:
        sheets = self.balance_sheets
        stress = [self.stress.reserve_drift(sheets.total_assets)] if self.stress and sheets else []
        return Coefficients.until(horizon, self.lending_rate, self.volatility, self.drift, *stress)

    def step_times(self, horizon: float, steps: int) -> Floats:
        return self.coefficients(horizon).times(steps)

    def features(self) -> list[str]:
        return list(dict.fromkeys(system_features(self)))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """In sentences: what the spillovers assume or leave out, and what lending distorts."""
        found = [sentence for each in self.spillovers for sentence in each.assumptions]
        if (
            (sheets := self.balance_sheets)
            and self.bank_count > 1
            and np.any(self.peak_lending_rate)
        ):
            if not sheets.is_ratio:
                found.append(CREATES_EQUITY)
            elif not conserves_equity(self, sheets):
                found.append(UNBALANCED_WEIGHTS)
        if self.is_ratio and self.active_spillovers:
            found.append(NO_LOSS_AFTER_FAILURE)
        return tuple(found)

    @property
    def flocking_parameter(self) -> float:
        """F of Fang, Sun and Spiliopoulos: the largest kappa_i^2 / a_i. Small means flocking.

        kappa_i^2 is the variance rate that the Brownian noises give X_i - mean(X). They define it
        for one lending rate and no common noise; otherwise this is its natural extension.
        """
        if lacking := [name for name in self.features() if name in WEIGHTS | CHANGES_IN_TIME]:
            raise InputError(f"flocking_parameter is not defined for {lacking[0]}")
        count, shared = self.bank_count, self.common_noise**2
        sigma, rates = np.broadcast_arrays(
            np.atleast_1d(self.peak_volatility), self.peak_lending_rate
        )
        own = sigma**2 * (1 - 2 / count) + np.mean(sigma**2) / count
        kappas = (1 - shared) * own + shared * (sigma - sigma.mean()) ** 2
        with np.errstate(divide="ignore"):
            return float((kappas[kappas > 0] / rates[kappas > 0]).max(initial=0))

    def replace(self, **changes: object) -> Self:
        """A validated copy with some arguments changed.

        New reserves take the place of a balance sheet, and the other way round; if spillovers or
        the ratio scale need it, they change its equity. New `banks` that are some of the old names,
        in any order, take their values along.

        Args:
            **changes: New values for any arguments of `BankSystem`, by name.
        """
        implied: dict[str, object] = {}
        if isinstance(self.banks, tuple) and changes.get("banks") is not None:
            changes["banks"] = new = checked_banks(changes["banks"])
            implied = self._arguments_of_banks(self.banks, new)
        channels = checked_spillovers(
            changes.pop("spillovers", implied.get("spillovers", self.spillovers))
        )
        implied["spillovers"] = channels
        is_ratio = changes.get("reserve_scale", self.reserve_scale) == "ratio"
        needs_sheets = is_ratio or any(each.needs_balance_sheets for each in channels)
        if changes.get("reserves") is not None and needs_sheets:
            reserves = changes.pop("reserves")
            return self.replace(**changes, spillovers=channels).with_equity_for(reserves)
        if changes.get("reserves") is not None and self.equity is not None:
            implied["size"] = implied.get("size", self.size)
            implied |= dict.fromkeys(BALANCE_SHEET)
        elif any(changes.get(key) is not None for key in BALANCE_SHEET):
            implied["reserves"] = None
        return super().replace(**(implied | changes))

    def with_equity_for(self, reserves: object) -> Self:
        assert self.balance_sheets is not None
        market_losses = self.stress.market_losses if self.stress else 0.0
        return self.replace(
            equity=self.balance_sheets.equity_for(reserves, self.banks) + market_losses
        )

    def _arguments_of_banks(self, old: tuple[str, ...], new: Banks) -> dict[str, object]:
        positions = {name: position for position, name in enumerate(old)}
        if isinstance(new, int) or not positions.keys() >= set(new):
            return {}
        order = np.array([positions[name] for name in new])
        names = (*self.bank_columns, "shocks", "support", "resolution", "stress")
        narrowed = {key: select_values(self.arguments[key], order, new) for key in names}
        narrowed["spillovers"] = [each.select_banks(order, new) for each in self.spillovers]
        return narrowed

    def named_parameters(self) -> Parameters[Self]:
        return SystemParameters(self)

    def choose_steps(self, horizon: float, steps: int | None, scheme: SchemeName) -> int:
        return SCHEMES[scheme].choose_steps(self, horizon, steps)

    def plan_steps(
        self, settings: Settings, resources: Resources, tolerance: float | None
    ) -> StepPlan:
        if tolerance is not None:
            return plan_for_tolerance(self, settings, resources, tolerance)
        return StepPlan(replace(settings, steps=steps_for_spillovers(self, settings, resources)))

    def bytes_per_path(self, settings: Settings) -> int:
        one, none = (engine.indicator_bytes(self, settings, paths, 1) for paths in (1, 0))
        return one - none

    def make_job(
        self,
        settings: Settings,
        resources: Resources,
        noise: _core.Noise = _core.Noise.plain,
        parts: int = 1,
    ) -> _core.Job:
        """With `parts`, the steps split those of a run with fewer, each into that many."""
        return _core.ReserveJob(*engine.job_arguments(self, settings, resources, noise, parts))

    def figures_by_path(self, outcomes: Floats) -> Floats:
        (defaults, systemic_event, mean), money = read_outcomes(outcomes, self.is_ratio)
        amounts = (money[name] for name in money if name in self.paired_figures)
        return np.array([defaults / self.bank_count, systemic_event, defaults > 0, mean, *amounts])

    def split_figures(self, records: Totals, crisis: int | None = None) -> Floats:
        """The share of the banks that default, whether that is a crisis, and that by size."""
        count = self.bank_count
        by_number, by_size = (
            Losses(records["default_sets"], broadcast_to_banks(sizes, count)).by_path
            for sizes in (1.0, self.size)
        )
        is_crisis = np.rint(by_number * count) >= (crisis or crisis_size(count))
        return np.array([by_number, is_crisis, by_size])

    def make_result(self, settings: Settings, totals: Totals) -> SystemResult:
        return SystemResult(self, settings, totals)

    def finish_run(self, settings: Settings, totals: Totals, options: Options) -> SystemResult:
        result = self.make_result(settings, totals | bias_totals(self, options, settings.paths))
        # The other figures warn when they are read. A tolerance has bounded this one's bias.
        if options.tolerance is None and (biases := result.step_biases):
            name = "systemic_risk"
            warn_if_biased(self, settings, name, result.systemic_risk, biases[name])
        return result


def _checked_part(part: object, name: str, kind: type[PerBankPart]) -> PerBankPart | None:
    return None if part is None else checks.instance(part, name, kind, f"an hf.{kind.__name__}")


def _checked_label(label: object, name: str) -> str | None:
    if label is not None and not (isinstance(label, str) and label.strip() and len(label) <= 40):
        raise InputError(
            f"{name} must be a text of up to 40 characters, not {checks.short_repr(label)}"
        )
    return label and label.strip()


def checked_system(system: object, name: str = "system") -> BankSystem:
    return checks.instance(system, name, BankSystem, "an hf.BankSystem")


def system_until(system: object, horizon: float) -> BankSystem:
    """For a method that reads the shocks' rates, which a `MatchedPoisson` has only to a horizon."""
    system = checked_system(system)
    if isinstance(system.shocks, MatchedPoisson):
        return system.replace(shocks=system.shocks.until(checked_horizon(horizon)))
    return system
