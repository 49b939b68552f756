"""Runs the program, and signals it at a chosen moment: `signalled.py METHOD MOMENT SIGNAL WHOM ARGUMENT...`.

A worker that is no fork loads this file again, so it has the same traps.
"""

import multiprocessing.util
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress

METHOD, MOMENT, SIGNAL, WHOM = os.environ.setdefault("SIGNALLED", " ".join(sys.argv[1:5])).split()


def send(then_wait_s=0.0):
    # The run leads a process group of its own.
    (os.killpg if WHOM == "group" else os.kill)(os.getpgrp(), signal.Signals[SIGNAL])
    time.sleep(then_wait_s)


def send_to_this_worker_first():
    """Or the parent might end it before it could complain."""
    signal.raise_signal(signal.Signals[SIGNAL])
    send()


def send_after(module, name, then_wait_s=0.0, condition=lambda result, *arguments: True):
    real = getattr(module, name)

    def trapped(*arguments):
        result = real(*arguments)
        if condition(result, *arguments):
            send(then_wait_s)
        return result

    setattr(module, name, trapped)


def send_during_the_first_task():
    real = pickle.loads

    def loads(data):
        value = real(data)
        if multiprocessing.parent_process():
            threading.Timer(0.05, send).start()
        return value

    pickle.loads = loads


def kill_the_first_to_write(descriptor):
    with suppress(FileExistsError):
        os.close(os.open("killed", os.O_CREAT | os.O_EXCL))
        os.kill(os.getpid(), signal.Signals[SIGNAL])


if MOMENT == "loading":
    sys.addaudithook(lambda event, details: event == "import" and details[0] == "typer" and send())
elif MOMENT == "worker-made":
    send_after(os, "fork", 0.05, lambda child: child)
    send_after(multiprocessing.util, "spawnv_passfds", 0.05, lambda _, path, words, kept: "spawn_main" in str(words))
elif MOMENT == "worker-loading":
    os.register_at_fork(after_in_child=send_to_this_worker_first)
    if __name__ != "__main__":
        send_to_this_worker_first()
elif MOMENT == "searching":
    send_during_the_first_task()
elif MOMENT == "writing":
    send_after(os, "fsync", 30)
elif MOMENT == "writing-once":
    os.fsync = kill_the_first_to_write
elif MOMENT == "naming":
    send_after(os, "replace", 0.1)

if __name__ == "__main__":
    multiprocessing.set_start_method(METHOD)
    del sys.argv[1:5]
    from scanpath_cli.__main__ import main

    main()
