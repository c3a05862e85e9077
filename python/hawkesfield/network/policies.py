"""What each policy of assistance costs and brings, on common random numbers."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np

from .._base import checks
from .._base.checks import Frame
from .._base.errors import InputError
from .._base.lazy import pd
from ..decisions.paired import run_paired
from ..runs.options import Options, RunKeywords, takes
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
    """A row for each policy: its cost, and the defaults and the loss that it avoids.

    Each figure is a difference from no assistance, and has a paired standard error beside it. The
    other keywords are those of `simulate`. The seed is in the table's `attrs`.
    """
    checks.instance(network, "network", CashNetwork, "an hf.CashNetwork")
    wanted = [policies] if isinstance(policies, str) else policies
    names = [checks.choice(name, "policy", POLICIES) for name in wanted]
    if not names:
        raise InputError(f"policies is empty; choose from {', '.join(POLICIES)}")
    helps = [None, *(Assistance(budget, name, buffer) for name in names)]
    options = Options.checked([network], horizon, **settings)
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
