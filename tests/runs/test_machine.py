import errno
import fcntl
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse, stats

import hawkesfield as hf
from hawkesfield import _core
from hawkesfield.runs import container
from support import uneven_system

HOLDINGS = np.random.default_rng(2).integers(0, 50, (90, 25))


def version_1(cpu, memory="memory"):
    return {
        f"{cpu}/cpu.cfs_quota_us": "250000",
        f"{cpu}/cpu.cfs_period_us": "100000",
        f"{memory}/memory.limit_in_bytes": "1000000",
    }


def version_2(group):
    return {f"{group}/cpu.max": "250000 100000", f"{group}/memory.max": "1000000"}


def mount(top, folder, kind, options="rw"):
    return f"37 36 0:33 {top} HERE/{folder} rw,relatime shared:9 - {kind} {kind} {options}\n"


# Each is a quota of 2.5 CPUs and a million bytes: the membership, the mounts and the files.
LIMITS = {
    "version 2": (
        "0::/jobs/7",
        "",
        {
            "jobs/cpu.max": "250000 100000",
            "jobs/7/cpu.max": "max 100000",
            "jobs/7/memory.max": "1000000",
            "memory.max": "max",
        },
    ),
    **{
        f"{listed} in {folder}": (
            f"4:{listed}:/docker/7\n3:memory:/docker/7\n2:cpuset:/",
            "",
            version_1(folder) | {"cpuset/cpu.max": "100000 100000"},
        )
        for listed in ("cpu,cpuacct", "cpuacct,cpu")
        for folder in ("cpu,cpuacct", "cpuacct,cpu", "cpu")
    },
    **{
        f"a group named {name!a}": (f"0::/{name}", "", version_2(name))
        for name in ("night run", " run ", "a:b", "a\tb\rc", r"app\x2d1.scope", "Zürich")
    },
    "version 1 with a space": (
        "4:cpu:/night run\n3:memory:/night run",
        "",
        version_1("cpu/night run", "memory/night run"),
    ),
    "version 2 mounted elsewhere": (
        "0::/job",
        mount("/", r"all\040groups", "cgroup2"),
        version_2("all groups/job"),
    ),
    "version 1 mounted elsewhere": (
        "4:cpuacct,cpu:/job\n3:memory:/job",
        mount("/", "a", "cgroup", "rw,cpu,cpuacct") + mount("/", "b", "cgroup", "rw,memory"),
        version_1("a/job", "b/job"),
    ),
    "a group below the container's, beside another container's": (
        "0::/my pod/job",
        mount(r"/my\040pod", "own", "cgroup2") + mount("/my", "other", "cgroup2"),
        version_2("own/job") | {"other/cpu.max": "100000 100000"},
    ),
}


@pytest.fixture(params=LIMITS)
def _limited(request, tmp_path, monkeypatch):
    membership, mounts, files = LIMITS[request.param]
    mounts = mounts.replace("HERE", str(tmp_path).replace(" ", r"\040"))
    for name, text in {"membership": membership, "mounts": mounts, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(container, "GROUPS", tmp_path)
    monkeypatch.setattr(container, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(container, "MOUNTS", tmp_path / "mounts")
    monkeypatch.setattr(_core, "default_threads", lambda: 64)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    container.cpu_quota.cache_clear(), container.memory_limit.cache_clear()
    yield
    container.cpu_quota.cache_clear(), container.memory_limit.cache_clear()


@pytest.mark.usefixtures("_limited")
def test_a_containers_limits_hold():
    assert hf.build_info().threads == 3
    with pytest.raises(hf.LimitError, match="container's memory limit"):
        hf.simulate(uneven_system(), steps=1000, paths=1000, keep_paths=1000, threads=1)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_checkpoints_need_no_flock(code, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    first, second = (hf.simulate(uneven_system(), paths=50, checkpoint=tmp_path) for _ in range(2))
    assert first == second


@pytest.mark.parametrize("paths", [100, 10**8])
def test_python_exits_under_a_daemon_thread(paths):
    code = f"""
import threading, time, hawkesfield as hf
system, started = hf.BankSystem(5, 1.0, volatility=1), threading.Event()
def work(simulate=hf.simulate):
    simulate(system, paths=10)
    started.set()
    while True:
        simulate(system, paths={paths})
threading.Thread(target=work, daemon=True).start()
started.wait(60)
time.sleep(0.2)
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


@pytest.mark.parametrize(
    "law",
    [
        lambda far: stats.rv_discrete(values=([1, far], [1 - 1e-9, 1e-9])),
        lambda far: stats.binom(1, far * 1e-9),
        lambda far: stats.rv_histogram(([1e9, 1], [0, 1, far]), density=False)(),
    ],
)
def test_marks_that_differ_only_far_out_make_other_models(law):
    mild, same, severe = (uneven_system(shock_marks=law(far)) for far in (2, 2, 90))
    assert mild == same != severe


@pytest.mark.parametrize("overlap", ["price-impact", "cosine"])
def test_holdings_are_scaled_without_lapack(overlap, monkeypatch):
    eigenvalues = np.linalg.eigvals
    monkeypatch.setattr(np.linalg, "eigvals", None)
    shocks = hf.Hawkes.from_holdings(HOLDINGS, 0.5, 2.0, 0.7, overlap=overlap)
    assert abs(eigenvalues(shocks.excitation.toarray())).max() / 2 == pytest.approx(0.7, rel=1e-13)


@pytest.mark.parametrize(("factor", "resumes"), [(1 + 4e-16, True), (1 + 1e-6, False)])
def test_a_checkpoint_from_another_rounding_of_holdings_resumes(factor, resumes, tmp_path, recwarn):
    shocks = hf.Hawkes.from_holdings(HOLDINGS, 0.5, 2.0, 0.7)
    left = sparse.csr_array(shocks.excitation.left * factor)
    earlier = shocks.replace(excitation=shocks.excitation.replace(left=left))
    assert earlier != shocks
    for each in earlier, shocks:
        system = hf.BankSystem(90, 1.0, shocks=each, shock_size=-0.1)
        hf.simulate(system, paths=20, seed=1, checkpoint=tmp_path)
    assert any("from the beginning" in str(each.message) for each in recwarn) != resumes
