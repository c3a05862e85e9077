"""Banks that lend, are shocked and clear, period after period."""

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import count_of, inferred_banks, per_banks, required_banks, spread
from .._base.checks import BanksLike, Floats, PerBank, PerBankLike
from .._base.errors import InputError, LimitError
from .._base.laws import RandomQuantity
from ..runs.build import instruction_set
from ..runs.settings import Resources, Settings
from ..runs.tally import Totals
from ..shocks.marked import ShockedBanks, checked_shocks, require_room_for_shocks
from ..shocks.process import ShockProcess
from .assistance import POLICIES, Assistance
from .lending import FixedLending, Lending, MeanFieldLending
from .results import CashResult

# The sort keeps a bank's position in the last bits of its cash.
MAX_CASH_BANKS = 1_000_000
RATE = checks.Range(-1, 10, "from -1 to 10, for one period")
BY_BANK = {
    "cash": checks.NON_NEGATIVE,
    "volatility": checks.NON_NEGATIVE,
    "loan_rate": checks.Range(-0.99, 10, "from -0.99 to 10, for one period"),
    "shock_size": checks.ANY,
    "size": checks.AMOUNT,
}


class CashNetwork(ShockedBanks[CashResult]):
    """In each period loans form, noise and shocks move the external assets, and debts clear.

    A bank whose cash is then negative has defaulted and leaves. Its shocks still excite the others.
    `simulate(..., steps=n)` runs n periods, 100 by default. Rates are for one period.

    Args:
        cash: At the start.
        lending: A `MeanFieldLending`, `FixedLending` or `FitnessLending`. By default none.
        volatility: sigma_i. A period's noise has the variance sigma_i^2 horizon / steps.
        default_cost: The share of a defaulted bank's assets that its creditors do not get.
        shocks: With `shock_size` and `shock_marks`, as for a `BankSystem`.
        interest_rate: r, earned on the cash that a bank holds after lending and borrowing.
        loan_rate: r_i, which bank i pays on its loans.
        size: For assistance that helps the largest first.
    """

    cash: PerBank
    lending: Lending
    volatility: PerBank
    default_cost: float
    interest_rate: float
    loan_rate: PerBank
    assistance: Assistance | None
    size: PerBank | None
    _columns = BY_BANK
    _caveat = "Loans last one period, and a defaulted bank leaves."
    _figures = ("defaults", "loss_ratio", "loss", "assistance_cost")

    def __init__(
        self,
        banks: BanksLike | None = None,
        cash: PerBankLike = 1.0,
        lending: Lending | None = None,
        volatility: PerBankLike = 0.0,
        default_cost: float = 0.0,
        *,
        shocks: ShockProcess | None = None,
        shock_size: PerBankLike | None = None,
        shock_marks: RandomQuantity | None = None,
        interest_rate: float = 0.0,
        loan_rate: PerBankLike = 0.0,
        assistance: Assistance | None = None,
        size: PerBankLike | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key in BY_BANK}
        lending = MeanFieldLending(0.0) if lending is None else lending
        wording = "an hf.MeanFieldLending, FixedLending or FitnessLending"
        checks.instance(lending, "lending", Lending, wording)
        if not isinstance(assistance, Assistance | None):
            raise InputError(f"assistance must be an hf.Assistance, not {checks.shown(assistance)}")
        shocks = checked_shocks(shocks)
        implied = lending.banks or (shocks.banks if shocks else None)
        known = required_banks(inferred_banks(banks, **given) or implied)
        if count_of(known) > MAX_CASH_BANKS:
            raise LimitError(f"a CashNetwork has at most {MAX_CASH_BANKS:,} banks")
        values = per_banks(given, known, BY_BANK, {"cash", "volatility", "loan_rate"})
        assert values["loan_rate"] is not None
        self._keep(
            banks=known,
            **values,
            lending=lending._for(known, values["loan_rate"]),
            default_cost=checks.number(default_cost, "default_cost", checks.FRACTION),
            shocks=shocks._for(known) if shocks else None,
            shock_marks=shock_marks,
            interest_rate=checks.number(interest_rate, "interest_rate", RATE),
            assistance=assistance,
        )
        self._derive_shocks()

    def _job(self, settings: Settings, resources: Resources) -> _core.Job:
        count, periods, threads = self.bank_count, settings.steps, resources.threads
        loans = self.lending.liabilities.nnz if isinstance(self.lending, FixedLending) else 0
        needed = (threads + 1) * (800 * count + 500 * periods + 64 * loans)
        needed += 24 * settings.keep_paths * (periods + 1) * count
        resources.require_memory(needed, "use fewer banks, periods, threads or kept paths")
        require_room_for_shocks(self.shocks, count, settings, resources, needed, 16 * threads)
        help_ = self.assistance or Assistance(0)
        keeps_outcomes = "outcomes" in settings.indicators
        return _core.CashJob(
            spread(self.cash, count),
            spread(self.volatility, count),
            spread(self.loan_rate, count),
            np.zeros(0) if self.size is None else spread(self.size, count),
            self.interest_rate,
            self.default_cost,
            self.lending._engine(),
            (help_.budget, POLICIES.index(help_.policy), help_.buffer),
            self._engine_shocks(settings, resources),
            (settings.horizon, periods, settings.seed, settings.keep_paths, keeps_outcomes),
            instruction_set(),
        )

    def _figures_by_path(self, outcomes: Floats) -> Floats:
        return outcomes.reshape(-1, 4).T

    def _result(self, settings: Settings, totals: Totals) -> CashResult:
        return CashResult(self, settings, totals)
