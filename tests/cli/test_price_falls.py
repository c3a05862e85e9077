"""The flags of `clear` for price falls and the minimum ratio, on synthetic banks."""

import json

import pytest

import hawkesfield as hf
from hawkesfield.cli.app import app

CLEAR = "clear banks.csv --holdings bonds.csv"
SALES = "--markets markets.csv --maximum-leverage 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "banks.csv").write_text("name,total_assets,equity\nA,1000,34\nB,500,40\n")
    (tmp_path / "bonds.csv").write_text("name,IT,U.S.\nB,0,50\nA,100,0\n")
    (tmp_path / "markets.csv").write_text(
        "asset,daily_volume,daily_volatility\nIT,20,0.05\nU.S.,20,0\n"
    )

    def output_of(command):
        app(command.split(), standalone_mode=False)
        return capsys.readouterr().out

    return output_of


def test_a_fall_is_one_flag_and_the_usual_minimum_is_stated(run):
    found = json.loads(run(f"{CLEAR} --price-fall IT=20% --price-fall U.S.=0.1 --json"))
    assert found["market_losses"] == pytest.approx([20, 5])
    assert found["capital_shortfall"] == pytest.approx([6, 0])
    assert "No minimum was given, so it is 2%" in run(f"{CLEAR} --price-fall IT=0.2")
    own = run(f"{CLEAR} --price-fall IT=0.2 --minimum-leverage 1%")
    assert "No survivor ends below the minimum equity ratio of 1%." in own
    assert "No minimum was given" not in own


def test_one_file_of_holdings_serves_the_falls_and_the_sale(run):
    found = json.loads(run(f"{CLEAR} --price-fall IT=0.2 {SALES} --json"))
    assert found["market_losses"] == pytest.approx([20, 0])
    assert found["fire_sale_losses"] == pytest.approx([8, 0])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--price-fall IT=20", "write --price-fall IT=20% or --price-fall IT=0.2"),
        ("--price-fall IT=200%", "at most 1 or 100%"),
        ("--price-fall IT=nan", "at most 1 or 100%"),
        ("--price-fall 0.2", "needs ASSET=SHARE"),
        ("--price-fall IT=0.2 --price-fall IT=0.1", "twice"),
        ("--price-fall Italy=0.2", "not in the holdings"),
        ("--price-fall IT=0.2 --minimum-leverage 3", "write --minimum-leverage 3%"),
        ("", "as in --price-fall IT=0.2"),
    ],
)
def test_bad_flags_get_advice(run, flags, message):
    with pytest.raises(hf.InputError, match=message):
        run(f"{CLEAR} {flags}")


def test_tables_name_their_unit_and_assets_counted_twice(run, tmp_path):
    header = "name,total_assets (EUR m),equity (EUR m),interbank_assets (EUR m)"
    for lent, is_twice in ((950, True), (10, False)):
        (tmp_path / "banks.csv").write_text(f"{header}\nA,1000,34,{lent}\nB,1000,34,{lent}\n")
        text = " ".join(run(f"{CLEAR} --price-fall IT=0.2").split())
        assert ("can lose twice" in text) == is_twice
        assert "largest losses (EUR m)" in text
