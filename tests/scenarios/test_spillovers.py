"""All figures are synthetic."""

import json

import pytest

import hawkesfield as hf

BANKS = "name,total_assets,equity,interbank_assets\nAsh,1000,41,50\nOak,700,30,45\nElm,400,15,30\n"
HOLDINGS = "name,bonds,loans\nElm,10,60\nOak,90,0\nAsh,170,35\n"
MARKETS = "market;Volume;Volatility (%)\nloans;20;0,5\nbonds;300;0,3\nother;1;1\n"


def test_the_users_files_take_the_place_of_all_the_examples(write, command, tmp_path):
    files = {"banks": BANKS, "holdings": HOLDINGS, "markets": MARKETS}
    flags = [f"--{name}={write(f'{name}.csv', text)}" for name, text in files.items()]
    code, out, _ = command("run", "spillovers", *flags, "--paths", 2000, "--out", tmp_path / "out")
    assert code == 0
    assert "greatest entropy" in out
    assert "if this bank fails now" in out
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["channels"]["total"]["systemic_risk"] == pytest.approx(
        summary["systemic_risk"]["value"]
    )
    assert set(summary["failures"]) == {"Ash", "Oak", "Elm"}
    assert (tmp_path / "out" / "channels.png").exists()
    loans, sales = hf.load(tmp_path / "out" / "result.npz").model.spillovers
    assert list(loans.interbank_assets) == [50, 45, 30]
    assert sales.holdings.toarray().tolist() == [[170, 35], [90, 0], [10, 60]]
    assert list(sales.daily_volatility) == [0.003, 0.005]
    for given, lack in ((flags[:1], "fire_sales.holdings"), (flags[:2], "needs markets")):
        code, _, error = command("run", "spillovers", *given)
        assert code == 2
        assert lack in error


def test_a_list_of_loans_is_matched_by_name_and_set_against_the_totals(write):
    files = {"banks": write("banks.csv", BANKS)}
    files["liabilities"] = write("loans.csv", "lender,borrower,amount\nElm,Ash,25\n")
    (channel,) = hf.load_scenario("counterparty-losses", files).model.spillovers
    assert channel.liabilities.toarray().tolist() == [[0, 0, 25], [0, 0, 0], [0, 0, 0]]
    write("loans.csv", "lender,borrower,amount\nElm,Ash,250\n")
    with pytest.raises(hf.InputError, match="'Elm' has interbank_assets of 30"):
        hf.load_scenario("counterparty-losses", files)


def test_channels_come_in_the_order_of_their_sections(write):
    text = '[system]\nbanks = "banks.csv"\nminimum_leverage = 0.02\n[shared_loss]\nimpact = 0.1\n'
    text += "[counterparty_loss]\nloss_given_default = 0.5\n[sweep]\nshared_loss.impact = [0, 1]\n"
    write("banks.csv", BANKS)
    scenario = hf.load_scenario(write("run.toml", text))
    assert list(map(type, scenario.model.spillovers)) == [hf.SharedLoss, hf.CounterpartyLoss]
    assert list(scenario.analyse("sweep", paths=10)["shared_loss.impact"]) == [0, 1]
