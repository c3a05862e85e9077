"""A shock process on its own, beside its expectation."""

from collections.abc import Iterator

from .._base.banks import bank_index
from .._base.errors import InputError
from .._base.quantiles import Sample
from ..scenarios.scenario import Scenario
from ..shocks.events import Events
from ..shocks.process import ShockProcess
from .answers import differ_clearly, leaders, share_of
from .finding import ByBank, Finding, plotter
from .quantities import Quantity, exact, number
from .simulation import figures_of, findings_of, names_of, result_file_finding
from .tabulation import estimate_frame
from .wording import Wording

# The share of paths that count as the busiest, and the fewest of them that show where they begin.
BUSIEST, FEWEST_BUSY_PATHS = 0.01, 20


def _expected_count(process: ShockProcess, events: Events) -> float | None:
    """None where the shocks have no finite mean."""
    try:
        return float(process.mean_count(events.horizon, events.known_banks).sum())
    except InputError:
        return None


def _wording(events: Events, counts: Quantity) -> Wording:
    headline, busiest, calm = events.headline_figures(), None, None
    mean = headline["events"]
    if BUSIEST * events.paths >= FEWEST_BUSY_PATHS:
        busiest = number(Sample(events.total_counts.astype(float)).tail_mean(1 - BUSIEST))
    if events.model.has_excitation:
        calm = _expected_count(events.model.without_contagion(), events)
    return Wording(
        "events",
        events=events,
        any_event=Quantity.of(headline["any_event"]),
        mean=number(mean),
        busiest=busiest,
        leaders=leaders(events.known_banks, counts) if differ_clearly(counts) else [],
        calm=None if calm is None else Quantity(calm),
        share=share_of(mean.value - (calm or 0), mean.stderr, mean, mean.stderr**2),
    )


@findings_of.register
def _shock_process_findings(process: ShockProcess, scenario: Scenario) -> Iterator[Finding]:
    events: Events = scenario.run()
    yield result_file_finding(events)
    expected, headline = _expected_count(events.model, events), events.headline_figures()
    counts = Quantity.of(events.mean_count, "expected shocks")
    yield Finding(
        ["", "simulated", "exact"],
        cells=[
            ["events on a path", headline["events"], exact(expected, ".6g") if expected else ""],
            ["P(any event)", headline["any_event"]],
        ],
        result=events,
        title=events.title(),
        figures=lambda: {
            "horizon": events.horizon,
            "paths": events.paths,
            "seed": events.seed,
            "banks": events.known_banks,
            **figures_of(events),
            "expected_events": expected,
        },
        tables={
            "events": lambda: events.to_frame().set_index("path"),
            "mean_count": lambda: estimate_frame(
                bank_index(events.known_banks), mean_count=events.mean_count
            ),
        },
        plots={} if expected is None else {"events": plotter("events", events)},
        wording=_wording(events, counts),
        row_meanings=list(events.figure_meanings.values()),
        leading_plots=[] if expected is None else ["events"],
    )
    if events.bank_count > 1:
        yield Finding(by_bank=lambda: ByBank(names_of(events.known_banks), [counts], counts))
