import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
# Idle BLAS threads spin, and would starve the other test processes.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("support")


@pytest.fixture
def data():
    """The folder of real public data, which is not part of the project."""
    folder = os.environ.get("HAWKESFIELD_DATA")
    if not folder:
        pytest.skip("HAWKESFIELD_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def write(tmp_path):
    def write_file(name, text, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write_file


@pytest.fixture
def command(monkeypatch, capsys):
    from hawkesfield.cli.app import main

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["hawkesfield", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    axes = Figure().add_subplot()
    yield axes
    axes.figure.draw_without_rendering()


@pytest.fixture
def eager(monkeypatch):
    """Checkpoints are saved after every chunk."""
    from hawkesfield.runs import checkpoints

    monkeypatch.setattr(checkpoints, "SAVE_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "MOST_SAVING", float("inf"))
