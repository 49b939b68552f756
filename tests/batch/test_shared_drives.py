"""Drives with no file numbers or no locks, and folders that several users write in."""

import errno
import os
import threading
from pathlib import Path

import pytest
from builders import ion_plan, listing, needs_posix, save

from scanpath_cli.batch.locks import exclusive

LOCK = Path("out/.scanpath.lock")


@pytest.fixture(autouse=True)
def archive(in_empty_folder):
    save(ion_plan(), "in/a/deep/plan.dcm")
    Path("out").mkdir()


def failing(number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture
def no_file_numbers(monkeypatch):
    real_stat = os.stat

    def stat(*arguments, **options):
        status = real_stat(*arguments, **options)
        return os.stat_result((status.st_mode, 0, *status[2:]))

    monkeypatch.setattr(os, "stat", stat)


def test_subfolders_are_found_where_every_file_has_the_number_0(cli, no_file_numbers):
    assert Path("in").samefile("out")
    for status in ("optimized", "unchanged"):
        assert cli("optimize", "in", "-o", "in/new", "--json", "--report", "s.csv").json["status"] == status
    cli("optimize", "in/a/deep/plan.dcm", "-o", "in/a/../a/deep/plan.dcm", "--force").refused("never overwritten")


@needs_posix
@pytest.mark.parametrize(("folder_mode", "lock_mode"), [(0o777, 0o666), (0o770, 0o660), (0o700, 0o600)])
def test_a_lock_file_is_as_open_as_its_folder(cli, folder_mode, lock_mode):
    Path("out").chmod(folder_mode)
    cli("optimize", "in", "-o", "out")
    assert LOCK.stat().st_mode & 0o777 == lock_mode


def of_another_user(monkeypatch, readable):
    """Modes cannot show this, since they do not bind root."""
    real_open = os.open

    def guarded_open(path, flags, *rest, **options):
        if Path(path) == LOCK and not flags & os.O_EXCL and (flags & os.O_RDWR or not readable):
            failing(errno.EACCES)()
        return real_open(path, flags, *rest, **options)

    LOCK.touch()
    monkeypatch.setattr(os, "open", guarded_open)


@needs_posix
def test_a_second_user_waits_on_a_lock_file_that_is_only_readable(monkeypatch):
    of_another_user(monkeypatch, readable=True)
    waiting, events = threading.Event(), []

    def second_run():
        with exclusive([Path("out")], lambda message: waiting.set()) as locked:
            events.append(("second", locked))

    with exclusive([Path("out")], print):
        second = threading.Thread(target=second_run)
        second.start()
        assert waiting.wait(60)
        events.append("first")
    second.join(60)
    assert events == ["first", ("second", True)]


@needs_posix
def test_a_closed_lock_file_shuts_nobody_out(cli, monkeypatch):
    of_another_user(monkeypatch, readable=False)
    run = cli("optimize", "in", "-o", "out")
    assert run.status == 0 and "closed to this user" in run.err


@needs_posix
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_drive_without_locks_is_used_and_only_old_leftovers_go(cli, monkeypatch, number):
    monkeypatch.setattr("fcntl.flock", failing(number))
    Path("out/a/deep").mkdir(parents=True)
    young, old = Path("out/a/deep/.young.scanpath-tmp"), Path("out/a/deep/.old.scanpath-tmp")
    young.touch()
    old.touch()
    os.utime(old, (0, 0))
    run = cli("optimize", "in", "-o", "out")
    assert run.status == 0 and "cannot be locked" in run.err and "space" not in run.err
    assert young.exists() and not old.exists() and "a/deep/plan.optimized.dcm" in listing("out")
    assert cli("optimize", "in", "-o", "out", "--quiet").err == ""


@needs_posix
def test_any_other_failure_to_lock_stops_the_run(cli, monkeypatch):
    monkeypatch.setattr("fcntl.flock", failing(errno.EIO))
    cli("optimize", "in", "-o", "out").refused("out: cannot be written")
