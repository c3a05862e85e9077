"""Derivatives of a system's figures by its parameters."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Generic, Unpack, overload

from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError, muted_warnings, warn
from .._base.estimate import Estimate
from .._base.lazy import pd
from ..runs.options import DEFAULT_PATHS, SamplingKeywords, takes
from ..runs.planning import plan_run
from ..runs.result import Found
from ..runs.simulable import Simulable
from .differences import Difference, differences
from .steps import USUAL_SHARE, WIDEST_GAP, StepSizePilot

# A gap of fewer standard errors may be chance, and does not warn.
WARNING_ERRORS = 3.5
MOST_REPEATS = 3
RELATIVE_STEP = checks.Range(1e-4, 0.5, "from 0.0001 to 0.5")


class Sensitivities(Mapping[str, Estimate[float]], Generic[Found]):
    """From a parameter's name to the derivative of the main figure, from `sensitivities`.

    That is the systemic risk, a cash network's defaults, or a plant's cost. A derivative is in
    units of the figure per unit of the parameter.

    Attributes:
        base: The result for the system as it is.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.5)
        >>> slopes = hf.sensitivities(system, parameters=["reserves"], paths=1000, seed=1)
        >>> print(slopes["reserves"])
        -0.956 ± 0.060
        >>> print(slopes.derivative("reserves", "any_default"))
        -0.88 ± 0.13
    """

    @overload
    def __init__(self, base: Found, found: dict[str, Difference], share: float) -> None: ...
    @overload
    def __init__(
        self, base: Found, steps: Mapping[str, float], derivatives: Estimate[Floats]
    ) -> None: ...
    def __init__(self, base: Found, *given: Any, **named: Any) -> None:
        self.base = base
        if "derivatives" in named or any(isinstance(each, Estimate) for each in given):
            self._set_derivatives(*given, **named)
        else:
            self._set_differences(*given, **named)

    def _set_differences(self, found: dict[str, Difference], share: float) -> None:
        self._found = found
        self._share = share

    def _set_derivatives(self, steps: Mapping[str, float], derivatives: Estimate[Floats]) -> None:
        """`derivatives` has a row for each parameter of `steps`, and a column for each figure."""
        found = {
            name: Difference.from_slope(step, derivatives[row, :])
            for row, (name, step) in enumerate(steps.items())
        }
        self._set_differences(found, USUAL_SHARE)

    @property
    def _model(self) -> Simulable[Found]:
        assert isinstance(self.base.model, Simulable)
        return self.base.model

    def _column(self, figure: str | None) -> int:
        figures = self._model.paired_figures
        return figures.index(checks.choice(figure or figures[0], "figure", figures))

    def _doubt(self, parameter: str, figure: str | None = None) -> str:
        found, column = self._found[parameter], self._column(figure)
        if not found.disagrees(WIDEST_GAP, WARNING_ERRORS)[column]:
            return ""
        slope, gap = found.slope.value[column], found.gap.value[column]
        return (
            f"the derivative of {self.figure_words(figure)} by {parameter} is not to be trusted: "
            f"a step of {2 * found.step:.3g} gives {slope + gap:.3g}, and half that step "
            f"{slope:.3g}; lower relative_step, or use compare if the figure jumps here"
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings about derivatives of the main figure that depend too much on their step."""
        return tuple(filter(None, map(self._doubt, self)))

    def derivative(self, parameter: str, figure: str | None = None) -> Estimate[float]:
        """The derivative of any figure, in its units per unit of the parameter.

        Args:
            parameter: The name of one of the parameters that were run.
            figure: Any that `compare` gives for this kind of model. By default the main one.
        """
        found, column = (
            self._found[checks.choice(parameter, "parameter", list(self))],
            self._column(figure),
        )
        # The run itself has warned about the main figure.
        if column and (doubt := self._doubt(parameter, figure)):
            warn(doubt)
        return found.derivative[column]

    def __getitem__(self, parameter: str) -> Estimate[float]:
        if parameter not in self._found:
            raise KeyError(parameter)
        return self.derivative(parameter)

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def summary(self, figure: str | None = None) -> "pd.DataFrame":
        """A row for each parameter: its value, scale and step, the derivative, and its effect.

        `effect` is the derivative times a rise of 10% of the parameter's `scale`. A parameter at
        zero takes its scale from its step.

        Args:
            figure: Any that `compare` gives for this kind of model. By default the main one.
        """
        rows, known = [], self._model.named_parameters().until(self.base.settings.horizon)
        for name, found in self._found.items():
            scale = known.scale(name) if known.has_scale(name) else found.step / self._share
            derivative = self.derivative(name, figure)
            slope = derivative.value, derivative.stderr
            effect = (each * scale / 10 for each in slope)
            rows.append((known.value(name), scale, found.step, *slope, *effect))
        columns = ["value", "scale", "step", "derivative", "stderr", "effect", "effect_stderr"]
        return pd.DataFrame(rows, pd.Index(list(self), name="parameter"), columns)

    def figure_words(self, figure: str | None = None) -> str:
        return f"the {figure or self._model.paired_figures[0]}".replace("_", " ")

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.4g}".format)
        title = f"Derivatives of {self.figure_words()}: {self.base.title()}"
        return "\n".join([title, table, *(f"Warning: {note}" for note in self.notes)])


@takes(SamplingKeywords, paths=DEFAULT_PATHS)
def sensitivities(
    system: Simulable[Found],
    horizon: float = 1.0,
    parameters: Iterable[str] | None = None,
    *,
    relative_step: float = USUAL_SHARE,
    **options: Unpack[SamplingKeywords],
) -> Sensitivities[Found]:
    """Derivatives by parameter, on common random numbers. Each costs four runs and a short pilot.

    They are finite differences. A parameter that differs by bank or in time changes in proportion,
    and the derivative is by its mean until the horizon. Reserves, default levels and values of both
    signs change by one amount throughout.

    Args:
        system: A `BankSystem`, `CashNetwork`, `Market` or `reliability.Plant`.
        horizon: T, in the model's units of time.
        parameters: Names such as "volatility" and "shocks.excitation". By default the reserves and
            all others that are not zero.
        relative_step: The step, as a share of the parameter's scale, from 0.0001 to 0.5. It is
            shortened where the figure bends within it, and lengthened where a parameter near zero
            moves too few paths. The bias grows with its square, and the standard error as it
            shrinks.
        **options: The keywords of `simulate`, except `keep_paths`, `indicators`,
            `flocking_distance`, `target_stderr` and `tolerance`.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.5)
        >>> slopes = hf.sensitivities(system, parameters=["volatility"], paths=1000, seed=1)
        >>> print(slopes["volatility"])
        0.960 ± 0.060
    """
    checked = plan_run([system], horizon, **options)
    share = checks.number(relative_step, "relative_step", RELATIVE_STEP)
    offered = system.named_parameters().until(checked.settings.horizon)
    known = offered.names()
    if parameters is None:
        parameters = [name for name in known if name == "reserves" or offered.magnitude(name)]
    wanted = [parameters] if isinstance(parameters, str) else parameters
    names = dict.fromkeys(checks.choice(each, "a parameter", known) for each in wanted)
    if not names:
        raise InputError("parameters is empty; name at least one, or leave it out")
    with muted_warnings():
        pilot = StepSizePilot(system, checked, share)
        steps = {name: pilot.step(name) for name in names}
    base, found = differences(system, steps, checked)
    for _ in range(MOST_REPEATS):
        # The full run can see a bend that the pilot could not.
        steps = {
            name: step
            for name, each in found.items()
            if each.is_biased[pilot.figure] and (step := pilot.shorter(name, each))
        }
        if steps:
            found |= differences(system, steps, checked)[1]
    result = Sensitivities(base, found, share)
    for note in result.notes:
        warn(note)
    return result
