"""What drift, a lending graph and streaming cost. The graphs are synthetic."""

from functools import partial

import numpy as np
from scipy import sparse

import hawkesfield as hf
from floor import normals_alone
from main_job import system_of
from main_job_peers import Job, on_threads
from targets import Score, print_scores
from terms_peers import GROUP, Graph, numba_paths
from timing import Race, print_machine, print_table

STEPS, THREADS = 100, 2
GRAPH_BANKS, GRAPH_LINKS, GRAPH_PATHS = 5000, 100_000, 256
RUN = {"steps": STEPS, "seed": 1, "threads": THREADS, "progress": False}
MONITORINGS = "grid", "continuous"


def drift_scores() -> list[Score]:
    """The drift is too slight to change who is near default, which would change the work."""
    plain, scores = system_of(Job()), []
    for monitoring in MONITORINGS:
        run = partial(hf.simulate, paths=5000, monitoring=monitoring, **RUN)
        entrants = {"plain": plain, "drift": plain.replace(drift=1e-3)}
        race = Race({name: partial(run, each) for name, each in entrants.items()}, rounds=31)
        workload, ratio = f"main job with drift, {monitoring}", race.ratio("drift", "plain")
        scores.append(Score(workload, "time over that without", ratio, at_most=1.05))
    return scores


def graph_system(links: int) -> hf.BankSystem:
    """The links are spread at random, so that none is near the last in memory."""
    random, banks = np.random.default_rng(1), GRAPH_BANKS
    rows, columns = np.divmod(random.choice(banks * (banks - 1), links, replace=False), banks - 1)
    pairs = rows, columns + (columns >= rows)
    reserves = np.linspace(0.2, 0.8, banks)
    # Strong banks weigh more, so that a run that ignored the graph would give another answer.
    amounts = random.exponential(reserves[pairs[1]] ** 2)
    weights = sparse.csr_array((amounts, pairs), shape=(banks, banks))
    return hf.BankSystem(banks, reserves, 0.5, 0.5, lending_weights=weights)


def peer_job(system: hf.BankSystem) -> Graph:
    matrix = system.lending_weights
    links = np.diff(matrix.indptr)
    places = np.repeat(matrix.indptr[1:], -links % GROUP)
    shares = matrix.data / np.repeat(matrix.sum(axis=1), links)
    return Graph(
        np.cumsum([0, *(links + -links % GROUP)]),
        np.insert(matrix.indices, places, 0).astype(np.uint32),
        np.insert(shares, places, 0).astype(np.float32),
        system.reserves.astype(np.float32),
        system.lending_rate,
        system.volatility,
        STEPS,
    )


def graph_scores() -> list[Score]:
    systems = {times: graph_system(times * GRAPH_LINKS) for times in (1, 2, 4)}
    run = partial(hf.simulate, paths=GRAPH_PATHS, monitoring="grid", **RUN)
    names = {times: f"{times * GRAPH_LINKS:,} links" for times in systems}
    entrants = {
        "no graph": partial(run, systems[1].replace(lending_weights=None)),
        **{names[times]: partial(run, system) for times, system in systems.items()},
        "Numba": partial(on_threads, numba_paths, peer_job(systems[1]), GRAPH_PATHS, THREADS),
        "floor": partial(normals_alone, GRAPH_PATHS * GRAPH_BANKS * STEPS, THREADS),
    }
    race = Race(entrants, rounds=5)
    risks = {name: race.answers[name].systemic_risk for name in ("no graph", *names.values())}
    theirs, ours = race.answers["Numba"], risks[names[1]]
    risk, stderr = theirs.mean(), theirs.std(ddof=1) / np.sqrt(theirs.size)
    if abs(risk - ours.value) > 4 * np.hypot(stderr, ours.stderr):
        raise SystemExit(f"Numba gives {risk:.4f}, but hawkesfield {ours}")
    shown = {**risks, "Numba": f"{risk:.5f} ± {stderr:.5f}"}
    rows = [[name, f"{race.seconds(name):.3f}", shown[name]] for name in shown]
    print_table(["run", "seconds", "SR"], rows)
    workload = f"{GRAPH_BANKS:,} banks with {names[1]}"
    speed, floor = race.ratio("Numba", names[1]), race.ratio(names[1], "floor")
    return [
        Score(workload, "speed over Numba", speed, at_least=3, over_floor=floor),
        Score(
            "four times the links", "time over the base", race.ratio(names[4], names[1]), at_most=4
        ),
    ]


def stream(system: hf.BankSystem, **run: object) -> hf.PathBatch:
    for batch in hf.iterate_paths(system, **run):
        last = batch
    return last


def streaming_score(banks: int, monitoring: str) -> Score:
    system = system_of(Job(banks=banks))
    run = {**RUN, "paths": 4_500_000 // banks, "monitoring": monitoring}
    entrants = {"plain": hf.simulate, "stream": stream}
    race = Race({name: partial(each, system, **run) for name, each in entrants.items()}, rounds=5)
    streamed = sum((each.default_times <= 1).sum() for each in hf.iterate_paths(system, **run))
    if streamed != (counted := race.answers["plain"].totals["defaults_by_bank"].sum()):
        raise SystemExit(f"streaming gives {streamed} defaults, but simulate {counted}")
    workload = f"streaming {banks} banks, {monitoring}"
    return Score(workload, "time over the plain run", race.ratio("stream", "plain"), at_most=1.5)


def main() -> list[Score]:
    print_machine()
    streams = [streaming_score(banks, each) for each in MONITORINGS for banks in (10, 100, 300)]
    return [*drift_scores(), *graph_scores(), *streams]


if __name__ == "__main__":
    print_scores(main())
