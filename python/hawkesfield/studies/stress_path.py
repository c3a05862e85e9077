"""What a stress path prescribes, and how much of it the horizon takes."""

from collections.abc import Iterator

import numpy as np

from .._base.banks import broadcast_to_banks
from .._base.checks import Floats
from ..reserves.result import SystemResult
from ..reserves.stress_path import StressPath
from .finding import Finding
from .quantities import Money, Quantity
from .wording import Wording

MOST_NAMED_ASSETS = 4


def _losses_until(stress: StressPath, horizon: float) -> Floats | None:
    """By bank, if it does not fail first."""
    if stress.losses is None:
        return None
    passed = np.clip(horizon / stress.period - np.arange(len(stress.losses)), 0, 1)
    return np.asarray(passed @ stress.losses)


def stress_columns(result: SystemResult, money: Money) -> list[Quantity]:
    """For the table of banks."""
    if (stress := result.model.stress) is None:
        return []
    columns = {
        "stress loss": _losses_until(stress, result.horizon),
        "market loss": stress.falls.losses if stress.falls else None,
    }
    return [money.amount(each, label=name) for name, each in columns.items() if each is not None]


def stress_findings(result: SystemResult, money: Money) -> Iterator[Finding]:
    if (stress := result.model.stress) is None:
        return
    figures: dict[str, float] = {}
    taken = _losses_until(stress, result.horizon)
    if stress.losses is not None and taken is not None:
        figures |= {"losses": float(stress.losses.sum()), "within_horizon": float(taken.sum())}
    if stress.falls:
        figures["market_loss"] = float(stress.falls.losses.sum())
    shares = [] if stress.price_falls is None else stress.price_falls.tolist()
    assets = stress.assets or [f"asset {at}" for at in range(len(shares))]
    falls = {asset: share for asset, share in zip(assets, shares, strict=True) if share}
    periods = 0 if stress.losses is None else len(stress.losses)
    length, system = periods * stress.period, result.model
    assert system.equity is not None
    equity = float(broadcast_to_banks(system.equity, system.bank_count).sum())
    yield Finding(
        figures=lambda: {"stress": figures | {"length": length, "price_falls": falls}},
        wording=Wording(
            "stress_path",
            result=result,
            periods=periods,
            length=length,
            of_equity=max(figures.get("losses", 0), 0) / equity if equity > 0 else None,
            has_falls=bool(falls),
            is_cut=result.horizon < length * (1 - 1e-9),
            falls=falls if len(falls) <= MOST_NAMED_ASSETS else {},
            **{name: money.amount(value) for name, value in figures.items()},
        ),
    )
