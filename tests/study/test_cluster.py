"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from helpers import wait_for

import flowbci
from flowbci import shipped

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path_factory):
    """Starts workers that have no nanny, so one that is killed stays dead. Gives the address."""
    home, processes = tmp_path_factory.mktemp("cluster"), []
    contact = home / "scheduler.json"

    def start(*arguments):
        local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *arguments, *local, f"--scheduler-file={contact}"]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(home)}
        processes.append(subprocess.Popen(command, cwd=home, env=environment))

    try:
        start("scheduler", "--port=0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads=1")
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_same_table_also_when_a_worker_is_killed(
    cluster, cli, launch, probe, write, log, tmp_path
):
    address, (_, *workers) = cluster
    staircase = "sweep", "ssvep/staircase", "--vary=reference=0.1,0.2", "--no-report"
    for out, where in (("here", "--jobs=1"), ("there", f"--scheduler={address}")):
        assert "18 of 18" in cli(*staircase, where, f"--out={out}").stdout
    assert (tmp_path / "here/results.csv").read_text() == (
        tmp_path / "there/results.csv"
    ).read_text()

    own = tmp_path / "own"
    flowbci.load("ssvep/envelope_control").run(duration=1, out=own / "run", report=False)
    shutil.copy(shipped.ROOT / "ssvep/models/tf2040_9_4.yaml", own / "model.yaml")
    shutil.move(probe[2], own)
    write("Oz\n" + "1\n-2\n5\n" * 100, "own/eeg.csv")
    part = """
        {flowbci: 1, inputs: [x], outputs: {y: b}, blocks: {b: {type: brain, model: model.yaml,
         noise: 0.1, in: x}}}"""
    graph = """
        flowbci: 1
        params: {x: 0, recording: eeg.csv}
        blocks:
          eeg:   {type: file_source, path: $recording, rate: 1000}
          part:  {type: part.yaml, in: eeg}
          size:  {type: metric, measure: rms, in: part}
          probe: {type: probe, x: $x, wait_from: 2, save: x.txt, in: part}
        """
    write(part, "own/part.yaml"), write(graph, "own/graph.yaml")
    command = "sweep", "own/graph.yaml", "--plugin=own/probe.py", "--vary=x=2:9:1", "--seeds=2"
    command += "--vary=recording=own/eeg.csv,own/run", f"--set=probe.folder={tmp_path}"
    process = launch(*command, f"--scheduler={address}", "--out=remote")
    wait_for(lambda: len({pid for _, pid in log()}) == 2 or process.poll() is not None)
    assert process.poll() is None, process.stderr.read()
    assert {pid for _, pid in log()} == {worker.pid for worker in workers}
    # From here on the workers have only what was sent to them.
    own.rename(tmp_path / "hidden")
    workers[0].kill()
    (tmp_path / "go").touch()
    assert "32 of 32 runs done" in process.communicate(timeout=120)[0]
    (tmp_path / "hidden").rename(own)
    assert cli(*command, "--jobs=1", "--no-report", "--out=local").returncode == 0
    for name in ("results.csv", "files/run_32/probe.save/x.txt"):
        assert (tmp_path / "remote" / name).read_text() == (tmp_path / "local" / name).read_text()


@pytest.mark.slow
def test_losing_the_scheduler_ends_the_sweep_plainly(cluster, launch, probe, log, tmp_path):
    address, (scheduler, *_) = cluster
    waits = f"--set=probe.folder={tmp_path}", "--set=probe.wait_from=5"
    process = launch("sweep", *probe, "--vary=x=1:9:1", *waits, f"--scheduler={address}", "--out=o")
    wait_for(lambda: any(x >= 5 for x, _ in log()))
    scheduler.kill()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "To resume" in errors and "Traceback" not in errors, errors
    assert (tmp_path / "o/results.csv").exists()


def test_a_wrong_address_or_a_missing_dask_is_explained(cli, probe, tmp_path, monkeypatch):
    done = cli("sweep", *probe, "--scheduler=nonsense://127.0.0.1:1", "--out=out")
    assert done.returncode == 2 and "no Dask scheduler answers" in done.stderr
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "flowbci.study.cluster")
    done = cli("sweep", *probe, "--scheduler=tcp://127.0.0.1:1", "--out=out")
    assert done.returncode == 2 and "dask[distributed]" in done.stderr
    assert not (tmp_path / "out").exists()
