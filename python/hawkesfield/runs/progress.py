"""Progress in terminals and notebooks: a bar for paths, and a clock for other work."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from time import perf_counter
from typing import TYPE_CHECKING, Protocol, TypeAlias

from .settings import Progress

if TYPE_CHECKING:
    import rich.progress

Reporter: TypeAlias = Callable[[int], object]

QUIET_SECONDS = 1.0
TICK_SECONDS = 0.25
READING, FITTING = "Reading the input", "Fitting the model"

# That of the outermost phase. It is None where that phase shows nothing.
_clock: ContextVar["_Clock | None"] = ContextVar("clock")


@contextmanager
def reporter_for(progress: Progress, paths: int) -> Iterator[Reporter | None]:
    """A function to call with the number of paths done, or None if nobody is watching."""
    if callable(progress):
        yield lambda done: progress(done, paths)
    elif _is_drawn(progress):
        bar = _Bar(paths, forced=bool(progress))
        try:
            yield bar.update
        finally:
            bar.close()
    else:
        yield None


@contextmanager
def phase(words: str, progress: Progress = None) -> Iterator[None]:
    """For work of unknown length: once it has proved long, show its name and its time so far.

    A phase within another takes its place, and so does a bar.
    """
    with ExitStack() as stack:
        if _clock.get(False) is False:
            own = stack.enter_context(_Clock()) if _is_drawn(progress) else None
            stack.callback(_clock.reset, _clock.set(own))
        if clock := _clock.get():
            stack.callback(setattr, clock, "words", clock.words)
            clock.words = words
        yield


@contextmanager
def phase_hidden() -> Iterator[None]:
    """While something else writes to the terminal."""
    with ExitStack() as stack:
        if clock := _clock.get(None):
            stack.enter_context(clock.hidden())
        yield


def _is_drawn(progress: Progress) -> bool:
    return progress is True or (progress is None and (_in_terminal() or _in_notebook()))


def _minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _in_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Clock:
    """It draws from a thread of its own, because the work that it times reports nothing."""

    def __init__(self) -> None:
        self.words = ""
        self._started, self._hiders = perf_counter(), 0
        self._bar: _Bar | None = None
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> "_Clock":
        # Two threads that import one package at once can each find it half made.
        import_module("rich.progress")
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        with self.hidden():
            pass

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            self._hiders += 1
            if self._bar is not None:
                self._bar.close()
                self._bar = None
        try:
            yield
        finally:
            self._hiders -= 1

    def _tick(self) -> None:
        while not self._stop.wait(TICK_SECONDS):
            elapsed = perf_counter() - self._started
            with self._lock, suppress(OSError):
                if elapsed >= QUIET_SECONDS and not (self._hiders or self._stop.is_set()):
                    self._bar = self._bar or _Bar(None, forced=False)
                    self._bar.draw(0, f"{self.words}, {_minutes(elapsed)} so far")


class _NotebookCell(Protocol):
    """IPython's handle of something that it displays."""

    def update(self, bundle: dict[str, str], /, *, raw: bool) -> None: ...


class _Bar:
    """Unless it is forced, it appears only once a run has proved long."""

    def __init__(self, paths: int | None, *, forced: bool) -> None:
        self._paths = paths
        self._forced = forced
        self._started = perf_counter()
        self._terminal: rich.progress.Progress | None = None
        self._cell: _NotebookCell | None = None
        self._has_appeared, self._cleanup = False, ExitStack()

    def update(self, done: int) -> None:
        elapsed = perf_counter() - self._started
        if elapsed < QUIET_SECONDS and not self._forced:
            return
        if not (done and self._paths):
            return
        if not self._has_appeared:
            self._has_appeared = True
            self._cleanup.enter_context(phase_hidden())
        left = _minutes(elapsed * (self._paths - done) / done)
        self.draw(done, f"{done:,} of {self._paths:,} paths, {left} left")

    def draw(self, done: int, words: str) -> None:
        if _in_notebook():
            self._draw_in_notebook(done, words)
        else:
            self._draw_in_terminal(done, words)

    def _draw_in_notebook(self, done: int, words: str) -> None:
        # Plain HTML, because Rich's live display needs ipywidgets.
        share = f' value="{done}" max="{self._paths}"' if self._paths else ""
        html = f"<progress{share}></progress> {words}"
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
        self._cleanup.close()
