"""Mutation testing: python tests/mutation/run.py [GROUP ...]. It needs fork, and is no part of CI.

Each mutant gets a forked process and those tests of its group that run its line, up to the first that fails.
Tests that start processes or are slow take no part. The exit status is 1 if a survivor is not in harmless.txt.
"""

import argparse
import gc
import hashlib
import inspect
import json
import os
import pkgutil
import re
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from importlib import import_module
from itertools import accumulate
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from mutants import mutants_of

import scanpath_cli

HERE = Path(__file__).resolve().parent
TESTS = HERE.parent
HARMLESS = set((HERE / "harmless.txt").read_text().splitlines())
START_S = time.monotonic()
SLOW_TEST_S = 1.0
HUNG_TEST_S = 10.0
# For each group: its modules, each with the only functions to take if not all, and its tests.
GROUPS = {
    "dicom-order": (
        ["formats.dicom.order_rules", "formats.dicom.changes", "formats.dicom.reader _beam_reason"],
        ["formats/dicom/test_order_rules.py", "formats/dicom/test_reader.py"],
    ),
    "text-order": (
        [
            "formats.csv.properties keep_reason",
            "formats.gate _layers _point_reason _closing_reason _meaning unknown_key_reason",
            "formats.pld _layer _extra_values _extra_reason _angles_deg _unknown_value_reason",
            "formats.rst _open_submachine _add_row",
            "formats.xml _plan_reasons _parameter_name _is_known _beam _layer_reason",
        ],
        [f"formats/test_{name}.py" for name in ("gate", "pld", "rst", "xml")] + ["formats/csv/test_order_rules.py"],
    ),
    "verify": (
        ["verification", "passes split_passes", "formats.dicom.compare", "formats.dicom.stored"],
        ["test_verification.py", "formats/dicom/test_compare.py", "formats/dicom/test_transfer.py"],
    ),
    "writers": (
        ["formats.dicom.writer", "formats.dicom.splice", "formats.rows", "output"],
        [
            "formats/dicom/test_writer.py",
            "formats/dicom/test_splice.py",
            "formats/dicom/test_dicom.py",
            "formats/test_rows.py",
            "formats/test_gate.py",
            "test_output*.py",
        ],
    ),
    "batch-state": (
        ["batch.state", "batch.planner", "report.documents.fingerprint", "naming"],
        ["batch/test_planner.py", "report/test_fingerprint*.py", "test_naming*.py"],
    ),
    "dose-scaling": (["delivery.scale"], ["delivery/test_scale*.py"]),
    "gates": (
        [
            "evaluation.estimate _is_decisive _is_near_its_margin",
            "evaluation.outcome",
            "evaluation.results worst passed no_worse _outcomes",
            "verdict is_time is_better_higher margin gain rating times_by_beam combined losses doubts_of",
        ],
        ["evaluation/test_gate*.py", "evaluation/test_estimate.py", "test_verdict.py", "commands/test_verdict.py"],
    ),
}


def digest(text):
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def load_group(group):
    """Its mutants and its test files."""
    entries, patterns = GROUPS[group]
    mutants = []
    for module_name, *only in map(str.split, entries):
        mutants += mutants_of(import_module(f"scanpath_cli.{module_name}"), only)
    return mutants, [path for pattern in patterns for path in sorted(TESTS.glob(pattern))]


class Runner:
    """A pytest plugin that takes the place of its loop over the tests."""

    def __init__(self, mutants, record, scratch, arguments):
        self.mutants, self.scratch = mutants, scratch
        self.stop_at, self.mutant_s = START_S + arguments.seconds, arguments.mutant_seconds
        self.sources = {mutant.module.__file__ for mutant in mutants}
        self.killers = record.setdefault("killers", {})  # by mutant
        self.survived = record.setdefault("survived", {})  # by mutant, the tests that it has passed
        self.profiles = record.setdefault("profiles", {})  # by test, its time and the lines that it runs
        self.is_child = self.started_process = False
        self.finished = False

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        # At once, since pytest takes longer to describe a failure than most tests take to run.
        if self.is_child and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(1)

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("the tests cannot be collected")
        gc.freeze()
        sys.addaudithook(self.watch_for_processes)
        # An edited test is another test.
        self.tests = {f"{item.nodeid} {digest(inspect.getsource(item.function))}": item for item in session.items}
        for index, (key, item) in enumerate(self.tests.items()):
            # The first runs in any case, so that what it loads is there before each fork.
            if key not in self.profiles or index == 0:
                self.profiles[key] = self.profile(item)
            if time.monotonic() > self.stop_at:
                return True
        # A collection in a forked process would copy every page of this one.
        gc.freeze()
        kills = defaultdict(Counter)
        for mutant in self.mutants:
            if time.monotonic() > self.stop_at:
                return True
            is_settled = mutant.name in HARMLESS and mutant.name in self.survived
            if not is_settled and self.killers.get(mutant.name) not in self.tests:
                self.try_to_kill(mutant, kills[mutant.definition])
            if mutant.name in self.killers:
                kills[mutant.definition][self.killers[mutant.name]] += 1
        self.finished = True
        return True

    def watch_for_processes(self, event, _):
        self.started_process |= event in ("subprocess.Popen", "os.fork", "os.posix_spawn")

    def profile(self, item):
        lines = defaultdict(set)

        def trace(frame, event, _):
            if frame.f_code.co_filename not in self.sources:
                return None
            lines[frame.f_globals["__name__"]].add(frame.f_lineno)
            return trace

        self.started_process = False
        start_s = time.process_time()
        sys.settrace(trace)
        reports = runtestprotocol(item, log=False)
        sys.settrace(None)
        seconds = time.process_time() - start_s
        if any(report.failed for report in reports):
            pytest.exit(f"{item.nodeid} fails with no mutant")
        if self.started_process or (seconds > SLOW_TEST_S and item is not item.session.items[0]):
            lines.clear()
        return {"seconds": seconds, "lines": {name: sorted(numbers) for name, numbers in lines.items()}}

    def try_to_kill(self, mutant, kills_nearby):
        self.killers.pop(mutant.name, None)
        passed = self.survived.setdefault(mutant.name, [])
        keys = [
            key
            for key in self.tests.keys() - passed
            if mutant.lines.intersection(self.profiles[key]["lines"].get(mutant.module.__name__, ()))
        ]
        keys = self.likeliest_first(mutant, keys, kills_nearby)
        starts_s = accumulate((self.profiles[key]["seconds"] for key in keys), initial=0)
        keys = [key for key, start_s in zip(keys, starts_s, strict=False) if start_s < self.mutant_s]
        killer = self.first_failure(mutant, keys) if keys else None
        if killer:
            self.killers[mutant.name] = killer
            del self.survived[mutant.name]
        else:
            passed += keys

    def likeliest_first(self, mutant, keys, kills_nearby):
        """Cases named after what it lacks, the best killers nearby, then those that take its function's rare paths."""
        lacking = re.findall(r"without \D*?'(\w+)'", mutant.name)
        best = [key for key, _ in kills_nearby.most_common(2)]
        span = set(range(mutant.definition.lineno, mutant.definition.end_lineno + 1))
        cases, rank = Counter(), {}
        for key in sorted(keys, key=lambda key: self.profiles[key]["seconds"]):
            path = frozenset(span.intersection(self.profiles[key]["lines"][mutant.module.__name__]))
            case = path, self.tests[key].function
            cases.update([path, case])
            turn = 0 if cases[path] == 1 else cases[case]
            rank[key] = (not any(word in key for word in lacking), key not in best, turn, path)
        return sorted(rank, key=lambda key: (*rank[key][:3], cases[rank[key][3]]))

    def first_failure(self, mutant, keys):
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            try:
                self.is_child = True
                mutant.install()
                for key in keys:
                    os.write(writing, b".")
                    signal.setitimer(signal.ITIMER_PROF, HUNG_TEST_S)
                    runtestprotocol(self.tests[key], log=False)
                os._exit(0)
            finally:
                os._exit(1)
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            started = len(pipe.read())
        _, status = os.waitpid(child, 0)
        for folder in self.scratch.glob("test*"):
            if not folder.is_symlink():
                shutil.rmtree(folder, ignore_errors=True)
        if not started:
            pytest.exit(f"{mutant.name} cannot be installed")
        return keys[started - 1] if status else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--resume", type=Path, help="a folder that keeps results while a group's source is the same")
    parser.add_argument("--seconds", type=float, default=float("inf"), help="stop after this long")
    parser.add_argument(
        "--mutant-seconds",
        type=float,
        default=float("inf"),
        help="of tests for one mutant; --resume goes on from there",
    )
    arguments = parser.parse_args()
    # Loaded before the forks, apart from what draws: Matplotlib would make each fork slower.
    for module in pkgutil.walk_packages(scanpath_cli.__path__, "scanpath_cli."):
        if not re.search("__main__|cluster|plot|page|html|matlab|matrad", module.name):
            import_module(module.name)

    unexplained = 0
    for group in arguments.groups or GROUPS:
        mutants, test_files = load_group(group)
        record = run_group(group, mutants, test_files, arguments)
        survivors = [mutant for mutant in mutants if mutant.name not in record["killers"]]
        for mutant in survivors:
            if mutant.name not in HARMLESS:
                unexplained += 1
                print(f"  line {mutant.old.lineno}, {mutant.name}")
        killed = len(mutants) - len(survivors)
        print(f"{group}: {len(mutants)} mutants, {killed} killed, {killed / len(mutants):.1%}")
    return 1 if unexplained else 0


def run_group(group, mutants, test_files, arguments):
    resume = arguments.resume
    sources = sorted({mutant.module.__file__ for mutant in mutants})
    version = digest("".join(Path(source).read_text() for source in sources))
    path = resume and resume / f"{group}-{version}.json"
    record = json.loads(path.read_text()) if path and path.exists() else {}
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(mutants, record, Path(scratch), arguments)
        options = ["-qq", "--no-summary", "-p", "no:cacheprovider", f"--basetemp={scratch}"]
        pytest.main([*options, *map(str, test_files)], [runner])
    if path:
        resume.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(record))
    if not runner.finished:
        sys.exit(f"{group}: stopped after {len(runner.killers) + len(runner.survived)} of {len(mutants)} mutants")
    return record


if __name__ == "__main__":
    sys.exit(main())
