"""How a reader can get a study's figures again."""

from collections.abc import Sequence

from ..scenarios.scenario import Scenario
from ..scenarios.writing import fitted_scenario, repeating_scenario
from ..studies.finding import Finding
from ..studies.fits import FittedScenario
from .contents import Repetition

_RERUN = "`hawkesfield run result.npz`"


def repetition_of_scenario(scenario: Scenario, findings: Sequence[Finding]) -> Repetition:
    # A sweep has no result, and states the seed that it drew.
    stated = (each.result.seed if each.result else each.figures().get("seed") for each in findings)
    seed = next((each for each in stated if each is not None), None)
    if text := repeating_scenario(scenario, {} if seed is None else {"seed": seed}):
        return Repetition("Save this as study.toml, and run `hawkesfield run study.toml`.", text)
    if any(each.result for each in findings):
        return Repetition(
            f"No short scenario holds this model. Its result file does: {_RERUN} repeats the main "
            "run, in the folder that this report was written to."
        )
    return Repetition("No short scenario holds this model. Run it again from the same inputs.")


def repetition_of_fit(lead: FittedScenario, _: Sequence[Finding]) -> Repetition:
    words = (
        "A fit has no random part, so the same data gives it again. To simulate the fitted model, "
        "run `hawkesfield run scenario.toml` on this scenario, which is in this report's folder."
    )
    return Repetition(words, fitted_scenario(*lead))


def repetition_of_market(_: Sequence[Finding]) -> Repetition:
    return Repetition(
        f"In the folder that this report was written to, {_RERUN} repeats the forecast and the "
        "ranking. `hawkesfield market fit.npz` starts from the fit, for another day or horizon."
    )


def repetition_of_capital(_: Sequence[Finding]) -> Repetition:
    return Repetition(
        "In the folder that this report was written to, `hawkesfield forecast fit.npz` starts from "
        "the fit. With the same horizon, paths, seed, resolution and currency, it gives these "
        "figures again."
    )


def repetition_of_papers(paper: str, _: Sequence[Finding]) -> Repetition:
    return Repetition(f"Run `hawkesfield reproduce {paper}`. Every run in it has a fixed seed.")
