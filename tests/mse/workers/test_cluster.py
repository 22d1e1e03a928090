"""Runs on a real `dask scheduler` and `dask worker` processes, all on loopback and each in a folder of its own."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import xarray as xr
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.workers import cluster
from tests.scenarios import example, write_scenario

distributed = pytest.importorskip("distributed", reason="Dask is not installed: pip install '.[cluster]'")

# Dask serves its health checks at the dashboard's address even without a dashboard.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

RULES = """
import os
import time
from pathlib import Path

import mse


def follow(data, *, gain=1.0):
    if "TEST_WORKER" in os.environ:
        Path("projected").touch()
        if os.environ["TEST_WORKER"] == "doomed" and data.year > data.first_year:
            Path("stuck").touch()
            time.sleep(120)
    index = data.latest("bulknet", 2)
    return data.last_tac * (index[:, -1] / index[:, -2]) ** gain


def guess(data):
    ssb = 300 * data.latest("bulknet", 1)[:, 0] / data.baseline("bulknet", 3)
    return mse.Estimate(ssb, lambda f: f * ssb, f_msy=0.2, ssb_msy=200, ssb0=600, msy=40, ssb_yielding=lambda s: 90 * s)


class Awkward(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def broken(data):
    if "TEST_WORKER" in os.environ:
        raise Awkward("this", "that")
    return data.last_tac
"""

# Loaded by each worker, to list the kinds of task that it is given.
WITNESS = """
import pickle
from distributed import WorkerPlugin


class Witness(WorkerPlugin):
    def setup(self, worker):
        self.worker = worker

    def transition(self, key, start, finish, **rest):
        if finish == "executing":
            sent = pickle.dumps(self.worker.state.tasks[key].run_spec.args)
            with open("tasks", "a") as file:
                print("fit" if b"mse.grid.fitting" in sent else "other", file=file)


async def dask_setup(worker):
    await worker.plugin_add(plugin=Witness(), name="witness")
"""


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the cluster did not get there"
        time.sleep(0.05)


class Processes:
    def __init__(self, root, stack):
        self.root, self.stack = root, stack
        self.scheduler = self.start("scheduler", ["scheduler", "--port", "0", "--scheduler-file", "address.json"])
        file = root / "scheduler" / "address.json"
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start(self, name, command, **environment):
        folder = self.root / name
        folder.mkdir()
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *LOOPBACK],
            cwd=folder,
            env=os.environ
            | {"FISHERY_MSE_CACHE": str(folder / "cache"), "DASK_TEMPORARY_DIRECTORY": str(folder)}
            | environment,
            stdout=self.stack.enter_context((self.root / f"{name}.log").open("w")),
            stderr=subprocess.STDOUT,
        )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def worker(self, name, threads=1, **environment):
        witness = self.root / f"witness_{name}.py"
        witness.write_text(WITNESS)
        options = ["--no-nanny", "--nthreads", str(threads), "--preload", str(witness)]
        return self.start(name, ["worker", self.address, *options], TEST_WORKER=name, **environment)

    def wait_for(self, count):
        with distributed.Client(self.address, set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == count)


@contextlib.contextmanager
def started(root):
    with contextlib.ExitStack() as stack:
        yield Processes(root, stack)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """One lasting worker, with several threads of its own and of BLAS."""
    with started(tmp_path_factory.mktemp("cluster")) as processes:
        processes.worker("lasting", threads=2, OPENBLAS_NUM_THREADS="2", OMP_NUM_THREADS="2")
        yield processes


@pytest.fixture
def empty(tmp_path):
    with started(tmp_path) as processes:
        yield processes


def vpa_grid(folder, procedures):
    base, files = example("takabe")
    changes = {
        "replicates": 600,
        "robustness": None,
        "operating_model.conditioning.draws": 10,
        "grid.cpue": None,
        "procedures": procedures,
    }
    return write_scenario(folder, changes, files | {"procedures.py": RULES}, base)


def test_a_run_that_loses_a_worker_is_identical_to_a_local_one(shared, tmp_path, monkeypatch):
    doomed = shared.worker("doomed")
    procedures = {
        "Rule file": {"rule": "procedures.py:follow", "gain": 0.5},
        "Estimator file": {"rule": "japan_type_1", "estimator": "procedures.py:guess"},
    }
    scenario, share = vpa_grid(tmp_path / "scenario", procedures), 0.97
    options = {"procedures": {"Notebook": lambda data: share * data.last_tac}, "report": False}
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "local cache"))
    local = mse.run(scenario, out=tmp_path / "local", jobs=1, **options)

    def kill():
        try:
            until((shared.root / "doomed" / "stuck").exists)
            shutil.rmtree(scenario)
        finally:
            doomed.kill()

    shared.wait_for(2)
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "client cache"))
    with ThreadPoolExecutor(1) as pool:
        killing = pool.submit(kill)
        remote = mse.run(scenario, out=tmp_path / "remote", scheduler=shared.address, **options)
        killing.result()

    for name in ("lasting", "doomed"):
        assert "fit" in (shared.root / name / "tasks").read_text().split()
        assert (shared.root / name / "projected").exists()
    assert remote.tree.groups == local.tree.groups
    assert any("ssb" in node.data_vars for node in local.tree.subtree)
    for node in local.tree.subtree:
        xr.testing.assert_equal(remote.tree[node.path].to_dataset(), node.to_dataset())
    assert not cluster.is_connected()


def test_results_come_in_order_and_few_tasks_run_ahead(shared):
    taken = []

    def tasks():
        for n in range(20):
            taken.append(n)
            yield (abs, -n)  # which Dask, if it saw it, would take for a call

    with cluster.connected(shared.address):
        for n, result in enumerate(cluster.in_order(lambda task: task[1] ** 2, tasks())):
            assert result == n**2
            assert len(taken) <= n + 4
    assert n == 19


def test_a_worker_with_threads_runs_one_task_at_a_time_on_one_blas_thread(shared):
    def look(_):
        import threadpoolctl

        Path("busy").touch(exist_ok=False)
        time.sleep(0.05)
        Path("busy").unlink()
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    with cluster.connected(shared.address):
        assert all(threads <= {1} for threads in cluster.in_order(look, range(6)))


def test_errors_arrive_as_they_were_raised(shared, tmp_path):
    def refuse(task):
        raise mse.InputError("first", "second") from KeyError(task)

    with cluster.connected(shared.address), pytest.raises(mse.InputError) as caught:
        list(cluster.in_order(refuse, ["key"]))
    assert caught.value.problems == ("first", "second")
    assert caught.value.__cause__.args == ("key",)

    scenario = vpa_grid(tmp_path, {"Ours": {"rule": "procedures.py:broken"}})
    command = ["run", str(scenario), "--out", str(tmp_path / "out"), "--scheduler", shared.address]
    error = CliRunner().invoke(app, command).exception
    assert isinstance(error, mse.RunError)
    assert re.match(r"Procedure 'Ours' .* procedures.py, line \d+: Awkward: this and that", str(error))


def test_a_file_that_only_the_client_has_is_named(shared):
    with cluster.connected(shared.address), pytest.raises(mse.RunError, match=r"A worker lacks .*table\.csv"):
        list(cluster.in_order(Path.read_text, [Path("table.csv")]))


def test_a_worker_with_other_code_is_refused(empty, tmp_path):
    other = tmp_path / "other"
    for name in ("mse", "procedures", "operating_models"):
        shutil.copytree(
            Path(mse.__file__).parents[1] / name, other / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    with (other / "procedures" / "library.py").open("a") as file:
        file.write("CHANGED = True\n")
    empty.worker("changed", PYTHONPATH=str(other))
    with pytest.raises(mse.RunError, match="has other code than this machine"), cluster.connected(empty.address):
        pass


def test_a_worker_without_the_package_is_refused_however_late_it_joins(empty, tmp_path):
    (tmp_path / "hidden").mkdir()
    (tmp_path / "hidden" / "mse.py").write_text("raise ModuleNotFoundError(\"No module named 'mse'\")")
    first = empty.worker("first")
    with cluster.connected(empty.address):
        first.kill()
        empty.worker("bare", PYTHONPATH=str(tmp_path / "hidden"))
        with pytest.raises(mse.RunError, match=r"joined during the run .* cannot import fishery-mse"):
            list(cluster.in_order(abs, [1]))
    with pytest.raises(mse.RunError, match=r"The worker tcp.* cannot import"), cluster.connected(empty.address):
        pass


def test_waiting_for_workers_is_shown_and_ends(empty, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_SECONDS_FOR_WORKERS", 1)
    with pytest.raises(mse.RunError, match="had no workers for 1 s"), cluster.connected(empty.address):
        pass
    assert "Waiting for a worker to join" in capsys.readouterr().err


def test_a_lost_scheduler_ends_the_run(empty):
    empty.worker("only")
    with cluster.connected(empty.address):
        results = cluster.in_order(time.sleep, [0, 30, 30])
        next(results)
        empty.scheduler.kill()
        with pytest.raises(mse.RunError, match=r"connection to the scheduler .* was lost"):
            list(results)


def test_an_address_where_nothing_answers(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 1)
    with socket.socket() as opened:
        opened.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{opened.getsockname()[1]}"
    with pytest.raises(mse.RunError, match=f"No Dask scheduler answered at {address}"), cluster.connected(address):
        pass


@pytest.mark.parametrize("address", ["", "8786", "scheduler.json"])
def test_what_is_not_an_address_is_refused(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *given, **named: pytest.fail("it tried to connect"))
    with pytest.raises(mse.InputError, match="tcp://HOST:PORT"), cluster.connected(address):
        pass


def test_missing_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mse.InputError, match=r"dask\[distributed\]"), cluster.connected("unused"):
        pass
