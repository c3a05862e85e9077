"""What the measures in money cost, beside the same run without them.

The 51 banks are the EBA's if HAWKESFIELD_DATA is set, and synthetic otherwise.
"""

import warnings
from dataclasses import replace
from functools import partial

import hawkesfield as hf
from hawkesfield.reserves.loss_distribution import MEASURES
from hawkesfield.runs.planning import plan_run
from hawkesfield.runs.runner import run
from spillovers import fifty_one_banks
from targets import Score, print_scores
from timing import Race, print_machine

RUN = {"paths": 200_000, "seed": 1, "threads": 2, "progress": False}


def with_measures(system: hf.BankSystem, **settings: object) -> list[object]:
    result = run(system, plan_run([system], **RUN, **settings))
    losses = [result.loss(name) for name in MEASURES]
    return [(at.mean, at.value_at_risk(0.99), at.expected_shortfall(0.99)) for at in losses]


def without_measures(system: hf.BankSystem, **settings: object) -> object:
    options = plan_run([system], **RUN, **settings)
    return run(system, replace(options, resources=options.resources.for_records())).systemic_risk


def main() -> list[Score]:
    name, banks = fifty_one_banks()
    assets = banks.total_assets
    system = hf.BankSystem(
        equity=banks.equity,
        total_assets=assets,
        reserve_scale="ratio",
        minimum_leverage=0.02,
        target_leverage=0.04,
        lending_rate=0.5,
        volatility=0.008,
        common_noise=0.4,
        shocks=hf.MeanFieldHawkes(0.5, 1.0, 1.2),
        shock_size=-0.006,
        resolution=hf.Resolution(0.1, bail_in_debt=0.04 * assets, insured_deposits=0.3 * assets),
    )
    # Four steps are coarse, and are there to show the cost for each path.
    warnings.simplefilter("ignore", hf.HawkesfieldWarning)
    scores = []
    for label, settings in {
        "automatic steps": {},
        "100 steps on a grid": {"steps": 100, "monitoring": "grid"},
        "4 steps on a grid": {"steps": 4, "monitoring": "grid"},
    }.items():
        ways = {"with": with_measures, "without": without_measures}
        race = Race({key: partial(way, system, **settings) for key, way in ways.items()}, rounds=7)
        print(f"{label}: {race.answers['without']} in {race.seconds('with'):.2f} s")
        ratio, workload = race.ratio("with", "without"), f"{name} in money, {label}"
        scores.append(Score(workload, "time over that without the measures", ratio, at_most=1.2))
    return scores


if __name__ == "__main__":
    print_machine()
    print_scores(main())
