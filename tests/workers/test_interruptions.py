"""Batches that are killed, overlap, or run out of disk."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from builders import PROGRAM, beam, encoded, ion_plan, listing, needs_posix, program, save, scattered

from scanpath_cli import read_plan, verify
from scanpath_cli.workers.pool import Workers

pytestmark = needs_posix
COUNT = 12


@pytest.fixture(autouse=True)
def archive(in_empty_folder):
    # Layers this small are solved at once, so a run spends its time on what a kill can harm: the files.
    data = encoded(ion_plan(beam([scattered(9, seed) for seed in range(2)])))
    for index in range(COUNT):
        Path(f"in/{index % 3}").mkdir(parents=True, exist_ok=True)
        Path(f"in/{index % 3}/{index}.dcm").write_bytes(data)


def start(*arguments):
    command = [*PROGRAM, "optimize", *(arguments or ("in", "-o", "out")), "--jobs", "2"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, start_new_session=True)


def wait_for(condition):
    """The deadline only turns a hang into a failure."""
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.001)
    return found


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


def test_killed_at_20_random_moments(cli):
    chance, partial = random.Random(0), 0
    for attempt in range(20):
        folder, files = f"out{attempt}", chance.randrange(1, COUNT)
        with start("in", "-o", folder) as run:
            wait_for(lambda folder=folder, files=files: sum(len(names) for *_, names in os.walk(folder)) >= files)
            time.sleep(chance.uniform(0, 0.005))
            with suppress(ProcessLookupError):
                (os.killpg if attempt % 2 else os.kill)(run.pid, signal.SIGKILL)
            # The pipe closes only when the workers have gone too.
            run.communicate(timeout=60)
        partial += verified_outputs(folder) < COUNT
        # In this process, since starting workers would take longer than the work.
        assert cli("optimize", "in", "-o", folder, "--effort", "normal", "--jobs", 1).status == 0
        assert_finished(folder)
    assert partial >= 10


def workers_of(run):
    return wait_for(lambda: len(children := psutil.Process(run.pid).children(recursive=True)) >= 2 and children)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("inputs", [["slow/0.dcm"], ["slow", "-o", "out"]])
def test_a_signal_stops_the_run_and_its_workers(stop, inputs):
    for index in range(4):
        save(ion_plan(beam([scattered(900, seed) for seed in range(2)])), f"slow/{index}.dcm")
    # Hours of work, were it not stopped.
    with start(*inputs, "--method", "classic", "--moves-per-spot", "100000000") as run:
        workers = workers_of(run)
        (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
        assert run.communicate(timeout=60)[1] == b""
    assert run.returncode == 128 + stop
    assert not psutil.wait_procs(workers, timeout=30)[1]
    assert not [name for name in listing() if "optimized" in name or "tmp" in name]


def test_a_killed_worker_costs_no_plan(cli):
    with start() as run:
        workers_of(run)[-1].kill()
        errors = run.communicate(timeout=120)[1]
    assert b"Traceback" not in errors and verified_outputs() >= COUNT - 2
    assert cli("optimize", "in", "-o", "out").status == 0
    assert_finished()


def die_on_three(number):
    return os._exit(1) if number == 3 else number


def test_a_task_that_always_kills_its_worker_fails_alone():
    with Workers(2) as workers:
        assert list(workers.run(die_on_three, range(7), True, lambda _: "died")) == [0, 1, 2, "died", 4, 5, 6]


def test_overlapping_runs(cli):
    runs = [start() for _ in range(3)]
    assert all(b"Error" not in run.communicate(timeout=120)[1] and run.returncode == 0 for run in runs)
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
