import os
import signal
import socket

import pytest

from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.rates.error_rates import measure_error_rates
from ipdec.model.rates.results import load_results

distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.slow

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
RUN = {
    "config": Config(rounds=1, newton_steps=2),
    "snrs_db": [5, 9],
    "max_frames": 3000,
    "max_errors": 200,
    "seed": 3,
}


@pytest.fixture(scope="module")
def expected():
    return measure_error_rates(**RUN, jobs=1)


def test_a_cluster_that_loses_a_worker_mid_run_gives_the_same_counts(tmp_path, expected):
    options = {"threads_per_worker": 1, "local_directory": tmp_path, **LOOPBACK}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            pids, killed = client.run(os.getpid), []

            def kill_a_busy_worker(points, shares):
                busy = [worker for worker, tasks in client.processing().items() if tasks]
                if busy and not killed and 0 < sum(shares) < len(shares):
                    killed.append(busy[0])
                    os.kill(pids[busy[0]], signal.SIGKILL)

            results = measure_error_rates(
                **RUN, scheduler=cluster.scheduler_address, progress=kill_a_busy_worker
            )
            assert killed[0] not in client.nthreads()
    assert results == expected


def test_losing_the_scheduler_is_explained_and_the_run_resumes(tmp_path, expected):
    options = {"threads_per_worker": 2, "local_directory": tmp_path / "dask", **LOOPBACK}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:

        def close_the_cluster(points, shares):
            if any(shares):
                cluster.close()

        with pytest.raises(IpdecError, match="lost the scheduler"):
            measure_error_rates(
                **RUN,
                scheduler=cluster.scheduler_address,
                folder=tmp_path,
                progress=close_the_cluster,
            )
    assert load_results(tmp_path).points
    assert measure_error_rates(**RUN, folder=tmp_path, jobs=1) == expected


def test_a_worker_with_another_dask_is_named(tmp_path):
    def pretend_to_be_older():
        from distributed import node

        versions = node.get_versions()
        versions["packages"]["distributed"] = "2023.1.0"
        node.get_versions = lambda packages=None: versions

    options = {"threads_per_worker": 1, "local_directory": tmp_path, **LOOPBACK}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            client.run(pretend_to_be_older)
        with pytest.raises(IpdecError, match=r"the worker at tcp:.* has Dask 2023\.1\.0"):
            measure_error_rates(**RUN, scheduler=cluster.scheduler_address)


def test_a_cluster_with_no_worker_says_that_it_waits(monkeypatch, caplog):
    monkeypatch.setattr("ipdec.model.rates.cluster.NO_WORKER_SECONDS", 1)
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        with pytest.raises(IpdecError, match="no worker for 1 s"):
            measure_error_rates(**RUN, scheduler=cluster.scheduler_address)
    assert "waiting for a worker" in caplog.text


def test_an_address_with_no_scheduler_is_explained(monkeypatch):
    monkeypatch.setattr("ipdec.model.rates.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed_port:
        closed_port.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{closed_port.getsockname()[1]}", "tcp://127.0.0.1:x", ""):
            with pytest.raises(IpdecError, match=r"--scheduler .*cannot connect"):
                measure_error_rates(**RUN, scheduler=address)
