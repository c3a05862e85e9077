"""A progress bar for terminals and notebooks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeAlias

from .settings import Progress

if TYPE_CHECKING:
    import rich.progress

Reporter: TypeAlias = Callable[[int], object]

QUIET_SECONDS = 1.0


@contextmanager
def reporter_for(progress: Progress, paths: int) -> Iterator[Reporter | None]:
    """A function to call with the number of paths done, or None if nobody is watching."""
    if callable(progress):
        yield lambda done: progress(done, paths)
    elif progress or (progress is None and (_in_terminal() or _in_notebook())):
        bar = _Bar(paths, forced=bool(progress))
        try:
            yield bar.update
        finally:
            bar.close()
    else:
        yield None


def _in_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Bar:
    """Unless it is forced, it appears only once a run has proved long."""

    def __init__(self, paths: int, *, forced: bool) -> None:
        self._paths = paths
        self._forced = forced
        self._started = perf_counter()
        self._terminal: rich.progress.Progress | None = None
        self._cell: Any = None

    def update(self, done: int) -> None:
        elapsed = perf_counter() - self._started
        if elapsed < QUIET_SECONDS and not self._forced:
            return
        left = round(elapsed * (self._paths - done) / done)
        words = f"{done:,} of {self._paths:,} paths, {left // 60}:{left % 60:02} left"
        if _in_notebook():
            self._draw_in_notebook(done, words)
        else:
            self._draw_in_terminal(done, words)

    def _draw_in_notebook(self, done: int, words: str) -> None:
        # Plain HTML, because Rich's live display needs ipywidgets.
        html = f'<progress value="{done}" max="{self._paths}"></progress> {words}'
        bundle = {"text/html": html, "text/plain": words}
        if self._cell is None:
            self._cell = sys.modules["IPython.display"].display(bundle, raw=True, display_id=True)
        else:
            self._cell.update(bundle, raw=True)

    def _draw_in_terminal(self, done: int, words: str) -> None:
        if self._terminal is None:
            from rich import console, progress

            self._terminal = progress.Progress(
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TextColumn("{task.description}"),
                console=console.Console(stderr=True),
                auto_refresh=False,
                transient=not self._forced,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._terminal.add_task(words, total=self._paths)
            self._terminal.start()
        task = self._terminal.task_ids[0]
        self._terminal.update(task, completed=done, description=words, refresh=True)

    def close(self) -> None:
        if self._terminal is not None:
            self._terminal.stop()
        if self._cell is not None and not self._forced:
            self._cell.update({"text/plain": ""}, raw=True)
