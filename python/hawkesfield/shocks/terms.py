"""A Hawkes kernel as a sum of terms: whom an event reaches, times how its effect fades."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from .. import _core
from .._base.checks import Floats, Integers
from .._base.lazy import sparse
from .._base.matrices import Matrix, dense
from .._base.model import Sparse
from .jumps import IntensityJumps, trace_values
from .kernels import Kernel, PowerLaw

# A sparse matrix by column: where each column starts, the entries' rows, and their values.
Columns: TypeAlias = tuple[np.ndarray, np.ndarray, Floats]
MatrixFactor: TypeAlias = "Floats | Sparse | sparse.csc_array[np.float64]"
# These act on each column of a two-dimensional array.
LinearMap: TypeAlias = Callable[[Floats], Floats]


def columns_of(matrix: MatrixFactor) -> Columns:
    if not isinstance(matrix, np.ndarray):
        by_column = matrix.tocsc()
        return by_column.indptr, by_column.indices, by_column.data
    columns, rows = np.nonzero(matrix.T)
    return _starts(columns, matrix.shape[1]), rows, matrix[rows, columns]


def _starts(columns: Integers, count: int) -> Integers:
    return np.searchsorted(columns, np.arange(count + 1))


class ExcitationOperator(NamedTuple):
    """`scale` times a product of matrices. No matrix is the bank itself, None all banks alike."""

    scale: float
    factors: tuple[MatrixFactor, ...] | None

    def apply(self, values: Floats) -> Floats:
        if self.factors is None:
            return np.broadcast_to(self.scale * values.mean(axis=0), values.shape)
        for factor in reversed(self.factors):
            values = np.asarray(factor @ values)
        return self.scale * values

    def hops(self) -> list[Columns] | None:
        if self.factors is None:
            return None
        hops: list[Columns] = []
        onward = None
        # An entry's weight includes all that it leads to, so that each hop can be drawn alone.
        for factor in self.factors:
            starts, rows, values = columns_of(factor)
            weights = values if onward is None else values * onward[rows]
            hops.insert(0, (starts, rows, weights))
            if len(hops) < len(self.factors):
                columns = np.repeat(np.arange(factor.shape[1]), np.diff(starts))
                onward = np.bincount(columns, weights, minlength=factor.shape[1])
        return hops

    def entries(self) -> int:
        return sum(factor.size for factor in self.factors or ())


class ExponentialStates(NamedTuple):
    """States y with y' = gain(intensity) - decays y, which add gather(y) to the intensity."""

    decays: Floats
    gain: LinearMap
    gather: LinearMap
    cost: int


class KernelTerm(Protocol):
    def engine(self, horizon: float) -> list[_core.Term]: ...

    def engine_channels(self, horizon: float) -> int:
        """How many lists of causes the sampler keeps."""

    def channels(self, count: int, horizon: float) -> list[ExponentialStates]: ...

    def intensity_and_compensator(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float
    ) -> Floats:
        """Its part of one path's intensity and compensator."""

    def offspring(self, horizon: float) -> ExcitationOperator:
        """The expected number of events that one event causes directly within the horizon."""


@dataclass(frozen=True)
class SharedDecayTerm:
    """All pairs of banks fade alike."""

    reach: ExcitationOperator
    kernel: Kernel

    def engine(self, horizon: float) -> list[_core.Term]:
        weights, decays = self.kernel.exponential_envelope(horizon)
        fading = list(zip((self.reach.scale * weights).tolist(), decays.tolist(), strict=True))
        law = self.kernel
        shape = (law.scale, law.exponent) if isinstance(law, PowerLaw) else None
        return [_core.Term(self.reach.hops(), fading, shape)]

    def engine_channels(self, horizon: float) -> int:
        if self.reach.factors is None and not isinstance(self.kernel, PowerLaw):
            return 0
        return self.kernel.exponential_envelope(horizon).weights.size

    def channels(self, count: int, horizon: float) -> list[ExponentialStates]:
        weights, decays = self.kernel.as_exponentials(horizon)

        def gain(intensity: Floats) -> Floats:
            gains = weights[:, None, None] * self.reach.apply(intensity)
            return gains.reshape(-1, intensity.shape[1])

        def gather(states: Floats) -> Floats:
            return np.asarray(states.reshape(weights.size, count, -1).sum(axis=0))

        cost = self.reach.entries() + 4 * count * weights.size
        return [ExponentialStates(np.repeat(decays, count), gain, gather, cost)]

    def intensity_and_compensator(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float
    ) -> Floats:
        weights, decays = self.kernel.as_exponentials(horizon)
        starts, sources = weights.size * np.arange(count + 1), np.arange(count).repeat(weights.size)
        traces = starts, np.tile(weights, count), np.tile(decays, count), sources
        by_source = trace_values(traces, jumps, times)
        return self.reach.apply(by_source.reshape(-1, count).T).T.reshape(by_source.shape)

    def offspring(self, horizon: float) -> ExcitationOperator:
        return ExcitationOperator(
            self.reach.scale * self.kernel.kernel_area(horizon), self.reach.factors
        )


class PairDecayTerm:
    """Each row, or each entry, of a matrix has its own exponential decay."""

    def __init__(self, excitation: Matrix, decay: Matrix) -> None:
        self.count = excitation.shape[0]
        starts, self.rows, self.jumps = columns_of(excitation)
        self.columns = np.repeat(np.arange(self.count), np.diff(starts))
        self.row_decays = dense(decay) if decay.ndim == 1 else None
        by_entry = decay[self.rows] if decay.ndim == 1 else decay[self.rows, self.columns]
        self.decays = dense(by_entry).ravel()

    def _matrix(self, values: Floats, columns: Integers, width: int) -> Sparse:
        return sparse.csr_array((values, (self.rows, columns)), shape=(self.count, width))

    def _octaves(self) -> np.ndarray:
        return np.asarray(np.frexp(self.decays / self.decays.min())[1])

    def engine(self, horizon: float) -> list[_core.Term]:
        """Entries within a factor of two share the slowest decay, and are thinned to their own."""
        terms = []
        octaves = self._octaves()
        for octave in np.unique(octaves):
            inside = octaves == octave
            decays = self.decays[inside]
            hop = _starts(self.columns[inside], self.count), self.rows[inside], self.jumps[inside]
            own = None if decays.min() == decays.max() else decays
            terms.append(_core.Term([hop], [(1.0, decays.min())], None, own))
        return terms

    def engine_channels(self, horizon: float) -> int:
        return int(np.unique(self._octaves()).size)

    def channels(self, count: int, horizon: float) -> list[ExponentialStates]:
        entries = self.jumps.size
        if self.row_decays is not None:
            excite = ExcitationOperator(1.0, (self._matrix(self.jumps, self.columns, count),)).apply
            return [
                ExponentialStates(
                    self.row_decays, excite, lambda states: states, entries + 4 * count
                )
            ]
        by_row = self._matrix(np.ones(entries), np.arange(entries), entries)

        def gain(intensity: Floats) -> Floats:
            return np.asarray(self.jumps[:, None] * intensity[self.columns])

        return [
            ExponentialStates(
                self.decays, gain, ExcitationOperator(1.0, (by_row,)).apply, 6 * entries
            )
        ]

    def intensity_and_compensator(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float
    ) -> Floats:
        traces = _starts(self.columns, count), self.jumps, self.decays, self.rows
        return trace_values(traces, jumps, times)

    def offspring(self, horizon: float) -> ExcitationOperator:
        areas = -np.expm1(-self.decays * horizon) / self.decays
        return ExcitationOperator(
            1.0, (self._matrix(self.jumps * areas, self.columns, self.count),)
        )
