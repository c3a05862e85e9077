"""A stress test of balance sheets, on one network or on many random ones."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import ClassVar, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base import checks
from .._base.banks import (
    Banks,
    bank_label,
    broadcast_to_banks,
    count_of,
    inferred_banks,
    per_banks,
    required_banks,
)
from .._base.checks import BanksLike, Floats, Frame, PerBank, PerBankLike
from .._base.errors import InputError, MissingError, warn
from .._base.files import PathLike
from .._base.lazy import pd
from .._base.matrices import Matrix, MatrixLike, checked_matrix, entries_of
from .._base.model import Sparse
from .._base.parameters import Parameters
from ..runs.options import DEFAULT_MAX_MEMORY, checked_resources
from ..runs.settings import Resources, SchemeName, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Totals
from ..tables.arguments import AMOUNTS_FILE, HOLDINGS_FILE, LOANS_FILE
from .clearing import TIE, Clearing, clear, validate_recovery
from .fire_sales import APART, FireSales, Sale
from .loans import LoansLike, validate_loans
from .minimum import MinimumRatio
from .price_falls import FallParameters, PriceFalls
from .ranking import RankingKeywords, damage_table
from .results import NetworksResult
from .spillovers import IN_PROPORTION, named_by
from .stressed import StressClearing
from .totals import (
    UNMATCHED,
    RankOneNetwork,
    Unmatched,
    match_totals,
    matrix_entries,
    max_entropy_factors,
    max_entropy_matrix,
    require_agreement,
)

BY_BANK = {
    "total_assets": checks.POSITIVE_AMOUNT,
    "equity": checks.SIGNED_AMOUNT,
    "interbank_assets": checks.AMOUNT,
    "interbank_liabilities": checks.AMOUNT,
    "assets": checks.SIGNED_AMOUNT,
    "outside_debts": checks.AMOUNT,
    "asset_loss": checks.Range(0, 1, "between 0 and 1 (write 0.03 for 3%)"),
    "credit_loss": checks.AMOUNT,
    "minimum_leverage": checks.Range(0, 1, "between 0 and 1 (write 0.03 for 3%)"),
}


class _Debts(TypedDict):
    """The arguments of `clear`."""

    liabilities: LoansLike
    assets: Floats
    recovery_external: float
    recovery_interbank: float
    outside_debts: Floats
    banks: Banks


class StressTest(Simulable[NetworksResult]):
    """Banks that lose some of their external assets, sell others, and then clear their debts.

    `clear()` does so on one network. `hf.simulate(test, paths=n)` clears n random networks with the
    same totals, and gives a `NetworksResult`. Amounts are by bank, in one unit of money.

    Args:
        banks: A count or a list of names. It may be left out if another argument gives it.
        total_assets: With `equity`, a balance sheet. What is not interbank in it is external.
        equity: Total assets less all debts, before the losses.
        interbank_assets: What each bank has lent to banks.
        interbank_liabilities: What it has borrowed. By default in proportion to total assets.
        liabilities: Who owes whom, as for `clear`, in place of the two totals. Without it the
            network is the one of greatest entropy.
        assets: External assets. With `outside_debts`, in place of a balance sheet.
        outside_debts: What each bank owes to others than banks, by default 0. It goes only with
            `assets`.
        asset_loss: The share of its external assets that each bank loses, from 0 to 1.
        recovery_external: The share of its external assets that a bank in default pays out, from 0
            to 1.
        recovery_interbank: That share of what other banks pay it.
        unmatched: "error" refuses totals that do not match. "outside" books the rest with
            outsiders, as for `max_entropy_network`.
        link_probability: For random networks. Entry `[i, j]` is the relative chance that i borrows
            from j, from 0 to 1. By default all pairs are alike.
        credit_loss: An amount that each bank loses, beside `asset_loss`.
        fire_sales: A `FireSales` with a `maximum_leverage`. The sales follow the credit and market
            losses, and every holder's loss from them enters the clearing.
        price_falls: By asset, the share of its price that it loses, such as `{"IT": 0.2}`. A rise
            is negative. Each holder takes that market loss, and a fire sale acts on what is left.
        holdings: The amounts that the price falls act on, by bank and asset, as for `FireSales`. By
            default those of `fire_sales`.
        asset_names: The names of the assets that the price falls and the holdings run over.
            Holdings with names of their own need none.
        minimum_leverage: The least ratio of equity to total assets that a survivor should keep,
            such as 0.02. The results then say who ends below it. It changes no payment or sale.

    Attributes:
        assumptions: What was assumed for want of data, in sentences.

    Examples:
        >>> test = hf.StressTest(
        ...     total_assets={"North": 500, "South": 300, "West": 200, "East": 150},
        ...     equity=[16, 14, 9, 9],
        ...     interbank_assets=[40, 60, 45, 15],
        ...     asset_loss=0.04,
        ... )
        >>> test.clear().defaulted.tolist()
        [True, False, False, False]
        >>> bonds = hf.StressTest(
        ...     total_assets={"North": 500, "South": 300},
        ...     equity=[16, 14],
        ...     holdings=[[10, 30], [50, 0]],
        ...     asset_names=["IT", "DE"],
        ...     price_falls={"IT": 0.2},
        ...     minimum_leverage=0.02,
        ... ).clear()
        >>> bonds.market_losses.tolist(), bonds.below_minimum.tolist()
        ([2.0, 10.0], [False, True])
    """

    banks: Banks
    total_assets: PerBank | None
    equity: PerBank | None
    interbank_assets: PerBank | None
    interbank_liabilities: PerBank | None
    liabilities: "Sparse | None"
    assets: PerBank | None
    outside_debts: PerBank | None
    asset_loss: PerBank
    credit_loss: PerBank | None
    fire_sales: FireSales | None
    price_falls: Floats | None
    holdings: "Sparse | None"
    asset_names: tuple[str, ...] | None
    minimum_leverage: PerBank | None
    recovery_external: float
    recovery_interbank: float
    unmatched: Unmatched
    link_probability: Matrix | None
    # What was assumed for want of data, in sentences.
    assumptions: tuple[str, ...]
    interbank_claims: Floats
    interbank_debts: Floats
    _external: Floats
    _outside: Floats
    credit_losses: Floats
    market_losses: Floats
    falls: PriceFalls | None
    minimum_ratio: MinimumRatio | None
    # Total assets before the losses.
    book_assets: Floats
    # The fire sales, of holdings at the prices that the falls have left.
    repriced_sales: FireSales | None
    # The least and the greatest.
    _sales: tuple[Sale, Sale] | None
    _defaulted_in_sales: NDArray[np.bool_]
    # The banks whose loss is exactly their equity.
    _is_tied: NDArray[np.bool_]
    bank_columns = BY_BANK
    fixed_arguments = ("holdings",)
    caveat = "All debts fall due at once, and rank equally."
    file_readers: ClassVar = {
        "liabilities": LOANS_FILE,
        "link_probability": LOANS_FILE,
        "credit_loss": AMOUNTS_FILE,
        "holdings": HOLDINGS_FILE,
    }

    def __init__(
        self,
        banks: BanksLike | None = None,
        *,
        total_assets: PerBankLike | None = None,
        equity: PerBankLike | None = None,
        interbank_assets: PerBankLike | None = None,
        interbank_liabilities: PerBankLike | None = None,
        liabilities: LoansLike | None = None,
        assets: PerBankLike | None = None,
        outside_debts: PerBankLike | None = None,
        asset_loss: PerBankLike = 0.0,
        recovery_external: float = 1.0,
        recovery_interbank: float = 1.0,
        unmatched: Unmatched = "error",
        link_probability: MatrixLike | None = None,
        credit_loss: PerBankLike | None = None,
        fire_sales: FireSales | None = None,
        price_falls: Mapping[str, float] | PerBankLike | None = None,
        holdings: "MatrixLike | PathLike | None" = None,
        asset_names: Iterable[str] | None = None,
        minimum_leverage: PerBankLike | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key in BY_BANK}
        labelled = given if banks is None else {**given, "fire_sales": fire_sales}
        known = inferred_banks(banks, **labelled)
        if liabilities is not None:
            liabilities, known = validate_loans(liabilities, banks, **given)
        if fire_sales is not None:
            checks.instance(fire_sales, "fire_sales", FireSales, "an hf.FireSales")
            if fire_sales.maximum_leverage is None:
                raise InputError(
                    "the fire_sales of a StressTest need a maximum_leverage, such as 33"
                )
            known = known if banks is not None else named_by([fire_sales], known)
        falls = None
        if holdings is not None:
            # They are kept without falls too, so that `replace` can take those away and back.
            shares = 0.0 if price_falls is None else price_falls
            names = known if isinstance(known, tuple) else None
            falls = PriceFalls.of(shares, holdings, names, asset_names)
            known = named_by([falls] if falls else [], known)
        known = required_banks(known)
        fire_sales = fire_sales and fire_sales.for_banks(known, None)
        falls = falls or PriceFalls.of(
            price_falls, fire_sales and fire_sales.held, known, asset_names
        )
        falls = falls and falls.for_banks(known)
        if link_probability is not None:
            link_probability = checked_matrix(
                link_probability, "link_probability", known, checks.FRACTION
            )
        recovery = validate_recovery(recovery_external, recovery_interbank)
        self._set_fields(
            banks=known,
            **per_banks(given, known, BY_BANK, {"asset_loss"}),
            liabilities=liabilities,
            recovery_external=recovery[0],
            recovery_interbank=recovery[1],
            unmatched=checks.choice(unmatched, "unmatched", UNMATCHED),
            link_probability=link_probability,
            fire_sales=fire_sales,
            price_falls=falls.shares if falls and price_falls is not None else None,
            holdings=falls.holdings if falls and holdings is not None else None,
            asset_names=falls and falls.assets,
        )
        falls = None if price_falls is None else falls
        repriced = fire_sales.after_price_falls(falls) if fire_sales and falls else fire_sales
        self.set_derived(falls=falls, repriced_sales=repriced)
        self._derive_books()

    def _column(self, name: str, purpose: str = "") -> Floats:
        if getattr(self, name) is None:
            raise MissingError(f"{name} is missing; {purpose}", name)
        return broadcast_to_banks(getattr(self, name), count_of(self.banks))

    @property
    def _is_split(self) -> bool:
        """Whether it has losses that are told apart by their source."""
        return any(each is not None for each in (self.credit_loss, self.fire_sales, self.holdings))

    def _interbank_totals(self, assumptions: list[str]) -> tuple[Floats, Floats]:
        if self.liabilities is not None:
            sums: tuple[Floats, Floats] = self.liabilities.sum(axis=0), self.liabilities.sum(axis=1)
            if not self._is_restored:
                given = self.interbank_assets, self.interbank_liabilities
                assumptions += require_agreement(sums, given, self.banks, self.unmatched)
            return sums
        if self._is_split and self.interbank_assets is None and self.interbank_liabilities is None:
            assumptions.append("No interbank loans were given, so no bank loses on another.")
            return np.zeros(count_of(self.banks)), np.zeros(count_of(self.banks))
        lent = self._column("interbank_assets", "give it, or the matrix of liabilities")
        if self.interbank_liabilities is not None:
            return lent, self._column("interbank_liabilities")
        sizes = self._column("total_assets", "give it, or interbank_liabilities")
        assumptions.append(IN_PROPORTION)
        return lent, sizes * (lent.sum() / sizes.sum())

    def _derive_books(self) -> None:
        assumptions: list[str] = []
        lent, borrowed = self._interbank_totals(assumptions)
        if self.assets is not None:
            if self.equity is not None:
                raise InputError("give either assets, or total_assets and equity, but not both")
            external = self._column("assets")
            outside = 0 * external if self.outside_debts is None else self._column("outside_debts")
        else:
            if self.outside_debts is not None:
                raise InputError("outside_debts goes with assets; a balance sheet implies its own")
            purpose = "give total_assets and equity, or external assets as assets"
            sizes, equity = (self._column(key, purpose) for key in ("total_assets", "equity"))
            external = self._remainder(sizes, lent, "interbank assets", "total assets")
            outside = self._remainder(sizes - equity, borrowed, "interbank liabilities", "debts")
        inside = lent, borrowed
        if self.liabilities is None:
            inside = match_totals(lent, borrowed, self.banks, self.unmatched)
            left = (lent - inside[0]).sum(), (borrowed - inside[1]).sum()
            if max(left) > 1e-9 * lent.sum():
                assumptions.append(
                    f"Claims of {left[0]:.6g} and debts of {left[1]:.6g} match no other bank's. "
                    "They are booked outside the system, where claims are safe."
                )
        credit = np.abs(external) * self.asset_loss
        if self.credit_loss is not None:
            self._remainder(
                external + lent, self._column("credit_loss"), "a credit loss", "total assets"
            )
            credit = credit + self.credit_loss
        sizes = external + lent
        equity = sizes - borrowed - outside if self.equity is None else self._column("equity")
        market = self._market_losses(sizes, credit)
        if self.falls:
            held: Floats = self.falls.holdings.sum(axis=1)
            for bank in np.flatnonzero(held > 1.001 * external.clip(0))[:1].tolist():
                assumptions.append(
                    f"The holdings of bank {bank_label(self.banks, bank)}, {held[bank]:.6g}, are "
                    f"above its assets other than loans to banks, {external[bank]:.6g}. So some "
                    "assets count as both, and can lose twice."
                )
        self.set_derived(
            credit_losses=checks.read_only(credit),
            market_losses=checks.read_only(market),
            book_assets=sizes,
            _sales=None,
        )
        lost = credit + market
        if self.fire_sales and self.repriced_sales:
            self._remainder(sizes, self.fire_sales.holdings.sum(axis=1), "holdings", "total assets")
            self.set_derived(_sales=self.repriced_sales.equilibria(sizes - lost, equity - lost))
        self.set_derived(minimum_ratio=self._minimum(sizes, equity, lost + self._fire_sale_losses))
        after = external - lost - self._fire_sale_losses + (lent - inside[0])
        outside = (outside + borrowed - inside[1]).clip(0)
        # Rounding is of the size of the balance sheet before the loss, which clearing never sees.
        left_over = after + inside[0] - inside[1] - outside
        rounding = TIE * (np.abs(external) + lent)
        is_tied = np.abs(left_over) <= rounding
        self.set_derived(
            _is_tied=is_tied,
            _defaulted_in_sales=(left_over < -rounding)
            & (left_over + self._fire_sale_losses >= -rounding),
            interbank_claims=inside[0],
            interbank_debts=inside[1],
            _external=after - left_over * is_tied,
            _outside=outside,
            assumptions=tuple(assumptions),
        )

    def _market_losses(self, sizes: Floats, credit: Floats) -> Floats:
        if not self.falls:
            return 0 * credit
        self._remainder(sizes, self.falls.holdings.sum(axis=1), "holdings", "total assets")
        market = self.falls.losses
        both = np.where(market > 0, credit + market, 0)
        self._remainder(sizes.clip(0), both, "credit and market losses", "total assets")
        return market

    def _minimum(self, sizes: Floats, equity: Floats, lost: Floats) -> MinimumRatio | None:
        if self.minimum_leverage is None:
            return None
        for bank in np.flatnonzero(sizes <= 0)[:1].tolist():
            raise InputError(
                f"bank {bank_label(self.banks, bank)} has total assets of {sizes[bank]:.6g}, and "
                "so no equity ratio; leave minimum_leverage out"
            )
        return MinimumRatio(
            self._column("minimum_leverage"), sizes, equity, (equity - lost) / sizes
        )

    @property
    def _fire_sale_losses(self) -> Floats:
        if not (self.repriced_sales and self._sales):
            return 0 * self.credit_losses
        return np.asarray(self.repriced_sales.holdings @ self._sales[0].price_falls)

    def _note_equilibria(self) -> None:
        if (
            self._sales
            and (gaps := self._sales[1].price_falls - self._sales[0].price_falls).max() > APART
        ):
            least, greatest = (each.price_falls[gaps.argmax()] for each in self._sales)
            warn(
                "the fire sale has more than one equilibrium, and the figures are those of the "
                f"least; a price that falls by {least:.2%} would fall by {greatest:.2%} in a panic"
            )

    def _remainder(self, whole: Floats, part: Floats, part_name: str, whole_name: str) -> Floats:
        for bank in np.flatnonzero(part - whole > 1e-9 * part)[:1].tolist():
            raise InputError(
                f"bank {bank_label(self.banks, bank)} has {part_name} of {part[bank]:.6g}, above "
                f"its {whole_name} of {whole[bank]:.6g}; check its figures and their units"
            )
        return np.asarray((whole - part).clip(0))

    @cached_property
    def _network(self) -> _Debts:
        matrix = self.liabilities
        loans = (
            max_entropy_matrix(self.interbank_claims, self.interbank_debts)
            if matrix is None
            else matrix
        )
        # A fitted matrix misses its totals by more than rounding, which must not decide a tie.
        missed = (
            self.interbank_claims - loans.sum(axis=0) - (self.interbank_debts - loans.sum(axis=1))
        )
        return {
            "liabilities": loans,
            "assets": self._external + missed * self._is_tied,
            "recovery_external": self.recovery_external,
            "recovery_interbank": self.recovery_interbank,
            "outside_debts": self._outside,
            "banks": self.banks,
        }

    def _require_room_to_clear(self, max_memory: int) -> None:
        count = count_of(self.banks)
        if self.liabilities is None:
            pairs = int(
                np.count_nonzero(self.interbank_claims) * np.count_nonzero(self.interbank_debts)
            )
            needed = 16 * matrix_entries(count) + 69 * pairs
        else:
            needed = 80 * self.liabilities.nnz
        resources = checked_resources(max_memory=max_memory)
        resources.require_memory(needed + 1000 * count, "use fewer banks or loans")

    def clear(self, *, max_memory: int = DEFAULT_MAX_MEMORY) -> StressClearing:
        """Clear after the losses, on the given network or else that of greatest entropy.

        Args:
            max_memory: The most bytes that it may need.
        """
        self._require_room_to_clear(max_memory)
        self._note_equilibria()
        assets = (
            self.repriced_sales.held.asset_index()
            if self.repriced_sales
            else pd.Index([], name="asset")
        )
        least, greatest = self._sales or [Sale(0 * self.credit_losses, np.zeros(0))] * 2
        return StressClearing(
            **vars(clear(**self._network)),
            credit_losses=self.credit_losses,
            fire_sale_losses=self._fire_sale_losses,
            sold=least.sold,
            price_falls=pd.Series(least.price_falls, assets, name="price_fall", copy=True),
            greatest_price_falls=pd.Series(
                greatest.price_falls, assets, name="price_fall", copy=True
            ),
            _is_split=self._is_split,
            _defaulted_in_sales=self._defaulted_in_sales,
            _market_losses=self.market_losses if self.falls else None,
            _minimum=self.minimum_ratio,
        )

    def rank_by_damage(
        self, *, max_memory: int = DEFAULT_MAX_MEMORY, **options: Unpack[RankingKeywords]
    ) -> Frame:
        """`hf.rank_by_damage` after the losses, on the same network as `clear`.

        Args:
            max_memory: The most bytes that it may need.
            **options: `loss_given_default`, `candidates`, `size`, `threads` and `progress`, as for
                `hf.rank_by_damage`.
        """
        known = [*RankingKeywords.__annotations__, "max_memory"]
        checks.require_keywords(options, known, "rank_by_damage")
        self._require_room_to_clear(max_memory)
        return self.damage_table(clear(**self._network, threads=options.get("threads")), **options)

    @cached_property
    def network_factors(self) -> RankOneNetwork | None:
        return (
            max_entropy_factors(self.interbank_claims, self.interbank_debts)
            if self.liabilities is None
            else None
        )

    def damage_table(self, base: Clearing, **options: Unpack[RankingKeywords]) -> Frame:
        network = self.network_factors or _core.Network(entries_of(base.liabilities), self._outside)
        return damage_table(
            base, network, (self.recovery_external, self.recovery_interbank), **options
        )

    def named_parameters(self) -> Parameters[Self]:
        return FallParameters(self)

    def choose_steps(self, horizon: float, steps: int | None, scheme: SchemeName) -> int:
        if steps not in (None, 1):
            raise InputError("a StressTest has one period; leave steps out, or use a CashNetwork")
        return 1

    def bytes_per_path(self, settings: Settings) -> int:
        return 64 if self.minimum_ratio is None else 96

    def make_job(self, settings: Settings, resources: Resources) -> _core.Job:
        count, chances = count_of(self.banks), np.zeros(0)
        needed = 3000 * count * (resources.threads + settings.keep_paths)
        needed += self.bytes_per_path(settings) * settings.paths
        needed += 0 if self.link_probability is None else 32 * count**2
        resources.require_memory(needed, "use fewer paths, kept paths or banks")
        if self.link_probability is not None:
            given = self.link_probability
            chances = given.copy() if isinstance(given, np.ndarray) else given.toarray()
            np.fill_diagonal(chances, 0)
            chances /= chances.max() or 1
        recovery = self.recovery_external, self.recovery_interbank
        books = self.interbank_claims, self.interbank_debts, self._external, self._outside
        sizes = headroom = np.zeros(0)
        if minimum := self.minimum_ratio:
            sizes, headroom = minimum.total_assets, minimum.ratio_if_paid - minimum.ratio
        return _core.RandomNetworkJob(
            *books, chances, recovery, settings.seed, settings.keep_paths, sizes, headroom
        )

    def make_result(self, settings: Settings, totals: Totals) -> NetworksResult:
        return NetworksResult(self, settings, totals)
