import logging
import os
import signal
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import psutil
import pytest
import xarray
from distributed import Client, LocalCluster
from helpers import cracks, finished, python

import latsim
from latsim.sweeps import executors

GRID = {"omega": np.linspace(0.2, 1.0, 150_000), "beta_deg": 0}
LOCAL = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": "127.0.0.1:0",  # with None, Dask still serves HTTP, on port 8787 of every interface
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": logging.CRITICAL,
}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **LOCAL) as cluster, Client(cluster) as client:
        yield client


def killer(pid):
    """A progress function that kills a process once the sweep is under way."""
    victims = [pid]
    return lambda done, total: done > total / 10 and victims and os.kill(victims.pop(), signal.SIGKILL), victims


@pytest.mark.slow
def test_a_dask_worker_killed_during_the_run_costs_nothing(client):
    progress, victims = killer(next(iter(client.run(os.getpid).values())))
    assert latsim.sweep(cracks(), executor=client, progress=progress, **GRID).identical(latsim.sweep(cracks(), **GRID))
    assert not victims


def test_the_command_line_takes_a_scheduler(client, cli):
    line = "sweep --spacing 5 --stagger 2 --length 5 --omega 0.2:1:50 --beta-deg 0 --output r.nc"
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    assert cli(f"{line} --scheduler {client.scheduler.address}")[0] == 0
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    with xarray.open_dataset("r.nc") as stored:
        xarray.testing.assert_identical(stored, latsim.sweep(cracks(), omega=np.linspace(0.2, 1, 50), beta_deg=0))


def test_a_cluster_with_no_workers_is_reported_and_waited_for(monkeypatch):
    monkeypatch.setattr(executors, "_CENSUS_SECONDS", 0.1)
    grid, said = {"omega": [0.5, 0.6], "beta_deg": 0}, []
    with (
        LocalCluster(n_workers=0, processes=False, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        with warnings.catch_warnings():
            warnings.filterwarnings("always", "The Dask scheduler")
            warnings.showwarning = lambda message, *_: (said.append(str(message)), cluster.scale(1))
            result = latsim.sweep(cracks(), executor=client, **grid)
        assert ["has no workers" in message for message in said] == [True]
    assert result.identical(latsim.sweep(cracks(), **grid))
    with pytest.raises(latsim.LatsimError, match="Dask client is closed"):
        latsim.sweep(cracks(), executor=client, **grid)


SCHEDULER = """
import asyncio, distributed
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(serve())
"""


@pytest.mark.slow
def test_the_death_of_the_scheduler_is_one_line_of_error():
    with python("-c", SCHEDULER) as scheduler:
        try:
            line = "sweep --spacing 5 --length 5 --omega 0.2:1:150000 --beta-deg 0 --scheduler"
            command = python("-m", "latsim", *line.split(), scheduler.stdout.readline().strip())
            assert "has no workers" in command.stderr.readline()
        finally:
            scheduler.kill()
    status, out, err = finished(command)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert err.startswith("error: The connection to the Dask scheduler was lost")


def test_tls_without_certificates_names_the_settings(client, cli):
    address = client.scheduler.address.replace("tcp://", "tls://")
    status, _, err = cli(f"sweep --spacing 5 --length 5 --omega 0.5,0.6 --beta-deg 0 --scheduler {address}")
    assert status == 2
    assert "DASK_DISTRIBUTED__COMM__TLS__CA_FILE" in err


@pytest.mark.slow
def test_a_local_worker_killed_during_the_run_costs_nothing():
    killed, grid = [], {"omega": np.linspace(0.2, 1.0, 12_000), "beta_deg": 0, "method": "modal"}

    def progress(done, total):
        if done > total / 2 and not killed:
            workers = [child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline())]
            killed.append(workers[0].kill())

    result = latsim.sweep(cracks(), workers=2, progress=progress, **grid)
    assert killed
    exact = latsim.sweep(cracks(), **grid | {"method": "green"})
    assert result.transmittance.values == pytest.approx(exact.transmittance.values, abs=1e-12)


def test_a_broken_process_pool_is_reported_and_the_checkpoint_resumes(tmp_path):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        progress = killer(pool.submit(os.getpid).result())[0]
        with pytest.raises(latsim.LatsimError, match="executor broke down"):
            latsim.sweep(cracks(), executor=pool, progress=progress, checkpoint=tmp_path / "c", **GRID)
    assert latsim.sweep(cracks(), checkpoint=tmp_path / "c", **GRID).identical(latsim.sweep(cracks(), **GRID))
