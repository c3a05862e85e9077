"""Locks that leave no file and end with their process, where the system has them."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


def _lock(handle: int, stack: ExitStack, wait: bool) -> bool:
    """Says whether it got the lock, which then lasts as long as the stack."""
    # Windows has no fcntl, and many clusters' file systems refuse `flock`.
    with suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        # A forked child would otherwise go on holding it.
        stack.callback(fcntl.flock, handle, fcntl.LOCK_UN)
        return True
    return False


def can_lock_files(folder: Path) -> bool:
    with tempfile.TemporaryFile(dir=folder) as file, ExitStack() as stack:
        return _lock(file.fileno(), stack, wait=False)


@contextmanager
def folder_lock(folder: Path, wait: bool = True) -> Iterator[bool]:
    """Says whether it got the lock. Some systems lock files, but no folders."""
    with ExitStack() as stack:
        is_held = False
        with suppress(OSError):
            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            is_held = _lock(handle, stack, wait)
        yield is_held
