"""A shock process on its own, beside its expectation."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base.banks import bank_index
from .._base.errors import InputError
from ..io.scenario import Scenario
from ..shocks.events import Events
from .outputs import as_json, frame
from .parts import Part, plotter


def study_events(scenario: Scenario, out: Path | None) -> Iterator[Part]:
    events: Events = scenario.run()
    if out is not None:
        events.save(out / "result.npz")
    try:
        expected = float(events.model.mean_count(events.horizon, events._banks).sum())
    except InputError:
        expected = None
    headline = events._headline()
    estimates: dict[str, Any] = {**headline, "mean_count": events.mean_count}
    yield Part(
        ["", "simulated", "exact"],
        [
            ["events on a path", str(headline["events"]), f"{expected:.6g}" if expected else ""],
            ["P(any event)", str(headline["any_event"])],
        ],
        headline=headline,
        title=events._title(),
        figures=lambda: {
            "horizon": events.horizon,
            "paths": events.paths,
            "seed": events.seed,
            "banks": events._banks,
            **{name: as_json(estimate) for name, estimate in estimates.items()},
            "expected_events": expected,
        },
        tables={
            "events": lambda: events.to_frame().set_index("path"),
            "mean_count": lambda: frame(bank_index(events._banks), mean_count=events.mean_count),
        },
        plots={} if expected is None else {"events": plotter("events", events)},
    )
