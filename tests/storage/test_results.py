import dataclasses
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse, stats

import hawkesfield as hf
from support import table_system, uneven_system

STORED = Path(__file__).parent.parent / "stored"


class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x * x


def saved(system, path):
    result = hf.simulate(system, steps=20, paths=40, seed=2**64 - 1, keep_paths=2)
    result.save(path)
    return result


@pytest.mark.parametrize(
    "system",
    [
        uneven_system(),
        uneven_system(banks=["=1+1", "<b>Ü&B</b>", "NA"]),
        uneven_system(equity=[5, 6, 7], total_assets=100, minimum_leverage=0.02),
        uneven_system(shocks=hf.Hawkes(1, sparse.eye_array(3), [1, 2, 3])),
        uneven_system(shock_marks=stats.truncnorm(0, np.inf, scale=2)),
        uneven_system(shock_marks=stats.binom(3, p=0.5)),
        table_system(shocks=hf.MeanFieldHawkes(hf.Piecewise([0.5], [0, 1]), 1, hf.PowerLaw(1, 2))),
        table_system(shocks=None),
    ],
)
def test_a_result_comes_back_whole(system, tmp_path):
    result = saved(system, tmp_path / "run.npz")
    loaded = hf.load(tmp_path / "run.npz")
    assert loaded == result
    assert saved(loaded.model, tmp_path / "again.npz") == result


def test_a_users_own_distribution_is_stored_as_its_table(tmp_path):
    result = saved(uneven_system(shock_marks=Ramp(a=0, b=1, name="norm")()), tmp_path / "run.npz")
    again = saved(hf.load(tmp_path / "run.npz").model, tmp_path / "run.npz")
    assert np.array_equal(again.kept_paths.reserves, result.kept_paths.reserves)


@pytest.mark.parametrize("name", ["network.lending.Assistance", "runs.settings.BuildInfo"])
def test_classes_stay_where_users_pickles_name_them(name):
    assert pkgutil.resolve_name(f"hawkesfield.{name}") is getattr(hf, name.rpartition(".")[2])


def test_plain_numpy_opens_it(tmp_path):
    result = saved(uneven_system(), tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz", allow_pickle=False) as archive:
        arrays = dict(archive)
    assert arrays["systemic_risk"][0] == result.systemic_risk.value
    assert json.loads(arrays["header"].item())["settings"]["seed"] == 2**64 - 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 99', "upgrade hawkesfield"),
        ('"steps": 20', '"steps": 21', "mean_moves does not fit"),
        ('"BankSystem"', '"os.system"', "damaged"),
        ("{", "[", "damaged"),
    ],
)
def test_a_changed_header_is_refused(old, new, message, tmp_path):
    saved(uneven_system(), tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as archive:
        arrays = dict(archive, header=archive["header"].item().replace(old, new))
    np.savez(tmp_path / "run.npz", **arrays)
    with pytest.raises(hf.InputError, match=message):
        hf.load(tmp_path / "run.npz")


def test_other_files_are_refused(tmp_path):
    saved(uneven_system(), tmp_path / "whole.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "whole.npz").read_bytes()[:2000])
    np.savez(tmp_path / "pickle.npz", header=np.array({"a": 1}, dtype=object))
    for name in ("cut.npz", "pickle.npz", "missing.npz", "."):
        with pytest.raises(hf.InputError, match=r"cannot read|not a hawkesfield result"):
            hf.load(tmp_path / name)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    result = saved(uneven_system(), tmp_path / "run.npz")

    def disk_full(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", disk_full)
    with pytest.raises(hf.InputError, match="No space left"):
        saved(table_system(), tmp_path / "run.npz")
    assert hf.load(tmp_path / "run.npz") == result
    assert [path.name for path in tmp_path.iterdir()] == ["run.npz"]


def test_format_1_of_scenarios_and_results_still_opens():
    result = hf.load(STORED / "result-1.npz")
    assert result.model == hf.load_scenario(STORED / "scenario-1.toml").model
    assert result.model.banks == ("A", "B", "C")
    with np.load(STORED / "result-1.npz") as archive:
        for name, row in result.summary().iterrows():
            assert [row.value, row.stderr] == pytest.approx(archive[name], rel=1e-12)
    assert result.kept_paths.reserves.shape == (2, 21, 3)


def test_format_1_of_events_still_opens_and_repeats():
    events = hf.load(STORED / "events-1.npz")
    with np.load(STORED / "events-1.npz") as archive:
        assert events.counts.sum(axis=1).mean() == archive["events"][0] > 0
    assert (events.compensator(events.horizon) > 0).all()
    again = hf.simulate_events(events.model, events.horizon, events.paths, events.seed)
    assert again == events or again.stream_version > events.stream_version


@pytest.mark.parametrize("path", sorted(STORED.glob("result-*.npz")), ids=lambda path: path.name)
def test_a_seeds_numbers_change_only_with_the_stream_version(path):
    stored = hf.load(path)
    again = hf.simulate(stored.model, **dataclasses.asdict(stored.settings))
    assert again == stored or again.stream_version > stored.stream_version


@pytest.mark.parametrize("name", ["scenario-1-origins.toml", "result-1-origins.npz"])
def test_stored_origins_are_still_understood(name):
    origins = hf.study(STORED / name).summary["origins"]
    assert (origins["shocks.decay"], origins["lending_rate"]) == ("example", "example")
    assert (origins["equity"], origins["volatility"]) == ("given", "given")
