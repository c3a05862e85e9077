"""The order that each scheme keeps with lending weights and with support, on coupled paths."""

import warnings

import numpy as np

import hawkesfield as hf
from hawkesfield.reserves.pilot import StepBiasPilot, bias_order
from hawkesfield.runs.planning import plan_run
from timing import print_machine, print_table

BANKS, PATHS = 20, 60_000
PLAIN = hf.BankSystem(BANKS, 0.5, 2.0, 0.5)
# Each bank borrows from the next two, and those of the first half also from bank 0.
GRAPH = sum(np.roll(np.eye(BANKS), by, axis=1) for by in (1, 2))
GRAPH[1 : BANKS // 2, 0] += 2
SHOCKS = {"shocks": hf.Poisson(2.0), "shock_size": -0.2}
FEW, MANY = (8, 16, 32, 64), (64, 128, 256, 512)
SYSTEMS = {
    "the plain mean": (PLAIN, FEW),
    "a graph": (PLAIN.replace(lending_weights=GRAPH), FEW),
    "a graph, shocks": (PLAIN.replace(lending_weights=GRAPH, **SHOCKS), FEW),
    "a weighted mean": (PLAIN.replace(lending_weights=0.6 ** np.arange(BANKS)), FEW),
    "a weighted mean, shocks": (
        PLAIN.replace(lending_weights=0.6 ** np.arange(BANKS), **SHOCKS),
        FEW,
    ),
    "support": (PLAIN.replace(support=hf.Recapitalisation(0.1, 0.3, 2.0)), MANY),
    "support, target at the trigger": (
        PLAIN.replace(lending_rate=0, support=hf.Recapitalisation(0.3, 0.3, 4.0)),
        MANY,
    ),
    "support, shocks": (PLAIN.replace(support=hf.Recapitalisation(0.1, 0.3, 20.0), **SHOCKS), MANY),
}


def row(system: hf.BankSystem, levels: tuple[int, ...], scheme: str) -> list[str]:
    """What halving each number of steps adds to the systemic risk, and the fitted order."""
    found = []
    for steps in levels:
        options = plan_run([system], steps=steps, seed=steps, scheme=scheme)
        pilot = StepBiasPilot(system, options.settings, options.resources)
        pilot.extend(PATHS if levels is FEW else PATHS / 4)
        found.append(pilot.differences(1e4)[0])
    gaps, errors = np.array([[each.value, each.stderr] for each in found]).T
    cells = [f"{gap:.1f} ± {error:.1f}" for gap, error in zip(gaps, errors, strict=True)]
    # |gap| = C steps^-order, by least squares with the errors of the logarithms.
    fit, covariance = np.polyfit(
        -np.log(levels), np.log(np.abs(gaps)), 1, w=np.abs(gaps) / errors, cov="unscaled"
    )
    order = f"{fit[0]:.2f} ± {covariance[0, 0] ** 0.5:.2f}"
    return [scheme, str(levels[0]), *cells, order, f"{bias_order(system, options.settings):g}"]


def main() -> None:
    print_machine()
    # Coarse steps are the point.
    warnings.simplefilter("ignore", hf.HawkesfieldWarning)
    rows = [
        [name, *row(system, levels, scheme)]
        for name, (system, levels) in SYSTEMS.items()
        for scheme in ("exponential", "euler")
    ]
    headers = ["in units of 1e-4", "scheme", "n", "n steps", "2n", "4n", "8n", "order", "assumed"]
    print_table(headers, rows)


if __name__ == "__main__":
    main()
