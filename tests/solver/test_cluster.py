"""Samples on other processes: a process pool, and a real Dask scheduler with two workers on loopback."""

import json
import multiprocessing
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import pytest
from benchmark_jobs import JOBS, targets_of

import kirapy
from kirapy.cli.main import main
from kirapy.solver import cluster, sample_plan
from kirapy.solver.problem import Progress
from kirapy.solver.trace import Trace


@pytest.fixture(scope="module")
def reduction():
    targets = targets_of("topo7", "list2")
    return targets, dict(kirapy.reduce(targets))


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(sample_plan, "POINTS_A_BATCH", 32)
    monkeypatch.setattr(sample_plan, "FEWEST_POINTS_A_BATCH", 32)


def test_the_trace_does_not_travel_with_every_batch(reduction):
    targets, expected = reduction
    carried = []

    class Watched(ProcessPoolExecutor):
        def submit(self, *arguments):
            carried.append(any(isinstance(argument, Trace) for argument in arguments))
            return super().submit(*arguments)

    with Watched(2, multiprocessing.get_context("spawn")) as executor:
        assert dict(kirapy.reduce(targets, method="reconstruct", executor=executor)) == expected
    assert 2 <= sum(carried) < len(carried) / 5


@pytest.fixture
def dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    contact, processes = tmp_path / "scheduler.json", []

    def start(program, *arguments):
        common = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            contact,
        ]
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *common, *arguments]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        for _ in range(1200):
            if contact.exists() and contact.read_text().rstrip().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_worker_may_die_in_mid_run(dask, reduction):
    (address, workers), (targets, expected) = dask, reduction

    class Killer(Progress):
        sampling, batches = False, 0

        def stage(self, name, total=None):
            self.sampling = name.startswith("Sampling")

        def advance(self, amount=1):
            self.batches += self.sampling
            if self.batches == 10:
                workers[0].kill()

    with cluster.scheduler_executor(address) as executor:
        table = kirapy.reduce(targets, method="reconstruct", executor=executor, progress=(killer := Killer()))
    assert dict(table) == expected
    assert killer.batches > 20 and workers[0].wait() < 0

    job = JOBS / "box"
    assert (
        main(
            [
                "reduce",
                str(job / "list"),
                "--config",
                str(job / "config"),
                "--method=reconstruct",
                "--scheduler",
                address,
            ]
        )
        == 0
    )


def test_an_unreachable_scheduler_is_reported(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 1)
    with socket.socket() as deaf:  # our own port, on which nothing listens
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["masters", "--config", str(JOBS / "box" / "config"), "--scheduler", address]) == 2
    assert f"{address}: no Dask scheduler answers" in capsys.readouterr().err
