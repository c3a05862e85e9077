"""A shock process on its own, beside its expectation."""

from collections.abc import Iterator

from .._base.banks import bank_index
from .._base.errors import InputError
from .._base.estimate import Estimate
from .._base.quantiles import Sample
from ..scenarios.scenario import Scenario
from ..shocks.events import Events
from ..shocks.process import ShockProcess
from .answers import differ_clearly, leaders, share_of, within
from .figures import frame
from .finding import ByBank, Column, Finding, Says, Topic, plotter
from .simulation import figures_of, findings_of, names_of, saved
from .words import chance, counted, number, rounded

# The share of paths that count as the busiest, and the fewest of them that show where they begin.
BUSIEST, FEWEST_BUSY_PATHS = 0.01, 20


def _contagion(events: Events, mean: Estimate[float]) -> str:
    if not events.model.has_excitation:
        return "None is contagion: no shock excites another."
    try:
        counts = events.model.without_contagion().mean_count(events.horizon, events._banks)
    except InputError:
        return "The shocks have no finite mean, so no share of them can be called contagion."
    calm = float(counts.sum())
    share = share_of(mean.value - calm, mean.stderr, mean, mean.stderr**2)
    text = f"If no shock excited another, {rounded(calm)} would be expected"
    return f"{text}, so {share} come from excitation." if share else f"{text}."


def _answer(events: Events) -> Says:
    headline, counts = events._headline(), events.mean_count
    mean, busiest = headline["events"], ""
    if BUSIEST * events.paths >= FEWEST_BUSY_PATHS:
        tail = Sample(events.total_counts.astype(float)).tail_mean(1 - BUSIEST)
        busiest = f", rising to {number(tail)} over the busiest 1% of paths"
    says: dict[Topic, str] = {
        "title": f"Shocks to {counted(events.bank_count, 'bank')}",
        "chance": f"{within(events)}, the chance of a shock is {chance(headline['any_event'])}.",
        "cost": f"The number of shocks is {number(mean)} on average{busiest}.",
        "contagion": _contagion(events, mean),
    }
    named = leaders(events._banks, counts.value, lambda at: number(counts[at]))
    if named and differ_clearly(counts.value, counts.stderr):
        says["banks"] = f"The most shocks are expected at {named}."
    return says


@findings_of.register
def _(process: ShockProcess, scenario: Scenario) -> Iterator[Finding]:
    events: Events = scenario.run()
    yield saved(events)
    try:
        expected = float(events.model.mean_count(events.horizon, events._banks).sum())
    except InputError:
        expected = None
    headline = events._headline()
    yield Finding(
        ["", "simulated", "exact"],
        [
            ["events on a path", str(headline["events"]), f"{expected:.6g}" if expected else ""],
            ["P(any event)", str(headline["any_event"])],
        ],
        result=events,
        title=events._title(),
        figures=lambda: {
            "horizon": events.horizon,
            "paths": events.paths,
            "seed": events.seed,
            "banks": events._banks,
            **figures_of(events),
            "expected_events": expected,
        },
        tables={
            "events": lambda: events.to_frame().set_index("path"),
            "mean_count": lambda: frame(bank_index(events._banks), mean_count=events.mean_count),
        },
        plots={} if expected is None else {"events": plotter("events", events)},
        _says=_answer(events),
        _heading="The main figures",
        _meanings=list(events._meanings.values()),
        _leads=[] if expected is None else ["events"],
    )
    if events.bank_count > 1:
        columns = [Column.of("expected shocks", events.mean_count, leads=True)]
        yield Finding(_by_bank=lambda: ByBank(names_of(events._banks), columns))
