"""Banks that lend, are shocked and clear, period after period."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import broadcast_to_banks, count_of, inferred_banks, per_banks, required_banks
from .._base.checks import BanksLike, Floats, PerBank, PerBankLike
from .._base.errors import InputError, LimitError
from .._base.laws import RandomQuantity
from ..runs.build import instruction_set
from ..runs.defaults import crisis_size
from ..runs.records import read_record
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


class CashOutcomes(NamedTuple):
    """By path, as cash_job.cpp records them."""

    defaults: Floats
    loss_ratio: Floats
    loss: Floats
    assistance_cost: Floats


class CashNetwork(ShockedBanks[CashResult]):
    """Banks that lend, take noise and shocks, and clear their debts, period after period.

    A bank whose cash is negative after a clearing has defaulted and leaves. Its shocks still excite
    the others. `simulate(network, horizon, steps=n)` runs n periods, 100 by default, and gives a
    `CashResult`. `cash`, `volatility`, `shock_size`, `loan_rate` and `size` take one number for all
    banks, or one for each.

    Args:
        banks: A count (M) or a list of names. It may be left out if another argument gives it.
        cash: Each bank's cash at the start (c_i), in units of money.
        lending: A `MeanFieldLending`, `FixedLending` or `FitnessLending`. By default none.
        volatility: The noise in a bank's cash (sigma_i), in units of money per square root of time.
            A period's noise has the variance sigma_i^2 horizon / steps.
        default_cost: The share of a defaulted bank's assets that its creditors do not get, from 0
            to 1.
        shocks: The process that gives the times of shocks, as for a `BankSystem`.
        shock_size: What a shock adds to its bank's cash, in units of money. A loss is negative.
        shock_marks: A random factor on `shock_size` (Z), drawn for each shock. By default 1.
        interest_rate: The share that a bank earns in one period on the cash that it holds after
            lending and borrowing (r).
        loan_rate: The share that a bank pays in one period as interest on its loans (r_i).
        assistance: An `Assistance` for the banks that would default. By default none.
        size: Each bank's size in any one unit, for assistance that helps the largest first.

    Examples:
        >>> network = hf.CashNetwork(
        ...     banks=10, cash=1.0, lending=hf.MeanFieldLending(0.1), volatility=1.0
        ... )
        >>> print(hf.simulate(network, steps=20, paths=500, seed=1).defaults)
        2.696 ± 0.063
    """

    cash: PerBank
    lending: Lending
    volatility: PerBank
    default_cost: float
    interest_rate: float
    loan_rate: PerBank
    assistance: Assistance | None
    size: PerBank | None
    bank_columns = BY_BANK
    caveat = "Loans last one period, and a defaulted bank leaves."
    paired_figures = CashOutcomes._fields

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
            raise InputError(
                f"assistance must be an hf.Assistance, not {checks.short_repr(assistance)}"
            )
        shocks = checked_shocks(shocks)
        implied = lending.banks or (shocks.banks if shocks else None)
        known = required_banks(inferred_banks(banks, **given) or implied)
        if count_of(known) > MAX_CASH_BANKS:
            raise LimitError(f"a CashNetwork has at most {MAX_CASH_BANKS:,} banks")
        values = per_banks(given, known, BY_BANK, {"cash", "volatility", "loan_rate"})
        assert values["loan_rate"] is not None
        self._set_fields(
            banks=known,
            **values,
            lending=lending.for_banks(known, values["loan_rate"]),
            default_cost=checks.number(default_cost, "default_cost", checks.FRACTION),
            shocks=shocks.for_banks(known) if shocks else None,
            shock_marks=shock_marks,
            interest_rate=checks.number(interest_rate, "interest_rate", RATE),
            assistance=assistance,
        )
        self._derive_shocks()

    def make_job(self, settings: Settings, resources: Resources) -> _core.Job:
        count, periods, threads = self.bank_count, settings.steps, resources.threads
        loans = self.lending.liabilities.nnz if isinstance(self.lending, FixedLending) else 0
        needed = (threads + 1) * (900 * count + 500 * periods + 64 * loans)
        needed += 24 * settings.keep_paths * (periods + 1) * count
        resources.require_memory(needed, "use fewer banks, periods, threads or kept paths")
        require_room_for_shocks(self.shocks, count, settings, resources, needed, 16 * threads)
        help_ = self.assistance or Assistance(0)
        keeps_outcomes = "outcomes" in settings.indicators
        return _core.CashJob(
            broadcast_to_banks(self.cash, count),
            broadcast_to_banks(self.volatility, count),
            broadcast_to_banks(self.loan_rate, count),
            np.zeros(0) if self.size is None else broadcast_to_banks(self.size, count),
            self.interest_rate,
            self.default_cost,
            self.lending.to_engine(),
            (help_.budget, POLICIES.index(help_.policy), help_.buffer),
            self.engine_shocks(settings, resources),
            (settings.horizon, periods, settings.seed, settings.keep_paths, keeps_outcomes),
            instruction_set(),
        )

    def figures_by_path(self, outcomes: Floats) -> Floats:
        return np.array(read_record(CashOutcomes, outcomes))

    def split_figures(self, records: Totals, crisis: int | None = None) -> Floats:
        """The defaults, and whether they make a crisis."""
        defaults = read_record(CashOutcomes, records["outcomes"]).defaults
        return np.array([defaults, defaults >= (crisis or crisis_size(self.bank_count))])

    def make_result(self, settings: Settings, totals: Totals) -> CashResult:
        return CashResult(self, settings, totals)
