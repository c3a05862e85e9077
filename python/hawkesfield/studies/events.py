"""A shock process on its own, beside its expectation."""

from collections.abc import Iterator

from .._base.banks import bank_index
from .._base.errors import InputError
from ..scenarios.scenario import Scenario
from ..shocks.events import Events
from ..shocks.process import ShockProcess
from .figures import frame
from .finding import Finding, plotter
from .simulation import figures_of, findings_of, saved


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
    )
