import json

import pytest

import hawkesfield as hf


@pytest.mark.parametrize("name", ["ten-banks", "cash-network", "stress-test", "dynamic-contagion"])
def test_a_result_file_alone_repeats_its_run(name, command, tmp_path):
    hf.load_scenario(name).run(paths=100).save(tmp_path / "run.npz")
    assert hf.load_scenario(tmp_path / "run.npz").run() == hf.load(tmp_path / "run.npz")
    again, first = (
        command("run", *source, "--json")[1]
        for source in ([tmp_path / "run.npz"], [name, "--paths", 100])
    )
    assert json.loads(again) == json.loads(first)


def test_reproduce_sets_published_beside_computed(command, data):
    found = json.loads(
        command("reproduce", "bpl", "--prices", data / "sp500_2008.csv", "--json")[1]
    )
    for row in found["BPL Table 5.1"]["rows"] + found["BPL Table 5.2"]["rows"]:
        published, _, computed, *_ = row["SR"].split()
        assert float(computed) == pytest.approx(float(published), abs=0.01)
    assert found["BPL Figure 5.2"]["rows"][4]["published"].startswith("1227")


def test_the_other_papers(command):
    assert "0.9815" in command("reproduce", "dz")[1]
    assert "0.0269" in command("reproduce", "fs")[1]
    assert "choose from all, bpl" in command("reproduce", "none")[2]
    assert "stream version" in command("info")[1]
