import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import hawkesfield as hf
from hawkesfield.runs import progress
from support import ten_banks


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_studies_written_from_threads_have_the_bytes_of_one_written_alone(tmp_path):
    studies = [hf.study("dynamic-contagion", paths=5) for _ in range(3)]
    studies[0].write(tmp_path / "alone")
    folders = [tmp_path / name for name in ("own", "shared", "shared")]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(hf.Study.write, [*studies[1:], studies[1]], folders))
    assert held(folders[0]) == held(folders[1]) == held(tmp_path / "alone")


@pytest.fixture
def shown(monkeypatch):
    """Gives a function that waits until the clock shows some words."""
    seen, drawn = [], threading.Condition()

    def draw(_, done, words):
        with drawn:
            seen.append(words)
            drawn.notify_all()

    def wait_for(words):
        with drawn:
            return drawn.wait_for(lambda: any(words in each for each in seen), timeout=60)

    monkeypatch.setattr(progress, "_in_terminal", lambda: True)
    monkeypatch.setattr(progress._Bar, "draw", draw)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "TICK_SECONDS", 0.005)
    return wait_for


@pytest.mark.parametrize(
    ("line", "work", "words"),
    [
        ("run ten-banks", "hawkesfield.load_scenario", "Reading"),
        ("clear stress-test", "hawkesfield.network.stress.StressTest.clear", "Computing"),
        ("run ten-banks --paths 9 --set tail={}", "hawkesfield.tails.search.best_mixture", "tail"),
        ("market synthetic-prices", "hawkesfield.market.fit.estimate_laws", "Fitting"),
        ("forecast synthetic-reports", "hawkesfield.capital.fit.estimate", "Fitting"),
        ("fit events events.csv", "hawkesfield.fit_hawkes", "Fitting"),
        ("reproduce dz", "hawkesfield.studies.papers.others.contagion_parts", "Computing"),
        ("clear stress-test --out out", "hawkesfield.report.views.as_png", "Writing"),
    ],
)
def test_work_without_paths_shows_a_clock(command, shown, write, monkeypatch, line, work, words):
    def long_work(*_, **__):
        raise hf.InputError("it was shown" if shown(words) else "it was silent")

    monkeypatch.chdir(write("events.csv", "time\n1\n2\n4\n").parent)
    monkeypatch.setattr(work, long_work)
    assert "it was shown" in command(*line.split())[2]


def test_a_study_without_progress_starts_no_clock(shown, monkeypatch):
    monkeypatch.setattr(progress, "_Clock", lambda: pytest.fail("a clock was started"))
    hf.study("ten-banks", paths=9, progress=False)


def test_a_sweep_reports_within_a_point():
    seen, run = [], {"paths": 5000, "seed": 1, "threads": 1}
    hf.sweep(ten_banks(), {"volatility": [1, 2]}, **run, progress=lambda *at: seen.append(at))
    assert seen[0][0] < 5000
    assert seen == sorted(set(seen))
    assert seen[-1] == (10_000, 10_000)
