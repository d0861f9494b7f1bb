"""Memory, cores and libraries of machines that are not at hand, on made-up inputs."""

import ctypes
import math
import os
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from helpers import finished, python

from latsim import _cgroups, _cores, _memory
from latsim import _lapack as lapack

UNLIMITED_V1 = "9223372036854771712\n"
MACHINES = {
    "a SLURM step, version 2": {
        "cgroup": "0::/slurm/job_7/step_0\n",
        "mounts": [("/", "top", "cgroup2 cgroup2 rw,nsdelegate")],
        "files": {
            "top/slurm/memory.max": "64000000000\n",
            "top/slurm/cpu.max": "250000 100000\n",
            "top/slurm/job_7/memory.max": "2000000000\n",
            "top/slurm/job_7/step_0/memory.max": "max\n",
            "top/slurm/job_7/step_0/cpu.max": "max 100000\n",
            "top/slurm/job_8/memory.max": "1000\n",
        },
        "expected": (2e9, 2.5),
    },
    "a systemd unit, version 1 beside an empty version 2": {
        "cgroup": "4:memory:/user/unit\n3:cpuset:/other\n2:cpu,cpuacct:/user\n0::/user\n",
        "mounts": [
            ("/", "memory", "cgroup cgroup rw,memory"),
            ("/", "cpu,cpuacct", "cgroup cgroup rw,cpu,cpuacct"),
            ("/", "unified", "cgroup2 cgroup2 rw"),
        ],
        "files": {
            "memory/user/memory.limit_in_bytes": "3000000000\n",
            "memory/user/unit/memory.limit_in_bytes": UNLIMITED_V1,
            "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
            "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            "cpu,cpuacct/user/cpu.cfs_quota_us": "25000\n",
            "cpu,cpuacct/user/cpu.cfs_period_us": "50000\n",
        },
        "expected": (3e9, 0.5),
    },
    "a container that mounts its own group": {
        "cgroup": "0::/docker/abc/inner\n",
        "mounts": [("/docker/abc", r"my\040top", "cgroup2 cgroup2 rw")],
        "files": {"my top/cpu.max": "400000 100000\n", "my top/inner/memory.high": "500000000\n"},
        "expected": (5e8, 4),
    },
    "no control groups": {"cgroup": "", "mounts": [], "files": {}, "expected": (math.inf, math.inf)},
}


@pytest.mark.parametrize("name", MACHINES)
def test_the_tightest_group_above_the_process_sets_its_limits(name, tmp_path):
    machine = MACHINES[name]
    mounts = [f"33 32 0:30 {root} {tmp_path}/{at} rw shared:9 - {kind}\n" for root, at, kind in machine["mounts"]]
    for file, text in (machine["files"] | {"cgroup": machine["cgroup"], "mountinfo": "".join(mounts)}).items():
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_text(text)
    assert (_cgroups.memory_quota(tmp_path), _cgroups.cpu_quota(tmp_path)) == machine["expected"]


@pytest.mark.parametrize(("quota", "cores"), [(0.5, 1), (2.5, 3), (100, 64), (math.inf, 64)])
def test_a_cpu_quota_limits_the_cores(quota, cores, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(_cores, "_cpu_quota", lambda: quota)
    assert (_cores.core_count(), _cores.core_count(7)) == (cores, 7)


@pytest.mark.parametrize(("quota", "expected"), [(math.inf, 128e9), (2e9, 2e9)])
def test_memory_is_found_without_sysconf_as_on_windows(quota, expected, monkeypatch):
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=128e9))
    monkeypatch.setattr(_memory, "memory_quota", lambda: quota)
    assert _memory._installed.__wrapped__() == expected


def test_a_worker_holds_accelerate_to_one_thread_and_then_lets_go(monkeypatch):
    settings = [0]
    accelerate = SimpleNamespace(BLASGetThreading=lambda: settings[-1], BLASSetThreading=settings.append)
    monkeypatch.setattr(_cores, "_accelerate", lambda: accelerate)
    with _cores.confined():
        with _cores.confined():
            pass
        assert settings[-1] == 1
    assert settings[-1] == 0


OVERLAPPING = """
from concurrent.futures import ThreadPoolExecutor
import scipy.linalg, threadpoolctl
from latsim._cores import one_blas_thread

def show():
    print(max(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))

def under_the_users_limit(work):
    with threadpoolctl.threadpool_limits(3):
        work()
        show()

def briefly():
    with one_blas_thread:
        show()

with ThreadPoolExecutor(1) as setter:  # once it has ended, no thread owns the limit
    setter.submit(threadpoolctl.threadpool_limits, 2).result()
first, second, third = (ThreadPoolExecutor(1) for _ in range(3))
first.submit(one_blas_thread.__enter__).result()
second.submit(one_blas_thread.__enter__).result()
first.submit(one_blas_thread.__exit__).result()
second.submit(show).result()
second.submit(one_blas_thread.__exit__).result()
show()
third.submit(under_the_users_limit, briefly).result()
show()
"""


def test_overlapping_work_holds_blas_to_one_thread_until_the_last_leaves_and_then_lets_go():
    """In a new process, where no other test has set a limit."""
    assert finished(python("-c", OVERLAPPING)) == (0, "1\n2\n1\n3\n2\n", "")


@pytest.mark.parametrize("integer", [ctypes.c_int32, ctypes.c_int64])
def test_the_width_of_lapack_integers_is_found(integer):
    @ctypes.CFUNCTYPE(None, *[ctypes.POINTER(integer)] * 3)
    def ilaver(major, minor, patch):
        major[0], minor[0], patch[0] = 3, 12, 0

    assert lapack.integer_type(ctypes.cast(ilaver, ctypes.c_void_p).value) == np.dtype(integer)
