"""Runs that are stopped, killed, overlap, or run out of disk."""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from builders import beam, encoded, ion_plan, listing, needs_posix, program, scattered

from scanpath_cli import PlanError, read_plan, verify
from scanpath_cli.workers.pool import Workers

pytestmark = needs_posix
COUNT = 12
# It only turns a hang into a failure.
DEADLINE_S = 60
BATCH = ("in", "-o", "out")
# Hours of work, were it not stopped.
ENDLESS = ("--method", "classic", "--moves-per-spot", "100000000")
by_each_start_method = pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])


@pytest.fixture(autouse=True)
def archive(in_empty_folder):
    # Layers this small are solved at once, so a run spends its time on what a kill can harm: the files.
    data = encoded(ion_plan(beam([scattered(9, seed) for seed in range(2)])))
    for index in range(COUNT):
        Path(f"in/{index % 3}").mkdir(parents=True, exist_ok=True)
        Path(f"in/{index % 3}/{index}.dcm").write_bytes(data)


@contextmanager
def running(method, *arguments, trap="never SIGINT run", nohup=False):
    """Afterwards no process of the run is left, and its temporary folder must be empty."""
    command = [sys.executable, Path(__file__).with_name("signalled.py"), method, *trap.split(), "optimize"]
    with (
        tempfile.TemporaryDirectory() as temporary,
        subprocess.Popen(
            [*command, *arguments, "--jobs", "2", "--quiet"],
            env=os.environ | {"TMPDIR": temporary},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,
            # The tests themselves may be running under nohup.
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN if nohup else signal.SIG_DFL),
        ) as run,
    ):
        try:
            yield run
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
            raise
        assert list(Path(temporary).iterdir()) == []


def ending(run):
    """The exit status and standard error. The pipe closes only when every process of the run has gone."""
    errors = run.communicate(timeout=DEADLINE_S)[1]
    return run.returncode, errors.decode()


def wait_for_files(run, folder, count):
    deadline = time.monotonic() + DEADLINE_S
    while run.poll() is None and sum(len(names) for *_, names in os.walk(folder)) < count:
        assert time.monotonic() < deadline
        time.sleep(0.002)


def verified_outputs(folder="out"):
    original = read_plan("in/0/0.dcm")
    outputs = list(Path(folder).rglob("*.optimized.dcm"))
    for path in outputs:
        reordered = read_plan(path)
        assert reordered.data != original.data and verify(original, reordered) == []
    return len(outputs)


def assert_finished(folder="out"):
    assert verified_outputs(folder) == COUNT
    assert len([name for name in listing(folder) if name != ".scanpath.lock"]) == 2 * COUNT


def written():
    return [name for name in listing() if "optimized" in name or "tmp" in name]


@by_each_start_method
def test_killed_at_random_moments(cli, method):
    chance, partial = random.Random(method), 0
    for attempt in range(7):
        folder = f"out{attempt}"
        with running(method, "in", "-o", folder) as run:
            # The first file is the lock, which is there before the workers are.
            wait_for_files(run, folder, chance.randrange(1, COUNT))
            time.sleep(chance.uniform(0, 0.005))
            with suppress(ProcessLookupError):
                (os.killpg if attempt % 2 else os.kill)(run.pid, signal.SIGKILL)
            assert "leaked" not in ending(run)[1]
        partial += verified_outputs(folder) < COUNT
        # In this process, since starting workers would take longer than the work.
        assert cli("optimize", "in", "-o", folder, "--effort", "normal", "--jobs", 1).status == 0
        assert_finished(folder)
    assert partial >= 4


@by_each_start_method
@pytest.mark.parametrize(
    ("moment", "stop", "whom", "arguments"),
    [
        ("worker-made", "SIGTERM", "run", (*BATCH, *ENDLESS)),
        ("worker-made", "SIGHUP", "group", ("in/0/0.dcm", *ENDLESS)),
        ("worker-loading", "SIGINT", "group", (*BATCH, *ENDLESS)),
        ("searching", "SIGINT", "group", ("in/0/0.dcm", *ENDLESS)),
        ("searching", "SIGTERM", "group", (*BATCH, *ENDLESS)),
        ("writing", "SIGHUP", "run", BATCH),
        ("writing", "SIGKILL", "run", BATCH),
    ],
    ids=lambda value: value if isinstance(value, str) else "batch" if "-o" in value else "plan",
)
def test_a_signal_stops_the_run_and_leaves_nothing(method, moment, stop, whom, arguments):
    with running(method, *arguments, trap=f"{moment} {stop} {whom}") as run:
        assert ending(run) == (-signal.SIGKILL if stop == "SIGKILL" else 128 + signal.Signals[stop], "")
    assert written() == []


@pytest.mark.parametrize(("moment", "status"), [("loading", -signal.SIGINT), ("writing", 130)])
def test_ctrl_c_stops_a_run_with_no_workers(moment, status):
    with running("spawn", "in/0/0.dcm", trap=f"{moment} SIGINT group") as run:
        assert ending(run) == (status, "")
    assert written() == []


def test_a_report_is_never_left_without_its_plan():
    with running("spawn", "in/0/0.dcm", trap="naming SIGTERM run") as run:
        assert ending(run) == (143, "")
    assert written() == ["in/0/0.optimized.dcm", "in/0/0.optimized.report.json"]


@by_each_start_method
def test_under_nohup_a_run_ends_as_usual(method):
    with running(method, *BATCH, trap="searching SIGHUP group", nohup=True) as run:
        assert ending(run) == (0, "")
    assert_finished()


@by_each_start_method
def test_a_killed_worker_costs_no_plan(method):
    with running(method, *BATCH, trap="writing-once SIGKILL worker") as run:
        assert ending(run) == (0, "")
    assert Path("killed").exists()
    assert_finished()


@by_each_start_method
def test_a_task_that_always_kills_its_worker_fails_alone(method):
    # A worker that is no fork cannot import this file, but it has eval.
    tasks = ["__import__('os')._exit(1)" if number == 3 else str(number) for number in range(7)]
    with Workers(2, method) as workers:
        assert list(workers.run(eval, tasks, True, lambda _: "died")) == [0, 1, 2, "died", 4, 5, 6]


def test_an_error_in_a_worker_is_raised_in_the_parent_and_the_pool_goes_on():
    with Workers(2) as workers:
        with pytest.raises(PlanError, match=r"no such file\. Check the path\.$"):
            list(workers.run(read_plan, ["absent.dcm"], True))
        with pytest.raises(TypeError, match=r"(?s)cannot pickle.*In a worker process:.*Traceback"):
            list(workers.run(memoryview, [b""], True))
        assert list(workers.run(bytes, [2**22], True)) == [bytes(2**22)]


def test_overlapping_runs(cli):
    with running("fork", *BATCH) as one, running("forkserver", *BATCH) as two, running("spawn", *BATCH) as three:
        assert [ending(run) for run in (one, two, three)] == [(0, "")] * 3
    assert_finished()
    assert {d["status"] for d in cli("optimize", "in", "-o", "out", "--json").documents} == {"unchanged"}


def test_out_of_disk(cli):
    import resource

    run = program(
        "optimize", "in", "-o", "out", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000,) * 2)
    )
    assert run.returncode == 2 and run.stderr.count(b"cannot be written") == COUNT
    assert set(listing("out")) <= {".scanpath.lock"}
    assert cli("optimize", "in", "-o", "out").status == 0
    assert_finished()
