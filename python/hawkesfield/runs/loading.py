"""Open a result or a checkpoint."""

from typing import Any

import numpy as np

from .._base.files import PathLike, checked_path
from .._base.origins import with_provenance
from ..storage.archive import FIT_FORMAT, RESULT_FORMAT, Archive, Header, arrays_under, open_archive
from ..storage.codec import decode, stored_class
from .checkpoints import tally_in
from .plan import Plan
from .result import Result
from .settings import Settings


def load(path: PathLike) -> Any:
    """Open a result or a fit that any release saved.

    Args:
        path: A file that `save` wrote, or a file in a checkpoint folder.

    Returns:
        The result or the fit. A checkpoint gives the result of its paths so far.

    Raises:
        InputError: If the file is missing, damaged or of another kind.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, volatility=0.5)
        >>> result = hf.simulate(system, paths=100, seed=1)
        >>> result.save("result.npz")
        >>> hf.load("result.npz") == result
        True
    """
    with open_archive(checked_path(path)) as (header, archive):
        if header["format"] == FIT_FORMAT:
            return decode(header["model"], archive)
        read = _result_in if header["format"] == RESULT_FORMAT else _result_so_far
        result = read(header, archive)
        if isinstance(result, Result):
            result._version, result._stream_version = header["version"], header["stream_version"]
        return result


def _settings(values: Header) -> Settings:
    return Settings(**{key: decode(value, {}) for key, value in values.items()})


def _result_in(header: Header, archive: Archive) -> object:
    kind, totals = stored_class(header["result"], Result), arrays_under(archive, "totals.")
    model = with_provenance(decode(header["model"], archive), dict(header.get("origins", {})))
    result = kind(model, _settings(header["settings"]), totals)
    for name, size in result.expected_sizes().items():
        if totals[name].shape != (size,) or not np.isfinite(totals[name]).all():
            raise ValueError(f"{name} does not fit the model")
    return result


def _result_so_far(header: Header, archive: Archive) -> object:
    run = decode(header["models"][0], archive), _settings(header["settings"][0])
    plan = Plan((run,), decode(header["contrasts"], archive))
    return run[0].make_result(*plan.share(0, tally_in(archive).totals(), header["done"]))
