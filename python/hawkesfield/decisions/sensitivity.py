"""Derivatives of a system's figures by its parameters."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, Unpack

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError
from .._base.estimate import Estimate
from .._base.lazy import pd
from ..runs.options import DEFAULT_PATHS, Options, SamplingKeywords, takes
from ..runs.result import Found
from ..runs.simulable import Simulable
from .paired import run_paired


class Sensitivities(Mapping[str, Estimate[float]], Generic[Found]):
    """From a parameter's name to the derivative of the main figure, by finite differences.

    That is the systemic risk, a cash network's defaults, or a plant's cost.
    `base` is the result for the system as it is.
    """

    def __init__(self, base: Found, steps: dict[str, float], derivatives: Estimate[Floats]) -> None:
        self.base = base
        self._steps = steps
        self._derivatives = derivatives

    @property
    def _model(self) -> Simulable[Found]:
        assert isinstance(self.base.model, Simulable)
        return self.base.model

    def derivative(self, parameter: str, figure: str | None = None) -> Estimate[float]:
        """`figure` is any that `compare` gives for this kind of model."""
        names = list(self._steps)
        row = names.index(checks.choice(parameter, "parameter", names))
        figures = self._model._figures
        return self._derivatives[
            row, figures.index(checks.choice(figure or figures[0], "figure", figures))
        ]

    def __getitem__(self, parameter: str) -> Estimate[float]:
        if parameter not in self._steps:
            raise KeyError(parameter)
        return self.derivative(parameter)

    def __iter__(self) -> Iterator[str]:
        return iter(self._steps)

    def __len__(self) -> int:
        return len(self._steps)

    def summary(self, figure: str | None = None) -> "pd.DataFrame":
        """`effect` is the derivative times a rise of 10% of the parameter's `scale`."""
        rows, known = [], self._model._parameters()
        for name, step in self._steps.items():
            derivative, scale = self.derivative(name, figure), known.scale(name)
            value = known.value(name)
            rows.append(
                (
                    value,
                    scale,
                    step,
                    derivative.value,
                    derivative.stderr,
                    derivative.value * scale / 10,
                    derivative.stderr * scale / 10,
                )
            )
        columns = ["value", "scale", "step", "derivative", "stderr", "effect", "effect_stderr"]
        return pd.DataFrame(rows, pd.Index(list(self._steps), name="parameter"), columns)

    def _words(self, figure: str | None = None) -> str:
        return f"the {figure or self._model._figures[0]}".replace("_", " ")

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.4g}".format)
        return f"Derivatives of {self._words()}: {self.base._title()}\n{table}"


def _stencil(
    system: Simulable[Found], name: str, step: float
) -> list[tuple[Simulable[Found], float]]:
    """Systems with their weights. It is central, or else one-sided and still of second order."""
    stencils = [{1: 0.5, -1: -0.5}, {1: 2.0, 2: -0.5}, {-1: -2.0, -2: 0.5}]
    for stencil in stencils:
        try:
            return [
                (system._parameters().nudged(name, by * step), weight / step)
                for by, weight in stencil.items()
            ]
        except InputError:
            continue
    raise InputError(f"{name} cannot move by {step:g} either way; lower relative_step")


@takes(SamplingKeywords, paths=DEFAULT_PATHS)
def sensitivities(
    system: Simulable[Found],
    horizon: float = 1.0,
    parameters: Iterable[str] | None = None,
    *,
    relative_step: float = 0.05,
    **options: Unpack[SamplingKeywords],
) -> Sensitivities[Found]:
    """Derivatives by parameter, on common random numbers. Each costs two runs.

    A parameter that differs by bank changes in proportion, and the derivative is by its mean.
    Reserves, default levels and values of both signs change by one amount for all banks.

    Args:
        parameters: Names such as "volatility" and "shocks.excitation". By default all but zeros.
        relative_step: The step, as a share of the parameter's scale. The bias grows with its
            square, and the standard error as it shrinks.
    """
    checked = Options.checked([system], horizon, **options)
    share = checks.number(
        relative_step, "relative_step", checks.Range(1e-4, 0.5, "from 0.0001 to 0.5")
    )
    offered = system._parameters()
    known = offered.names()
    if parameters is None:
        parameters = [name for name in known if name == "reserves" or offered.value(name)]
    wanted = [parameters] if isinstance(parameters, str) else parameters
    sizes = {
        name: share * offered.scale(name)
        for name in (checks.choice(each, "a parameter", known) for each in wanted)
    }
    if not sizes:
        raise InputError("parameters is empty; name at least one, or leave it out")
    systems, contrasts = [system], np.zeros((len(sizes), 1 + 2 * len(sizes)))
    for row, (name, size) in enumerate(sizes.items()):
        for changed, weight in _stencil(system, name, size):
            contrasts[row, len(systems)] = weight
            systems.append(changed)
    contrasts[:, 0] = -contrasts.sum(axis=1)
    runs = [(each, checked.settings) for each in systems]
    results, derivatives = run_paired(runs, contrasts, checked)
    return Sensitivities(results[0], sizes, derivatives)
