import subprocess
import sys

from hawkesfield.storage.locks import can_lock_files, folder_lock


def test_a_folder_has_one_holder_at_a_time(tmp_path):
    assert can_lock_files(tmp_path)
    with folder_lock(tmp_path) as first, folder_lock(tmp_path, wait=False) as second:
        assert (first, second) == (True, False)
    with folder_lock(tmp_path, wait=False) as later:
        assert later
    assert not list(tmp_path.iterdir())


def test_both_kinds_of_folder_work_without_fcntl(tmp_path):
    code = """
import pathlib, sys
sys.modules["fcntl"] = None
from hawkesfield.storage.checkpoint_folder import CheckpointFolder
from hawkesfield.storage.output_folder import OutputFolder
folder = pathlib.Path(sys.argv[1])
CheckpointFolder(folder).kept_seed(7)
with OutputFolder(folder, lambda _: []) as output:
    (output.draft / "summary.json").write_text("{}")
    output.publish()
"""
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True, timeout=120)
    assert (tmp_path / "seed.txt").read_text() == "7\n"
    assert (tmp_path / "summary.json").read_text() == "{}"
