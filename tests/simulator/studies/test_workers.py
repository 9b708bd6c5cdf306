"""Studies on real worker processes. Even if some are killed, runs.csv equals a serial run's."""

import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from agents import load_plugin
from scenarios import ScenarioError
from simulator import run_study
from simulator.studies import cluster

DIGEST = re.compile(r"-[0-9a-f]{12}(?=/seed-)")
PLUGIN = """
import os, pathlib, time
from agents import Strategy, register_strategy

@register_strategy("gated")
class Gated(Strategy):
    def choose(self):
        print("a strategy may print")
        gate = pathlib.Path(os.environ.get("GATE", "no gate"))
        while (gate / "shut").exists():
            (gate / f"{os.getpid()}.pid").touch()
            time.sleep(0.02)
        return self.actions[self.rng.integers(len(self.actions))]

@register_strategy("fatal")
class Fatal(Strategy):
    def choose(self):
        os._exit(7)
"""
STUDY = """
format: 1
scenario: three-bus
seeds: 3
set: {rounds: 20, noise.demand: 0.1}
variants:
  learner: {}
  own: {strategies.cloud.kind: gated}
"""
SCRIPT = """
from agents import load_plugin
from simulator import run_study

load_plugin("own.py")
run_study("study.yaml", {out!r}, jobs=2, report=False)
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "own.py").write_text(PLUGIN)
    (folder / "study.yaml").write_text(STUDY)
    load_plugin(folder / "own.py")
    return folder / "study.yaml"


@pytest.fixture(scope="module")
def serial(study):
    batch = run_study(study, study.parent / "serial", jobs=1, report=False)
    assert batch.failed.empty
    assert batch.runs["welfare"].nunique() == 6
    return (batch.folder / "runs.csv").read_text()


@pytest.fixture
def gate(tmp_path, monkeypatch, serial):
    """Holds up the runs of the variant `own` until it is removed."""
    monkeypatch.setenv("GATE", str(tmp_path))
    (tmp_path / "shut").touch()
    yield tmp_path / "shut"
    (tmp_path / "shut").unlink(missing_ok=True)


def test_a_killed_study_leaves_no_worker_and_resumes(study, serial, gate, tmp_path):
    out = tmp_path / "out"
    script = tmp_path / "unguarded.py"  # it has no `if __name__ == "__main__"`
    script.write_text(SCRIPT.format(out=str(out)))
    with subprocess.Popen([sys.executable, script], cwd=study.parent) as parent:
        try:
            wait_for(lambda: len(list(out.rglob("receipt.json"))) == 3)
            wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
            workers = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.kill()
    assert len(workers) == 2
    wait_for(lambda: all(map(has_ended, workers)))
    gate.unlink()

    assert run_study(study, out, jobs=1, report=False).played == 3
    assert (out / "runs.csv").read_text() == serial


def test_a_killed_worker_loses_no_run(study, serial, gate, tmp_path):
    with ThreadPoolExecutor() as thread:
        batch = thread.submit(run_study, study, tmp_path / "out", jobs=2, report=False)
        try:
            psutil.Process(int(wait_for(lambda: list(tmp_path.glob("*.pid")))[0].stem)).kill()
        finally:
            gate.unlink()
    assert (batch.result().folder / "runs.csv").read_text() == serial


def test_a_run_that_always_kills_its_worker_fails_alone(study, tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.studies.local.MOST_ATTEMPTS", 1)
    changes = {"seeds": 1, "variants.learner": {"strategies.cloud.kind": "fatal"}}
    runs = run_study(study, tmp_path, jobs=1, overrides=changes, report=False).runs
    assert runs["status"].tolist() == ["failed", "finished"]
    assert "exited with status 7" in runs["error"][0]


def test_a_dask_cluster_gives_the_same_figures(study, serial, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **options) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1"]
        command += ["--host=127.0.0.1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path / 'dask'}"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        record = tmp_path / "site" / "daqp-0.0.1.dist-info" / "METADATA"
        record.parent.mkdir(parents=True)
        record.write_text("Metadata-Version: 2.1\nName: daqp\nVersion: 0.0.1\n")
        environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONPATH": str(tmp_path / "site")}
        workers = [subprocess.Popen(command, cwd=elsewhere, env=environment, **quiet) for _ in "ab"]
        try:
            wait_for(lambda: len(scheduler.scheduler.workers) == 2)
            batch = run_study(study, tmp_path / "out", scheduler=address, report=False)
            table = (batch.folder / "runs.csv").read_text()
            assert DIGEST.sub("", table) == DIGEST.sub("", serial)
            assert not list(elsewhere.iterdir())
            # The runs are filed under the workers' versions, and not the client's.
            assert batch.info["versions"]["daqp"] == "0.0.1"
            assert set(DIGEST.findall(table)).isdisjoint(DIGEST.findall(serial))

            monkeypatch.setattr(cluster, "code_digest", lambda: "of newer code")
            with pytest.raises(ScenarioError, match="another version of shiftbid"):
                run_study(study, tmp_path / "newer", scheduler=address)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
