"""How the bias of each scheme falls with the steps, feature by feature, on coupled paths."""

from scipy import stats

import hawkesfield as hf
from hawkesfield.reserves.pilot import StepBiasPilot
from hawkesfield.runs.planning import plan_run
from timing import print_machine, print_table

STEPS, PATHS = (8, 16, 32), 50_000
PLAIN = hf.BankSystem(20, 0.5, 2.0, 0.5, shocks=hf.Poisson(0.5), shock_size=-0.2)
SYSTEMS = {
    "20 banks, lending rate 2": PLAIN,
    "common noise": PLAIN.replace(common_noise=0.7),
    "marks": PLAIN.replace(shock_marks=stats.expon()),
    "lending rates from 0.2 to 4": PLAIN.replace(lending_rate=[n / 5 for n in range(1, 21)]),
    "a reverting factor": PLAIN.replace(factor=hf.OrnsteinUhlenbeckFactor(2, 0, 0.3, 0)),
    "a square-root factor": PLAIN.replace(factor=hf.CIRFactor(2, 0.3, 0.5, 0.3), factor_loading=-1),
}


def halving(system: hf.BankSystem, steps: int, scheme: str) -> str:
    options = plan_run([system], steps=steps, seed=1, scheme=scheme)
    pilot = StepBiasPilot(system, options.settings, options.resources)
    pilot.extend(PATHS)
    return f"{1e4 * pilot.bias.value:.1f} ± {1e4 * pilot.bias.stderr:.1f}"


def main() -> None:
    print_machine()
    rows = [
        [name, *(halving(each, n, "exponential") for n in STEPS), halving(each, 32, "euler")]
        for name, each in SYSTEMS.items()
    ]
    print_table(["in units of 1e-4", *(f"{n} steps" for n in STEPS), "Euler's bias at 32"], rows)


if __name__ == "__main__":
    main()
