import pandas as pd
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield.scenarios.origins import bundled_scenarios

SCENARIO = """
[system]
banks = "banks.csv"
minimum_leverage = 0.02
volatility = 0.3
shock_size = -0.3

[shocks]
kind = "mean-field-hawkes"
baseline = 0.5
excitation = 1.0
decay = 1.2

[run]
paths = 100
seed = 1
"""
BANKS = "name,country,total_assets,equity\nNA,NA,100,4.5\nSociété,FR,200,7\n"


@pytest.fixture
def load(write):
    def load_files(banks=BANKS, scenario=SCENARIO, encoding="utf-8", **overrides):
        write("study/banks.csv", banks, encoding)
        return hf.load_scenario(write("study/run.toml", scenario, encoding), overrides)

    return load_files


def test_a_scenario_is_the_python_call(load):
    system = hf.BankSystem(
        ["NA", "Société"],
        volatility=0.3,
        equity=[4.5, 7],
        total_assets=[100, 200],
        minimum_leverage=0.02,
        shocks=hf.MeanFieldHawkes(0.5, 1.0, 1.2),
        shock_size=-0.3,
    )
    assert load().run() == hf.simulate(system, paths=100, seed=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "banks",
    [
        BANKS.replace("\n", "\r\n"),
        BANKS.replace(",", ";").replace("4.5", "4,5"),
        "\n Name \tTotal Assets\tEQUITY\r\rNA\t100\t4.5\rSociété\t200\t7\r\t\t",
    ],
)
def test_ordinary_files_read_like_clean_ones(load, banks, encoding):
    assert load(banks, SCENARIO.replace("\n", "\r\n"), encoding) == load()


def test_a_column_outranks_the_scenario_and_an_override_outranks_both(load):
    banks = "name,reserves,volatility,baseline\nA,1,0.1,3\nB,2,0.2,4\n"
    system = load(banks).model
    assert (system.volatility.tolist(), system.shocks.baseline.tolist()) == ([0.1, 0.2], [3, 4])
    system = load(banks, volatility=0.9, **{"shocks.baseline": 7}).model
    assert (system.volatility, system.shocks.baseline) == (0.9, 7)


def test_columns_that_go_unused_are_pointed_out(load):
    with pytest.warns(hf.HawkesfieldWarning, match="did you mean 'volatility'"):
        load("name,reserves,volatilty\nA,1,0.1\n")
    with pytest.warns(hf.HawkesfieldWarning, match="equity is not used"):
        load(scenario=SCENARIO.replace("minimum_leverage", "reserves"))


def test_random_quantities(load, write):
    assert load(shock_marks={"distribution": "gamma", "a": 2}).model == load().model.replace(
        shock_marks=stats.gamma(2)
    )
    path = write("marks.csv", "value,weight\n1,3\n2,1\n")
    assert load(shock_marks={"sample": str(path)}).model.shock_marks == hf.Empirical([1, 2], [3, 1])


@pytest.mark.parametrize(
    "table",
    [
        "bank,NA,Société\nSociété,0,0\nNA,0.1,0.7\n",
        "source,target,excitation\nSociété,NA,0.7\nNA,NA,0.1\n",
    ],
)
def test_a_matrix_file_is_matched_by_name(load, write, table):
    write("study/matrix.csv", table)
    scenario = SCENARIO.replace("mean-field-", "").replace("= 1.0", '= "matrix.csv"')
    matrix = load(scenario=scenario).model.shocks.excitation
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    assert dense.tolist() == [[0.1, 0.7], [0, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("volatility", "volatilty", "did you mean 'volatility'"),
        ("excitation", "exitation", "did you mean 'excitation'"),
        ("[run]", "[runs]", "did you mean 'run'"),
        ("[run]", "", "'paths'; it belongs in \\[run\\]"),
        ("[system]", "", "banks must stand under \\[system\\]"),
        ("[system]", "version = 2\n[system]", "upgrade"),
        ("mean-field-hawkes", "meanfield-hawkes", "did you mean 'mean-field-hawkes'"),
        ("decay = 1.2", "", "needs decay"),
        ("1.2", "-1.2", "decay must be above zero"),
        ("1.2", "{ scale = 1 }", "needs weights and decays, or scale and exponent"),
        ("= 0.3", "= nan", "volatility must be a finite number"),
        ("= 0.3", "= true", "system.volatility must be a number"),
        ("= 0.3", "= 0,3", "not valid TOML.*line 5"),
        ("= 0.3", '= 0.3\nshock_marks = { distribution = "__import__" }', "scipy.stats has no"),
        ("= 0.3", '= 0.3\nshock_marks = { distribution = "gamma" }', "needs the parameter 'a'"),
        ("banks.csv", "gone.csv", "cannot read .*gone.csv"),
    ],
)
def test_a_bad_scenario_names_its_file_and_key(load, old, new, message):
    with pytest.raises(hf.InputError, match=f"run.toml: .*{message}"):
        load(scenario=SCENARIO.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4.5", "", "row 2, column 'equity' is empty"),
        ("4.5", "n/a", "row 2, column 'equity' is 'n/a'"),
        ("4.5", "nan", "row 2, column 'equity' is 'nan'"),
        ("100", "-100", "row 2, column 'total_assets' must be above zero"),
        ("4.5", '"1,234"', "decimals or thousands"),
        ("4.5", "4,5", "row 2 has 5 cells"),
        ("Société", "NA", "row 3, column 'name' repeats 'NA'"),
        ("country", "equity", "two columns called 'equity'"),
        (BANKS, "", "needs a row of column names"),
        (BANKS, "PK\3\4\0\0\0", "not a readable zip archive or workbook"),
        (BANKS, "%PDF-\0\0\0", "not a text file"),
    ],
)
def test_a_bad_table_names_its_row_and_column(load, old, new, message):
    with pytest.raises(hf.InputError, match=f"banks.csv.*{message}"):
        load(BANKS.replace(old, new))


@pytest.mark.parametrize("name", bundled_scenarios())
def test_bundled_scenarios_run(name):
    scenario = hf.load_scenario(name)
    paths = 4000 if name in ("spillovers", "counterparty-losses", "rescue-fund") else 200
    headline = scenario.run(paths=paths).summary().iloc[0]
    assert 0 < headline.stderr < headline.value / 5


def test_real_banks_are_read_as_they_are(data):
    path = data / "eba_2016_banks.csv"
    system = hf.load_scenario("balance-sheets", {"banks": str(path)}).model
    assert system.equity == pytest.approx(pd.read_csv(path).equity.to_numpy())


@pytest.mark.parametrize(
    "table",
    ["name,asset,amount\nSociété,x,1\nNA,x,2\nNA,y,3\n", "bank,x,y\nSociété,1,0\nNA,2,3\n"],
)
def test_a_holdings_file_is_matched_by_name(load, write, table):
    write("study/holdings.csv", table)
    scenario = SCENARIO.replace("mean-field-hawkes", "hawkes-from-holdings").replace(
        "excitation = 1.0", 'holdings = "holdings.csv"\nbranching_ratio = 0.8'
    )
    expected = hf.Hawkes.from_holdings([[2, 3], [1, 0]], 0.5, 1.2, 0.8).excitation.toarray()
    assert load(scenario=scenario).model.shocks.excitation.toarray() == pytest.approx(expected)


def test_shocks_alone_give_events():
    scenario = hf.load_scenario("dynamic-contagion", {"banks": 3, "paths": 5})
    process = hf.DynamicContagion(0.7, 2, 0.5, stats.expon(scale=0.5), stats.expon(scale=1 / 1.5))
    assert scenario.run() == hf.simulate_events(process, 20, paths=5, seed=1, banks=3)
