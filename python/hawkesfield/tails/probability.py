"""The probability of a rare event, by importance sampling."""

import math
from typing import Unpack

from .._base import checks
from .._base.errors import warn
from ..reserves.system import BankSystem, checked_system
from ..runs.options import Options, SamplingKeywords, takes
from ..runs.runner import run
from .tilted import TailEstimate as TailEstimate  # Pickles name it here.


@takes(SamplingKeywords, paths=20_000)
def tail_probability(
    system: BankSystem,
    horizon: float = 1.0,
    defaults: int | None = None,
    **options: Unpack[SamplingKeywords],
) -> TailEstimate:
    """The probability of the systemic event, or with `defaults=k` of at least k defaults.

    The drift of every Brownian motion and the intensity of the shocks are tilted towards the event,
    and each path is weighted back. Pilot runs, which do not count in `paths`, pick the tilt. The
    other arguments are those of `simulate`.
    """
    from .search import Search

    checked = Options.checked([checked_system(system)], horizon, **options)
    if defaults is not None:
        defaults = checks.whole(defaults, "defaults", 1, system.bank_count)
    found = Search(system, checked, defaults or 0).best()
    log_unit = found.log_estimate if math.isfinite(found.log_estimate) else 0.0
    estimate = run(found.tilted.replace(log_unit=log_unit), checked)
    if not estimate.hits:
        warn("no tilted path reached the event, so nothing is known of it; it may be impossible")
    elif not estimate.trusted:
        warn(
            f"do not trust this tail probability or its error: a few paths carry it (effective "
            f"sample size {estimate.effective_sample_size:,.0f}), and it may be far too low; use "
            "more paths, and compare seeds"
        )
    return estimate
