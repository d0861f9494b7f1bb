"""Nothing is lost: real processes are interrupted, killed and starved of disk."""

import errno
import json
import os
import shutil
import signal
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOT, cracks, finished, python

import latsim
from latsim import _locks

GRID = {"omega": np.linspace(0.2, 1.0, 60_000), "beta_deg": 0}
SCRIPT = """
import resource, signal, sys, time, numpy as np, latsim
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits an ignored one
def progress(done, total):
    if done and sys.argv[2] == "wait":
        print(flush=True)
        time.sleep(100)
    elif sys.argv[2] == "fill":
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))
cracks = latsim.CrackArray(spacing=5, stagger=2, length=5)
latsim.sweep(cracks, omega=np.linspace(0.2, 1.0, 60_000), beta_deg=0, checkpoint=sys.argv[1], progress=progress)
"""


@pytest.fixture(scope="module")
def whole():
    return latsim.sweep(cracks(), **GRID)


def resume(path, **grid):
    """The result, and how many points the file already held."""
    calls = []
    return latsim.sweep(
        cracks(), **(grid or GRID), checkpoint=path, progress=lambda done, _: calls.append(done)
    ), calls[0]


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_resumes_after_a_signal(blow, whole, tmp_path):
    process = python("-c", SCRIPT, tmp_path / "c", "wait")
    process.stdout.readline()
    with pytest.raises(latsim.LatsimError, match="Another sweep is using"):
        resume(tmp_path / "c")
    process.send_signal(blow)
    assert finished(process)[0] != 0
    result, kept = resume(tmp_path / "c")
    assert result.identical(whole)
    assert 0 < kept < 60_000 == resume(tmp_path / "c")[1]


def test_a_second_sweep_in_one_process_is_refused_and_the_first_keeps_its_lock(tmp_path):
    path, grid, seen = tmp_path / "c", {"omega": [0.5, 0.6], "beta_deg": 0}, []
    try_lock = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"

    def intrude(done, total):
        if not done:
            os.link(path, tmp_path / "alias")
            for name in path, tmp_path / "alias":
                with pytest.raises(latsim.LatsimError, match="Another sweep is using"):
                    resume(name, **grid)
            seen.append(finished(python("-c", try_lock, path))[2])

    latsim.sweep(cracks(), checkpoint=path, progress=intrude, **grid)
    assert "BlockingIOError" in seen[0]
    assert resume(path, **grid)[1] == 2


def test_the_lock_on_a_made_up_windows(tmp_path, monkeypatch):
    """`msvcrt.locking` acts on bytes from the present position, and fails with EACCES if they are taken."""
    taken = set()

    def locking(descriptor, mode, count):
        region = os.lseek(descriptor, 0, os.SEEK_CUR), count
        if (region in taken) == (mode == "lock"):
            raise OSError(errno.EACCES, "Permission denied")
        taken.symmetric_difference_update({region})

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK="lock", LK_UNLCK="unlock"))
    monkeypatch.setattr(_locks, "sys", SimpleNamespace(platform="win32"))
    with _locks.open_exclusively(tmp_path / "c", "in use") as file:
        file.write(b"a record")
        monkeypatch.setattr(_locks, "_held", [])  # as in another process
        with pytest.raises(latsim.LatsimError, match="in use"), _locks.open_exclusively(tmp_path / "c", "in use"):
            pass
    assert not taken


def test_a_sweep_resumes_after_a_full_disk(whole, tmp_path):
    assert "What it holds is safe" in finished(python("-c", SCRIPT, tmp_path / "c", "fill"))[2]
    result, kept = resume(tmp_path / "c")
    assert result.identical(whole)
    assert 10_000 < kept <= 20_000


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:0],
        lambda data: data[:50],
        lambda data: data[: data.index(b"\n") + 9],
        lambda data: data[:-1],
        lambda data: data[:700_000] + bytes(4096),
        lambda data: data[:900_000] + b"\xff" * 8 + data[900_008:],
    ],
)
def test_a_torn_or_damaged_file_gives_the_same_result(damage, whole, tmp_path):
    path = tmp_path / "c"
    resume(path)
    path.write_bytes(damage(path.read_bytes()))
    result, kept = resume(path)
    assert result.identical(whole)
    assert kept < 60_000 == resume(path)[1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"geometry": cracks(length=6)}, "length is 5 there and 6 here"),
        ({"omega": [0.5, 0.6000000001, 0.7]}, "omega is 3 values"),
        ({"beta_deg": None, "theta_deg": 0}, "theta_deg is not given there"),
        ({"method": "modal"}, "method is auto there and modal here"),
        ({"method": latsim.Auto(tolerance=1e-5)}, "tolerance is 1e-10 there"),
    ],
)
def test_a_checkpoint_of_other_inputs_is_refused_and_kept(change, words, tmp_path):
    call = {"geometry": cracks(), "omega": [0.5, 0.6, 0.7], "beta_deg": 0, "checkpoint": tmp_path / "c"}
    latsim.sweep(**call)
    before = (tmp_path / "c").read_bytes()
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.sweep(**call | change)
    assert (tmp_path / "c").read_bytes() == before


@pytest.mark.parametrize(
    ("content", "words"),
    [("my notes", "not a latsim checkpoint"), ('{"format": "latsim-checkpoint", "format_version": 3}\n', "Upgrade")],
)
def test_a_foreign_or_newer_file_is_left_alone(content, words, tmp_path):
    (tmp_path / "c").write_text(content)
    with pytest.raises(latsim.LatsimError, match=words):
        resume(tmp_path / "c")
    assert (tmp_path / "c").read_text() == content


def test_a_checkpoint_stored_in_format_1_opens_whole_and_is_plain_data(tmp_path):
    path = shutil.copy(ROOT / "tests/stored/format-1.checkpoint", tmp_path / "c")
    result, kept = resume(path, omega=[0.5, 1.0, 2.9], beta_deg=[0, 10])
    assert kept == 6
    fresh = latsim.sweep(cracks(), omega=[0.5, 1.0, 2.9], beta_deg=[0, 10])
    np.testing.assert_allclose(result.transmittance, fresh.transmittance, atol=1e-13)
    header, _, records = path.read_bytes().partition(b"\n")
    assert (json.loads(header)["format_version"], len(records)) == (1, 16 + 6 * 25 + 4)
