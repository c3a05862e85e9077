"""The base of every Monte Carlo result."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, ClassVar, Generic, TypeAlias

import numpy as np
from typing_extensions import TypeVar

from .. import _core
from .._base.checks import Floats, read_only
from .._base.errors import muted_warnings
from .._base.estimate import Estimate
from .._base.files import PathLike, checked_path
from .._base.lazy import pd
from .._base.model import Model, Stored
from .._base.origins import provenance
from ..storage.archive import RESULT_FORMAT, write_archive
from ..storage.codec import encode
from .settings import Settings
from .simulable import Simulable
from .tally import Totals

Simulated = TypeVar("Simulated", bound=Model, covariant=True)


class Result(Stored, Generic[Simulated]):
    """A model, how it was run, and the totals over its paths. Every figure follows from these."""

    # For a report: a sentence on each headline figure.
    figure_meanings: ClassVar[Mapping[str, str]] = {}
    # For a study's summary: the attributes that are estimates of arrays.
    array_figures: ClassVar[tuple[str, ...]] = ()
    # Kept among the totals, but not from the run's own paths, so equal runs may differ in them.
    _notes: ClassVar[frozenset[str]] = frozenset()

    def __init__(
        self,
        model: Simulated,
        settings: Settings,
        totals: Totals,
        version: str = _core.VERSION,
        stream_version: int = _core.STREAM_VERSION,
    ) -> None:
        self._model = model
        self.settings = settings
        self.totals = {name: read_only(values) for name, values in totals.items()}
        self._version = version
        self._stream_version = stream_version

    @property
    def model(self) -> Simulated:
        """The model that was simulated."""
        return self._model

    @property
    def horizon(self) -> float:
        """The time T at which each path ends, in the model's units of time."""
        return self.settings.horizon

    @property
    def paths(self) -> int:
        """The number of paths that were simulated."""
        return self.settings.paths

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return self.settings.seed

    @property
    def version(self) -> str:
        """The release that made this result."""
        return self._version

    @property
    def stream_version(self) -> int:
        """Releases with one stream version give the same numbers for a seed."""
        return self._stream_version

    def headline_figures(self) -> dict[str, Estimate[float]]:
        raise NotImplementedError

    def figure_named(self, name: str) -> Estimate[float]:
        figure: Estimate[float] | None = self.headline_figures().get(name)
        return getattr(self, name) if figure is None else figure

    def title(self) -> str:
        raise NotImplementedError

    def expected_sizes(self) -> dict[str, int]:
        """The length that each of the totals must have, for checking a file."""
        return {}

    def summary(self) -> "pd.DataFrame":
        """The headline figures with standard errors and 95% intervals."""
        figures = self.headline_figures()
        return pd.DataFrame(
            [(figure.value, figure.stderr, *figure.interval()) for figure in figures.values()],
            index=list(figures),
            columns=["value", "stderr", "low_95", "high_95"],
        )

    def save(self, path: PathLike) -> None:
        """Write a versioned .npz file that `hf.load` opens.

        Args:
            path: The file to write. One that exists is replaced.
        """
        arrays = {f"totals.{name}": values for name, values in self.totals.items()}
        header = {
            "version": self.version,
            "stream_version": self.stream_version,
            "result": self.stored_as,
            "settings": asdict(self.settings),
            "model": encode(self.model, arrays, "model"),
            "origins": provenance(self.model),
        }
        # For readers with nothing but NumPy. Loading works from the totals.
        # A warning that is raised as an error must not keep the run from being saved.
        with muted_warnings():
            for name, figure in self.headline_figures().items():
                arrays[name] = np.array([figure.value, figure.stderr])
        write_archive(checked_path(path), RESULT_FORMAT, header, arrays)

    def __repr__(self) -> str:
        return f"{self.title()}\n{self.summary().to_string(float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<p>{self.title()}</p>{self.summary().to_html(float_format='{:.4g}'.format)}"

    def __reduce__(self) -> tuple[object, ...]:
        arguments = self._model, self.settings, self.totals, self._version, self._stream_version
        return type(self), arguments

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is type(self)
            and (self._model, self.settings) == (other._model, other.settings)
            and (keys := self.totals.keys() - self._notes) == other.totals.keys() - self._notes
            and all(np.array_equal(self.totals[key], other.totals[key]) for key in keys)
        )


AnyResult: TypeAlias = Result[Model]
Found = TypeVar("Found", bound=AnyResult, covariant=True, default=Any)


class ThroughTime:
    """For a result with curves over a grid of times."""

    settings: Settings
    _model: Any

    @property
    def steps(self) -> int:
        """The number of steps, or periods."""
        return self.settings.steps

    @property
    def times(self) -> Floats:
        """The start, and the end of each step, in the model's units of time."""
        model: Simulable[object] = self._model
        return model.step_times(self.settings.horizon, self.steps)
