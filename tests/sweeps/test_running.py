"""A sweep in other people's pools and notebooks, and what it says of its bad points."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from helpers import cracks
from watching import watch_batches

import latsim
from latsim.sweeps import execution
from latsim.sweeps.grid import Grid

GRID = {"omega": np.linspace(0.2, 1.0, 60_000), "beta_deg": 0}


def test_a_direct_sweep_runs_in_a_daemon_such_as_a_worker_of_a_pool(monkeypatch):
    monkeypatch.setattr(execution, "_WORTH_A_PROCESS", 0)
    monkeypatch.setattr(Grid, "tasks", lambda _: [range(2), range(2, 4)])
    grid = {"omega": [0.5, 0.6, 0.7, 0.8], "beta_deg": 0}
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    result = latsim.sweep(cracks(), method="modal", workers=2, **grid)
    assert result.transmittance.values == pytest.approx(latsim.sweep(cracks(), **grid).transmittance.values, abs=1e-12)


@pytest.mark.parametrize("cancel", [True, False])
def test_an_executor_shut_down_during_the_sweep_ends_it_and_the_checkpoint_resumes(cancel, tmp_path):
    executor, reports = ThreadPoolExecutor(1), []

    def progress(done, total):
        if done:
            executor.shutdown(cancel_futures=cancel)

    with pytest.raises(latsim.LatsimError, match="executor was shut down"):
        latsim.sweep(cracks(), executor=executor, progress=progress, checkpoint=tmp_path / "c", **GRID)
    result = latsim.sweep(cracks(), checkpoint=tmp_path / "c", progress=lambda done, _: reports.append(done), **GRID)
    assert reports[0] > 0
    assert result.identical(latsim.sweep(cracks(), **GRID))


def test_a_sweep_whose_only_task_is_cancelled_in_the_queue_does_not_wait_for_it():
    release = threading.Event()

    class Closing(ThreadPoolExecutor):
        def submit(self, *arguments):
            super().submit(release.wait)
            future = super().submit(*arguments)
            self.shutdown(wait=False, cancel_futures=True)
            release.set()
            return future

    with pytest.raises(latsim.LatsimError, match="executor was shut down"):
        latsim.sweep(cracks(), omega=0.5, beta_deg=0, executor=Closing(1))


def test_switching_the_compiler_off_later_gives_no_sweep_of_nan(monkeypatch):
    latsim.sweep(cracks(), omega=0.5, beta_deg=0)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(latsim.LatsimError, match="NUMBA_DISABLE_JIT"):
        latsim.sweep(cracks(), omega=0.5, beta_deg=0)


def test_the_warning_names_the_worst_point():
    threshold = 1.75**0.5  # of the second geometry, at normal incidence
    with pytest.warns(latsim.AccuracyWarning) as caught:
        latsim.sweep([cracks(), cracks(4, 2, 5)], omega=[1.2, threshold, 1.4], beta_deg=[5, 0])
    assert f"omega = {threshold!r}, beta_deg = 0.0 for geometry 1, {cracks(4, 2, 5)!r}" in str(caught[0].message)


def test_the_warning_names_the_first_failed_point_with_its_own_cause(monkeypatch):
    def fail_above_one(omega):
        if omega.max() > 1:
            raise ArithmeticError(f"not at {omega.max()}")

    watch_batches(monkeypatch, fail_above_one)
    with pytest.warns(
        latsim.AccuracyWarning, match=r"2 of 3 .* omega = 1\.25, beta_deg = 7\.0 for Crack.*not at 1\.25"
    ):
        latsim.sweep(cracks(), omega=[0.5, 1.25, 1.5], beta_deg=7)
