"""Tests may skip on a developer's machine. In CI a skip is a failure, unless no installation could have avoided it."""

import os
import re
import shutil
import sys

import pytest

# Matched against the reason. Any other skip is taken to be for a missing program or package.
_UNAVOIDABLE = r"\.\./shared|POSIX|Windows|Linux|/dev/full"
if sys.version_info >= (3, 13):
    _UNAVOIDABLE += "|pymedphys"
if sys.version_info >= (3, 15):
    _UNAVOIDABLE += "|h5py"


def needs_program(*names):
    """Marks a test that runs a program, which may go by any of these names."""
    return pytest.mark.skipif(not any(map(shutil.which, names)), reason=f"needs {names[0]}")


def _with_skip_judged(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI") == "true":
        *_, reason = report.longrepr
        if not re.search(_UNAVOIDABLE, reason):
            report.outcome = "failed"
            report.longrepr = f"{reason}. In CI nothing may be missing: install it in .ci/run."
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _with_skip_judged((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _with_skip_judged((yield))
