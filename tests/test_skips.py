"""In CI, a test that skips for something that could have been installed fails."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from builders import ROOT

TESTS = """
import sys

import pytest
from skips import needs_program

@needs_program("no-such-program")
def test_marked(): ...

def test_skipped_inside():
    pytest.skip("some tool is absent")

@needs_program("no-such-program", sys.executable)
def test_found_by_its_second_name(): ...

@pytest.mark.skip(reason="uses POSIX signals")
def test_of_another_platform(): ...
"""


@pytest.mark.parametrize(
    ("ci", "status", "summary"),
    [("true", 1, "1 failed, 1 passed, 1 skipped, 2 errors"), ("", 0, "1 passed, 4 skipped")],
)
def test_a_skip_for_a_missing_program_fails_only_in_ci(ci, status, summary):
    Path("test_programs.py").write_text(TESTS)
    Path("test_package.py").write_text("import pytest\npytest.importorskip('no_such_package')")
    settings = {
        "CI": ci,
        "PYTHONPATH": str(ROOT / "tests"),
        "PYTEST_ADDOPTS": "",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    command = [sys.executable, "-m", "pytest", "-q", "-p", "skips", "--continue-on-collection-errors"]
    run = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, timeout=120)
    assert run.returncode == status and summary in run.stdout, run.stdout


def test_this_suite_is_held_to_that(pytestconfig):
    hooks = pytestconfig.hook.pytest_runtest_makereport.get_hookimpls()
    assert "skips" in {hook.function.__module__ for hook in hooks}
