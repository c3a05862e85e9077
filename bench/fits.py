"""Maximum-likelihood fits, the decay included, beside hawkes-rs and hawkesbook.

tick is left out because it takes the decay as given, and hawkesbook's matrix fit because it has a
decay for each bank.
"""

from functools import partial

import hawkes
import hawkesbook
import numpy as np

import hawkesfield as hf
from events import BASELINE, DECAY, unequal_matrix
from targets import Entry, Score, print_entries, print_scores
from timing import Race, print_machine


def entry(banks: int, horizon: float) -> Entry:
    events = hf.simulate_events(hf.Hawkes(BASELINE, unequal_matrix(banks), DECAY), horizon, seed=1)
    lists = [np.array(events.times(0, bank)) for bank in range(banks)]
    given, peer = (lists[0], hawkes.univariate) if banks == 1 else (lists, hawkes.multivariate)
    entrants = {
        "ours": partial(hf.fit_hawkes, given, horizon),
        "hawkes-rs": partial(peer.fit, given, horizon),
    }
    if banks == 1:
        entrants["hawkesbook"] = partial(hawkesbook.exp_mle_with_grad, given, horizon)
    race = Race(entrants, rounds=3)
    found = race.answers["hawkes-rs"].parameters
    values = {
        "hawkes-rs": (found.baseline, np.multiply(found.excitation, found.decay), found.decay)
    }
    values |= {"hawkesbook": race.answers["hawkesbook"]} if banks == 1 else {}
    # All by one formula, since rounding over a million terms would otherwise decide.
    names = "baseline", "excitation", "decay"
    theirs = [
        hf.fit_hawkes(given, horizon, fixed=dict(zip(names, each, strict=True)))
        for each in values.values()
    ]
    lead = race.answers["ours"].log_likelihood - max(fit.log_likelihood for fit in theirs)
    scores = [
        Score(
            f"fit, {banks} by {banks}", f"speed over {name}", race.ratio(name, "ours"), at_least=2
        )
        for name in values
    ]
    row = [banks, f"{events.total_counts[0]:,}", f"{race.seconds('ours'):.3f}", f"{lead:.1e}"]
    return Entry(row, scores)


def main() -> list[Score]:
    print_machine()
    headers = ["banks", "events", "seconds", "log-likelihood above the peers'"]
    return print_entries(headers, [entry(1, 1e6), entry(10, 1e4)])


if __name__ == "__main__":
    print_scores(main())
