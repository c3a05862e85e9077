"""Libraries that load at their first use, because they would make `import hawkesfield` slow."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["pd", "scipy", "sparse"]


class _Lazy:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> object:
        return getattr(import_module(self._name), attribute)


if TYPE_CHECKING:
    import pandas as pd
    import scipy
    from scipy import sparse
else:
    pd, scipy, sparse = _Lazy("pandas"), _Lazy("scipy"), _Lazy("scipy.sparse")
