"""A shock process on its own, beside its expectation."""

from pathlib import Path
from typing import Any

from .._base.banks import bank_index
from .._base.errors import InputError
from ..io.scenario import Scenario
from ..io.tables import write_csv
from ..shocks.events import Events
from .outputs import as_json, columns, picture
from .terminal import print_table


class EventStudy:
    def __init__(self, scenario: Scenario, out: Path | None) -> None:
        self.events: Events = scenario.run()
        if out is not None:
            self.events.save(out / "result.npz")
        self.expected: float | None
        try:
            by_bank = self.events.model.mean_count(self.events.horizon, self.events._banks)
            self.expected = float(by_bank.sum())
        except InputError:
            self.expected = None

    def figures(self) -> dict[str, Any]:
        events = self.events
        estimates: dict[str, Any] = {**events._headline(), "mean_count": events.mean_count}
        return {
            "horizon": events.horizon,
            "paths": events.paths,
            "seed": events.seed,
            "banks": events._banks,
            **{name: as_json(estimate) for name, estimate in estimates.items()},
            "expected_events": self.expected,
        }

    def print(self) -> None:
        figures = self.events._headline()
        exact = "" if self.expected is None else f"{self.expected:.6g}"
        print(self.events._title())
        rows = [
            ["events on a path", str(figures["events"]), exact],
            ["P(any event)", str(figures["any_event"])],
        ]
        print_table(["", "simulated", "exact"], rows)

    def write(self, out: Path) -> None:
        import pandas as pd

        from .. import plot

        events = self.events
        write_csv(events.to_frame().set_index("path"), out / "events.csv")
        by_bank = pd.DataFrame(columns(events.mean_count, "mean_count"), bank_index(events._banks))
        write_csv(by_bank, out / "mean_count.csv")
        if self.expected is not None:
            with picture(out / "events.png") as ax:
                plot.events(events, ax)
