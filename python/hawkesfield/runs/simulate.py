"""The one entry point for every model that runs over paths."""

from typing import Unpack

from .options import Options, RunKeywords, takes
from .result import Result
from .runner import run
from .simulable import Outcome, Simulable


@takes(RunKeywords)
def simulate(
    model: Simulable[Outcome], horizon: float = 1.0, **options: Unpack[RunKeywords]
) -> Outcome:
    """Simulate independent paths of a model from time 0 to `horizon` (T).

    Args:
        steps: None picks enough for the model's fastest time scale, and at least 100. With
            `tolerance` it is the fewest.
        paths: The standard errors fall as one over its square root. By default 10,000. With
            `target_stderr` or `tolerance` it is the cap, by default 100 million or what fits in
            `max_memory`.
        seed: None draws a fresh one, and a NumPy Generator gives one. The result records it.
        monitoring: "continuous" also counts defaults between the ends of a step. "grid" does not,
            and so understates them.
        threads: None uses all that OpenMP offers. The numbers do not depend on it.
        progress: None shows a bar for long runs in terminals and notebooks. True and False force
            it on and off. A function is called with the paths done and all paths.
        keep_paths: Keep this many of the first trajectories, with their shocks.
        indicators: Further tallies to keep: "losses", "joint_defaults", "default_times" and
            "final_reserves". They change no other figure, and cost nothing unless asked for.
        flocking_distance: Also find which banks ever stray this far from the mean reserve.
        max_events: The most shocks that one path may have, or be expected to have.
        max_memory: The most bytes that the run may need.
        target_stderr: Run until the summary's first figure has this standard error, or by name
            until several have theirs.
        checkpoint: A folder in which progress is saved, and from which the same call resumes.
        client: A `dask.distributed.Client` whose workers simulate the paths.
        scheme: For a `BankSystem`. "exponential" solves lending exactly and watches a bank from
            shock to shock, and is the default with continuous monitoring. "euler" is the papers'.
        tolerance: For a `BankSystem`: the root mean square error of the systemic risk, with the
            bias of the steps. A short pilot picks the steps and paths.
    """
    checked = Options.checked([model], horizon, **options)
    result = run(model, checked)
    if isinstance(result, Result):
        result._note_step_bias(checked.step_bias)
    return result
