"""What a local worker process does to itself, so that no simulator outlives it."""

from __future__ import annotations

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial

import numpy as np
import psutil

_guards: list[subprocess.Popen[bytes]] = []


def prepare() -> None:
    np.random.seed()  # forked workers would all draw the same noise
    process = multiprocessing.current_process()
    process.daemon = False  # a simulation may start processes
    # Programs name a folder by their worker, and Pebble gives all of them the same name.
    process.name = "PoolWorker-" + ":".join(map(str, process._identity))
    if sys.platform != "win32":
        os.setsid()  # Ctrl-C now reaches only the main process, which ends the workers
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # or simulators would inherit "ignore"
        signal.signal(signal.SIGTERM, _end)
        # A worker that crashes, or hangs in compiled code and is killed, runs no handler. This
        # shell reads until the worker is gone, and then kills the worker's process group.
        guard = subprocess.Popen(["/bin/sh", "-c", "read line; kill -9 0"], stdin=subprocess.PIPE)
        _guards.append(guard)
        assert guard.stdin is not None
        os.register_at_fork(after_in_child=guard.stdin.close)
        os.register_at_fork(after_in_child=partial(signal.signal, signal.SIGTERM, signal.SIG_DFL))
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        _end()


def _end(*_: object) -> None:
    """Kill all descendants, also those in groups of their own, and leave the rest to the guard."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if child.pid not in [guard.pid for guard in _guards]:
                child.kill()
    os._exit(1)
