"""What each policy of assistance costs and brings, on common random numbers."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np

from .._base import checks
from .._base.checks import Frame
from .._base.errors import InputError
from .._base.lazy import pd
from ..decisions.paired import run_paired
from ..runs.options import RunKeywords, takes
from ..runs.planning import plan_run
from .assistance import POLICIES, Assistance, Policy
from .cash import CashNetwork


@takes(RunKeywords)
def compare_policies(
    network: CashNetwork,
    budget: float,
    policies: Policy | Iterable[Policy] = POLICIES,
    *,
    buffer: float = 0.0,
    horizon: float = 1.0,
    **settings: Unpack[RunKeywords],
) -> Frame:
    """Set each policy's cost beside the defaults and the loss that it avoids.

    Each figure is a difference from no assistance, on common random numbers.

    Args:
        network: The banks. Any assistance that they have is replaced.
        budget: The most that all grants on one path may cost, in units of money.
        policies: One or more of the policies of `Assistance`. By default all three.
        buffer: The cash that a rescued bank is left with, in units of money.
        horizon: The length of all periods together (T), in units of time.
        **settings: Those of `simulate`, such as `steps`, `paths` and `seed`.

    Returns:
        A row for each policy, with `cost` and `loss_avoided` in money and `defaults_avoided` in
            banks. Each has a paired standard error beside it. The seed is in the table's `attrs`.

    Examples:
        >>> network = hf.CashNetwork(10, 1.0, hf.MeanFieldLending(0.1), volatility=1.0)
        >>> table = hf.compare_policies(network, 0.5, "largest", steps=20, paths=500, seed=1)
        >>> table.filter(like="defaults").round(3).to_dict("records")
        [{'defaults_avoided': 0.788, 'defaults_avoided_stderr': 0.039}]
    """
    checks.instance(network, "network", CashNetwork, "an hf.CashNetwork")
    wanted = [policies] if isinstance(policies, str) else policies
    names = [checks.choice(name, "policy", POLICIES) for name in wanted]
    if not names:
        raise InputError(f"policies is empty; choose from {', '.join(POLICIES)}")
    helps = [None, *(Assistance(budget, name, buffer) for name in names)]
    options = plan_run([network], horizon, **settings)
    contrasts = np.column_stack([np.ones(len(names)), -np.eye(len(names))])
    runs = [(network.replace(assistance=each), options.settings) for each in helps]
    avoided, columns = run_paired(runs, contrasts, options).contrasts, {}
    for name, figure in (("cost", 3), ("defaults_avoided", 0), ("loss_avoided", 2)):
        value = avoided.value[:, figure]
        columns[name] = np.abs(value) if name == "cost" else value
        columns[f"{name}_stderr"] = avoided.stderr[:, figure]
    table = pd.DataFrame(columns, pd.Index(names, name="policy"))
    table.attrs["seed"] = options.settings.seed
    return table
