"""Which banks end a stress test below a minimum ratio of equity to total assets."""

from collections.abc import Iterator

import numpy as np

from .._base.banks import name_of
from .._base.errors import muted_warnings
from ..network.minimum import required_minimum
from ..network.results import NetworksResult
from ..network.stress import StressTest
from ..network.stressed import StressClearing
from .answers import largest_first
from .finding import ByBank, Figures, Finding
from .quantities import Money, Quantity, exact, number
from .simulation import names_of
from .tabulation import each_as_json
from .wording import Wording

# That of the bundled scenario balance-sheets.
USUAL_MINIMUM = 0.02
MOST_ROWS = 10


def with_usual_minimum(test: StressTest) -> StressTest:
    """Unless it has its own, or a bank has no assets and so no ratio."""
    if test.minimum_leverage is not None or (test.book_assets <= 0).any():
        return test
    # They came when the test was made.
    with muted_warnings():
        return test.replace(minimum_leverage=USUAL_MINIMUM)


def _facts(test: StressTest, found: StressClearing, money: Money, is_usual: bool) -> Figures:
    minimum, lacking = required_minimum(test.minimum_ratio), found.capital_shortfall
    ratio, was_below = minimum.ratio, minimum.shortfall(minimum.equity_before) > 0
    below = [at for at in largest_first(lacking) if lacking[at]]
    return {
        "minimum": None if np.ptp(ratio) else exact(100 * ratio[0], "g"),
        "is_usual": is_usual,
        "survivors": int((~found.defaulted).sum()),
        "below": [name_of(test.banks, at) for at in below],
        "already": [name_of(test.banks, at) for at in below if was_below[at]],
        "shortfall": money.amount(lacking.sum()),
    }


def minimum_findings(
    test: StressTest, found: StressClearing, money: Money, outcome: Figures, is_usual: bool
) -> Iterator[Finding]:
    """The table has the survivors that are furthest below their minimum, or nearest to it."""
    minimum, sizes, equity_before, _ = required_minimum(test.minimum_ratio)
    ratios = found.equity_ratio
    lacking, count = found.capital_shortfall, int(found.below_minimum.sum())
    order = [at for at in largest_first(minimum - ratios) if not found.defaulted[at]]
    columns = [
        Quantity(ratios, kind="share", label="equity ratio"),
        money.amount(lacking, label="capital shortfall"),
    ]
    yield Finding(
        ["weakest survivors", "equity ratio before", "after", "minimum", "capital shortfall"],
        cells=[
            [
                name_of(test.banks, at),
                exact(equity_before[at] / sizes[at], ".2%"),
                exact(ratios[at], ".2%"),
                exact(minimum[at], ".2%"),
                money.amount(lacking[at]),
            ]
            for at in order[:MOST_ROWS]
        ],
        figures=lambda: {
            "minimum_leverage": minimum.tolist(),
            "equity_ratio": ratios.tolist(),
            "below_minimum": found.below_minimum.tolist(),
            "capital_shortfall": lacking.tolist(),
        },
        wording=Wording(
            "minimum_leverage",
            outcome=outcome,
            unlisted=max(count - MOST_ROWS, 0),
            **_facts(test, found, money, is_usual),
        ),
    )
    # Apart, so that the page keeps the table above.
    yield Finding(by_bank=lambda: ByBank(names_of(test.banks), columns))


def random_minimum_finding(
    result: NetworksResult, found: StressClearing, money: Money, outcome: Figures, is_usual: bool
) -> Finding:
    ratios, lacking = result.equity_ratio, result.capital_shortfall_by_bank
    chances, total = result.below_minimum_probability, result.capital_shortfall
    columns = [
        Quantity.of(chances, "chance of surviving below the minimum"),
        Quantity.of(ratios, "mean equity ratio", "share"),
        money.amount(lacking.value, lacking.stderr, "mean capital shortfall"),
    ]
    by_bank = {
        "below_minimum_probability": chances,
        "equity_ratio": ratios,
        "capital_shortfall": lacking,
    }
    return Finding(
        ["below the minimum", "chance", "mean equity ratio", "mean capital shortfall"],
        cells=[
            [name_of(result.banks, at), *(each.at(at) for each in columns)]
            for at in largest_first(chances.value, MOST_ROWS)
            if chances.value[at]
        ],
        figures=lambda: {"random_networks_by_bank": each_as_json(by_bank)},
        wording=Wording(
            "random_minimum",
            outcome=outcome,
            mean=number(result.below_minimum),
            mean_shortfall=money.amount(total.value, total.stderr),
            **_facts(result.model, found, money, is_usual),
        ),
        by_bank=lambda: ByBank(names_of(result.banks), columns),
    )
