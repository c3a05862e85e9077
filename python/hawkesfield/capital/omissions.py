"""The banks that a forecast leaves out, although they may well be open."""

from typing import NamedTuple

import numpy as np

from .._base.errors import listing
from .forecast import are_at_risk
from .panel import ReportPanel, last_periods

# More banks stop reporting in one period than mergers explain if their share is above this many
# times the usual one, held between these two shares.
UNUSUAL_FACTOR, UNUSUAL_SHARES = 3, (0.1, 0.5)


class LateReports(NamedTuple):
    """Of the `banks` at risk on the `earlier` date, `missing` are open and lack the last report."""

    missing: int
    banks: int
    earlier: str
    last: str

    @property
    def note(self) -> str:
        return (
            f"{self.missing:,} of the {self.banks:,} banks of {self.earlier} have no report for "
            f"{self.last} and no known closure, so the forecast leaves them out; if their reports "
            f"are still to come, give --date {self.earlier}, or use fit.until({self.earlier!r})"
        )


def _exits(panel: ReportPanel, minimum_leverage: float) -> tuple[np.ndarray, np.ndarray]:
    """By period and bank: who is at risk, and who reports for the last time without failing."""
    failed_in, periods = panel.failure_periods(minimum_leverage), np.arange(panel.dates.size)
    at_risk = are_at_risk(panel, failed_in)
    lasts = last_periods(at_risk)
    leaves = (failed_in < 0) & np.isnat(panel.closed) & (lasts < periods[-1])
    return at_risk, leaves & (periods[:, None] == lasts)


def find_late_reports(panel: ReportPanel, minimum_leverage: float) -> LateReports | None:
    """The first date of the last year, or of two periods, after which unusually many stop."""
    at_risk, exits = _exits(panel, minimum_leverage)
    counts = exits.sum(axis=1)[:-1]
    shares = counts / np.maximum(at_risk.sum(axis=1)[:-1], 1)
    limit = np.clip(UNUSUAL_FACTOR * np.median(shares), *UNUSUAL_SHARES)
    first = max(counts.size - max(panel.periods_per_year, 2), 0)
    for at in first + np.flatnonzero(((shares > limit) & (counts > 1))[first:]):
        missing, banks = np.sum(exits[at:].any(axis=0) & at_risk[at]), at_risk[at].sum()
        return LateReports(int(missing), int(banks), str(panel.dates[at]), str(panel.dates[-1]))
    return None


def recovered_banks_note(panel: ReportPanel, minimum_leverage: float) -> str:
    """On those that count as failed, but are open and above the minimum at last. It may be ""."""
    failed_in, leverage = panel.failure_periods(minimum_leverage), panel.leverage
    found = (failed_in >= 0) & np.isnat(panel.closed) & (leverage[-1] > minimum_leverage)
    named = [
        f"{panel.banks[at]!r} ({100 * leverage[failed_in[at], at]:.3g}% on "
        f"{panel.dates[failed_in[at]]})"
        for at in np.flatnonzero(found)
    ]
    if not named:
        return ""
    who = "1 bank that reports" if len(named) == 1 else f"{len(named):,} banks that report"
    return (
        f"the forecast leaves out {who} equity above {100 * minimum_leverage:g}% of assets on "
        f"{panel.dates[-1]}, since an earlier report at or below that counts as a failure: "
        f"{listing(named, 10)}; correct a report that is wrong, and give a recapitalised bank a "
        "new id from its recovery on"
    )


def omission_notes(panel: ReportPanel, minimum_leverage: float) -> list[str]:
    late = find_late_reports(panel, minimum_leverage)
    notes = late.note if late else "", recovered_banks_note(panel, minimum_leverage)
    return [note for note in notes if note]


def new_exits_note(earlier: ReportPanel, panel: ReportPanel, minimum_leverage: float) -> str:
    """On the banks that leave in an update which brought no closure. It may be ""."""
    if np.sum(~np.isnat(panel.closed)) > np.sum(~np.isnat(earlier.closed)):
        return ""
    exits = _exits(panel, minimum_leverage)[1][panel.dates >= earlier.dates[-1]]
    if not (names := [repr(panel.banks[at]) for at in np.flatnonzero(exits.any(axis=0))]):
        return ""
    return (
        f"the reports of {listing(names, 5)} end before {panel.dates[-1]}, which counts as a "
        "merger; if any was closed, give update the failures too, since a fit does not keep the "
        "closures after its until"
    )
