"""The probability of a rare event, by importance sampling."""

from typing import Unpack

from .._base import checks
from .._base.errors import warn
from .._base.features import Support
from ..reserves.features import FACTORS, LEAVES, LOSS_SPILLOVERS, NOISE, SHOCKS
from ..reserves.system import BankSystem, system_until
from ..runs.checkpoints import saved_model
from ..runs.options import SamplingKeywords, takes
from ..runs.planning import plan_run
from ..runs.progress import phase
from ..runs.runner import run
from .tilted import TailEstimate as TailEstimate  # Pickles name it here.
from .tilted import TiltedSystem

TAILS = Support(
    "importance sampling",
    NOISE | FACTORS | SHOCKS,
    reasons=dict.fromkeys(
        LOSS_SPILLOVERS | {LEAVES},
        "but for defaults=1, it does not know which defaults start a cascade, and could miss them "
        "without a sign",
    ),
)


def system_to_tilt(system: BankSystem, defaults: int | None) -> BankSystem:
    if defaults == 1:
        # Nothing spills over before the first default.
        system = system.replace(after_default="stays", spillovers=())
    TAILS.require(system)
    return system


@takes(SamplingKeywords, paths=20_000)
def tail_probability(
    system: BankSystem,
    horizon: float = 1.0,
    defaults: int | None = None,
    **options: Unpack[SamplingKeywords],
) -> TailEstimate:
    """The probability of the systemic event, or of many defaults, by importance sampling.

    Paths come from a mixture of tilted laws, one for each route to the event: the noise, many
    shocks, a first shock and its cluster, a few large shocks, and no tilt at all. Each is weighted
    back by the whole mixture. Pilot runs, which do not count in `paths`, pick the tilts.

    Args:
        system: The banks. With spillovers, or banks that leave, only `defaults=1` is offered.
        horizon: T, in units of time.
        defaults: The event is that at least this many banks default. None is the systemic event,
            in which the mean reserve reaches the mean default level.
        **options: The keywords of `simulate`, except `keep_paths`, `indicators`,
            `flocking_distance`, `target_stderr` and `tolerance`.
            Here `paths` is 20,000 by default.

    Examples:
        >>> system = hf.BankSystem(10, reserves=1.5, volatility=1.0)
        >>> rare = hf.tail_probability(system, paths=2000, steps=20, seed=1)
        >>> print(f"{rare.value:.0e}", rare.relative_stderr < 0.1)
        2e-06 True
    """
    from .search import best_mixture

    system = system_until(system, horizon)
    if defaults is not None:
        defaults = checks.whole(defaults, "defaults", 1, system.bank_count)
    system = system_to_tilt(system, defaults)
    checked = plan_run([system], horizon, **options)
    with phase("Searching for the routes to the tail", checked.resources.progress):
        saved = saved_model(TiltedSystem, checked, system=system, defaults=defaults or 0)
        tilted = saved or best_mixture(system, checked, defaults or 0)
    estimate = run(tilted, checked)
    if not estimate.hits:
        warn("no tilted path reached the event, so nothing is known of it; it may be impossible")
    elif not estimate.trusted:
        warn(f"do not trust this tail probability or its error: {estimate._doubt}")
    return estimate
