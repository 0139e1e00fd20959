import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from batchwright import InputError, compare, list_moves, risk, sweep
from batchwright.studies import executors

VARY = {"horizon": [500, 700, 800, 900, 1000, 1100, 1200, 1300]}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def started():
    return Path("started").read_text().split() if Path("started").exists() else []


@pytest.fixture
def start():
    """Start Python in another process, which ends with the test."""
    processes = []

    def start(*words, **options):
        processes.append(subprocess.Popen([sys.executable, "-m", *words], **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_processes_and_threads_give_the_serial_results(one_vessel, timeless):
    def studies(**where):
        return timeless(
            [
                sweep(one_vessel, VARY, **where).to_dict(),
                compare("flatz.yaml", scenarios=["buy_at_60"], **where).to_dict(),
                risk("penicillin.yaml", plant, samples=25_000, **where).to_dict(),
                [move.to_dict() for move in list_moves("flatz.yaml", evaluate=True, **where)],
            ]
        )

    plant = list_moves("penicillin.yaml", evaluate=True, moves=["insert_tank"])[0].result
    serial = studies()
    assert studies(jobs=2) == serial
    with ThreadPoolExecutor(2) as threads:
        assert studies(executor=threads) == serial


def test_a_point_that_kills_its_process_does_not_stop_the_rest(start, one_vessel, saboteur):
    Path("die-900").touch()
    Path("die-once-1100").touch()
    words = (
        "sweep",
        one_vessel,
        "--vary",
        "horizon=700:1300:7",
        "--plugin",
        saboteur,
        "--jobs",
        "2",
        "--json",
    )
    process = start("batchwright", *words, stdout=subprocess.PIPE)
    runs = json.loads(process.communicate()[0])["runs"]
    assert process.returncode == 1
    assert "died" in runs.pop(2)["error"]
    for run in runs:
        assert run["result"]["objective"] == pytest.approx(1.2e8 / run["set"]["horizon"], rel=1e-4)


@posix_only
@pytest.mark.parametrize(
    ("stop", "jobs"), [("SIGKILL", "1"), ("SIGKILL", "2"), ("SIGINT", "1"), ("SIGINT", "2")]
)
def test_a_stopped_sweep_resumes_with_nothing_lost(start, ask, one_vessel, saboteur, timeless, stop, jobs):
    words = ("sweep", one_vessel, "--vary", "horizon=700:1100:5", "--plugin", saboteur)
    hanging = ["1000", "1100"][: int(jobs)]
    for horizon in hanging:
        Path(f"hang-{horizon}").touch()
    process = start(
        *("batchwright", *words, "--jobs", jobs),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def saved():
        return sum(path.read_text().count("\n") - 1 for path in Path(".batchwright").glob("*.jsonl"))

    wait_for(lambda: set(hanging) <= set(started()) and saved() == 3)
    process.send_signal(getattr(signal, stop))
    # The pipe closes only when the hanging workers have ended too.
    errors = process.communicate(timeout=180)[1].decode()
    if stop == "SIGINT":
        assert (process.returncode, "--resume" in errors, "Traceback" in errors) == (130, True, False)

    for name in ["started", *(f"hang-{horizon}" for horizon in hanging)]:
        Path(name).unlink()
    resumed = ask(*words, "--resume")
    assert started() == ["1000", "1100"]
    assert timeless(resumed) == timeless(ask(*words))


def test_dask_loses_a_worker_and_gives_the_serial_results(start, ask, one_vessel, saboteur, timeless):
    pytest.importorskip("distributed")
    words = ("sweep", one_vessel, "--vary", "horizon=500:1400:10", "--plugin", saboteur)
    serial = ask(*words)
    chance = ("risk", one_vessel, "--set", "uncertainty={horizon: {normal: [1000, 50]}}", "--samples", 30_000)
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    common = (*loopback, "--scheduler-file", "cluster.json")
    start("distributed.cli.dask_scheduler", *common, "--port", "0")
    logs = [Path(f"worker{n}.log") for n in (1, 2)]
    workers = []
    for log in logs:
        with log.open("w") as stream:
            own = ("--nthreads", "1", "--no-nanny", "--local-directory", ".")
            workers.append(start("distributed.cli.dask_worker", *common, *own, stderr=stream))
    wait_for(lambda: all("Registered to" in log.read_text() for log in logs))
    address = json.loads(Path("cluster.json").read_text())["address"]

    Path("die-once-1000").touch()
    assert timeless(ask(*words, "--scheduler", address)) == timeless(serial)
    wait_for(lambda: any(worker.poll() == 9 for worker in workers))
    assert sum(worker.poll() is None for worker in workers) == 1
    assert timeless(ask(*chance, "--scheduler", address)) == timeless(ask(*chance))


def test_a_scheduler_that_does_not_answer_is_bad_input(one_vessel, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep(one_vessel, VARY, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:port", "post://127.0.0.1:1"])
def test_a_malformed_address_is_bad_input(run, one_vessel, address):
    pytest.importorskip("distributed")
    refused = run("sweep", one_vessel, "--vary", "horizon=900", "--scheduler", address, code=2)
    assert "is not an address" in refused.stderr


def test_without_dask_a_command_that_installs_it_is_given(one_vessel, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .dask\[distributed\]"):
        sweep(one_vessel, VARY, scheduler="tcp://127.0.0.1:1")


NOTEBOOK = """
import threading
import batchwright
from batchwright import Cost, hookimpl

threading.Thread(target=threading.Event().wait, daemon=True).start()  # As in a kernel, which cannot fork.
RENT = 500

@hookimpl
def model_terms(model):
    yield Cost("rent", model, RENT)

class Tax:
    @hookimpl
    def model_terms(self, model):
        yield Cost("tax", model, 70)

import __main__
found = batchwright.compare("pot.yaml", "pot.yaml", plugins=[Tax(), __main__], jobs=2)
print([case.error or (case.result.costs["rent"], case.result.costs["tax"]) for case in found.cases])
"""


def test_plugins_defined_in_a_notebook_reach_the_workers(one_vessel):
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[(500.0, 70.0), (500.0, 70.0)]"


def test_on_windows_a_pool_has_no_more_processes_than_it_can_wait_on(monkeypatch):
    monkeypatch.setattr(executors, "sys", SimpleNamespace(platform="win32"))
    counts = []
    monkeypatch.setattr(
        executors,
        "ProcessPoolExecutor",
        lambda count, *_, **__: counts.append(count) or ThreadPoolExecutor(1),
    )
    with executors.Workers(jobs=128).opened(tasks=1000):
        assert counts == [61]


IMPATIENT = """
import signal
from pathlib import Path

from batchwright import hookimpl

@hookimpl
def model_terms(model):
    presses = int(Path("presses").read_text())
    Path("presses").write_text("0")
    for _ in range(presses):
        signal.raise_signal(signal.SIGINT)
"""


@pytest.mark.parametrize(("command", "presses"), [("design", 1), ("design", 2), ("explain", 1), ("moves", 1)])
def test_ctrl_c_exits_130(run, one_vessel, command, presses):
    Path("impatient.py").write_text(IMPATIENT)
    Path("presses").write_text(str(presses))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        shown = run(command, one_vessel, "--plugin", "impatient.py", "--json", code=130)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (json.loads(shown.stdout)["status"] == "error") == (presses == 2 or command == "moves")


def test_a_plugin_file_travels_with_the_task(one_vessel, saboteur):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, *arguments):
            Path(saboteur).unlink(missing_ok=True)
            return super().submit(*arguments)

    with Elsewhere(1) as executor:
        found = sweep(one_vessel, {"horizon": [800]}, plugins=[saboteur], executor=executor)
    assert (found.runs[0].error, started()) == (None, ["800"])
