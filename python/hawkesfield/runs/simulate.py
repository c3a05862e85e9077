"""The one entry point for every model that runs over paths."""

from typing import Unpack

from .options import RunKeywords, takes
from .planning import plan_run
from .runner import run
from .simulable import Outcome, Simulable


@takes(RunKeywords)
def simulate(
    model: Simulable[Outcome], horizon: float = 1.0, **options: Unpack[RunKeywords]
) -> Outcome:
    """Simulate independent paths of a model from time 0 to the horizon.

    Args:
        model: A `BankSystem`, `CashNetwork`, `StressTest`, `Market`, `reliability.Plant` or shock
            process.
        horizon: T, in the unit of time that the model's rates use. For a `Market` it is a whole
            number of trading days.
        **options: The keywords of a run, listed below.

    Other Parameters:
        steps (int | None): The number of equal steps in time. For a `BankSystem`, None picks enough
            for its fastest time scale and its spillovers, and at least 100; with `tolerance` it is
            the fewest. A `CashNetwork` or `Plant` has 100 by default. Leave it out for other
            models.
        paths (int | None): The number of paths, by default 10,000. The standard errors fall as one
            over its square root. With `target_stderr` or `tolerance` it is the cap, by default 100
            million or what fits in `max_memory`.
        seed (int | numpy.random.Generator | None): From 0 to 2^64 - 1. None draws a fresh one, and
            a NumPy Generator gives one. The result records it.
        monitoring (str): For a `BankSystem`. "continuous", the default, also counts defaults
            between the ends of a step. "grid" does not, and so understates them.
        threads (int | None): None uses all that OpenMP offers. The numbers do not depend on it.
        progress (bool | Callable | None): None shows a bar for long runs in terminals and
            notebooks. True and False force it on and off. A function is called with the paths done
            and all paths, and also for each stage of a pilot.
        keep_paths (int): Keep this many of the first paths in full, by default none. It is not for
            a `Plant` or a shock process.
        indicators (Iterable[str]): For a `BankSystem` or `Market`, further tallies to keep:
            "losses", "joint_defaults", "default_times" and "final_reserves". They change no other
            figure, and cost nothing unless asked for.
        flocking_distance (float | None): For the same two. Also find which banks ever stray this
            far from the mean reserve, in units of reserves.
        max_events (int): The most shocks that one path may have, or be expected to have. By default
            10 million.
        max_memory (int): The most bytes that the run may need. By default 8 GiB.
        target_stderr (float | Mapping[str, float] | None): Run until the summary's first figure has
            this standard error, in the figure's unit. A dict sets targets by figure.
        checkpoint (str | os.PathLike | None): A folder in which progress is saved, and from which
            the same call resumes.
        client (distributed.Client | None): A Dask client whose workers simulate the paths.
        scheme (str | None): For a `BankSystem`. "exponential" solves lending exactly and watches a
            bank from shock to shock, and is the default with continuous monitoring. "euler" is the
            papers', and the default with grid monitoring.
        tolerance (float | None): For a `BankSystem`: the root mean square error of the systemic
            risk, as a share of the banks, with the bias of the steps. A short pilot picks the steps
            and paths. It does not go with `target_stderr`.

    Returns:
        The model's kind of result, such as a `SystemResult` for a `BankSystem`.

    Raises:
        LimitError: If the run would pass `max_events` or `max_memory`. No result is ever cut short.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, lending_rate=0.5, volatility=0.5)
        >>> result = hf.simulate(system, horizon=1.0, paths=1000, seed=1)
        >>> print(result.systemic_risk)
        0.2869 ± 0.0050
    """
    return run(model, plan_run([model], horizon, **options), finish=True)
