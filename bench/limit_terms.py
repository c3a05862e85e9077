"""The limit beside many simulated banks, for each further term. The systems are synthetic."""

import hawkesfield as hf
from timing import print_machine, print_table

BANKS, PATHS, STEPS = 3000, 300, 200


def main() -> None:
    print_machine()
    shocks, pairs = hf.MeanFieldHawkes(baseline=0.3, excitation=0.6, decay=1.5), BANKS // 2
    base = hf.BankSystem(BANKS, [0.5, 0.9] * pairs, 1.0, 0.4, shocks=shocks, shock_size=-0.2)
    terms: dict[str, dict[str, object]] = {
        "none": {},
        "drift": {"drift": -0.2},
        "changes in time": {
            "volatility": hf.Piecewise([0.33, 0.61], [0.4, 0.8, 0.4]),
            "lending_rate": hf.Piecewise([0.33], [1.0, 0.2]),
        },
        "weighted mean": {"lending_weights": [4, 1] * pairs},
        "initial excitation": {"shocks": shocks.replace(initial_excitation=1.0)},
        "default excitation": {"spillovers": [hf.DefaultExcitation(10.0, 2.0)]},
        "frailty": {"shocks": shocks.replace(frailty=hf.Frailty(0.4, 0.7, 0.25))},
    }
    rows = []
    for name, changes in terms.items():
        system = base.replace(**changes)
        limit = hf.mean_field_limit(system, paths=1000, seed=1)
        run = hf.simulate(system, steps=STEPS, paths=PATHS, seed=1)
        risk = limit.systemic_risk
        shown = risk if isinstance(risk, hf.Estimate) else f"{risk:.5f}"
        rows.append([name, shown, f"{limit.error:.0e}", run.systemic_risk])
    print_table(["term", "limit", "its numerical error", f"{BANKS:,} banks"], rows)


if __name__ == "__main__":
    main()
