"""A local worker process, which no simulator outlives, and which does not outlive its owner."""

from __future__ import annotations

import multiprocessing
import multiprocessing.context
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import psutil

from .parcels import Briefing

_WATCH_WORKER = "read line; kill -9 0"
"""A worker that crashes runs no handler. This shell reads until the worker is gone, and then kills
the worker's process group."""

_WATCH_OWNER = "read line; sleep 0.3; kill -9 0"
"""Compiled code may keep the worker from noticing that its owner is gone. The pause lets a worker
that does notice end the processes that have left its group."""

_guards: list[subprocess.Popen[bytes]] = []


def end_descendants(pid: int) -> None:
    """Kill a worker's processes, also those in groups of their own, but not its guards."""
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                if not {_WATCH_WORKER, _WATCH_OWNER} & set(child.cmdline()):
                    child.kill()


class _EndsItsChildren:
    """Pebble calls this for a worker that is late. It works alike on every system."""

    pid: Any
    kill: Any

    def terminate(self) -> None:
        with suppress(psutil.Error):
            psutil.Process(self.pid).suspend()  # or it might start another process meanwhile
        end_descendants(self.pid)
        self.kill()


class _Spawned(_EndsItsChildren, multiprocessing.context.SpawnProcess):
    pass


_PROCESSES: dict[str, type] = {"spawn": _Spawned}

if sys.platform != "win32":

    class _Forked(_EndsItsChildren, multiprocessing.context.ForkProcess):
        pass

    class _Served(_EndsItsChildren, multiprocessing.context.ForkServerProcess):
        pass

    _PROCESSES |= {"fork": _Forked, "forkserver": _Served}


def context_for(start_method: str) -> Any:
    """Return a context of `multiprocessing` whose processes are our workers."""
    context: Any = type(multiprocessing.get_context(start_method))()
    context.Process = _PROCESSES[start_method]
    return context


def prepare(briefing: Briefing) -> None:
    np.random.seed()  # forked workers would all draw the same noise
    process = multiprocessing.current_process()
    process.daemon = False  # a simulation may start processes
    # Programs name a folder by their worker, and Pebble gives all of them the same name.
    process.name = "PoolWorker-" + ":".join(map(str, process._identity))
    owner: Any = multiprocessing.parent_process()
    if sys.platform != "win32":
        os.setsid()  # Ctrl-C now reaches only the main process, which ends the workers
        # Simulators would inherit Pebble's handlers, one of which ignores Ctrl-C.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        _post_guards(owner.sentinel)
    threading.Thread(target=partial(_end_with, owner), daemon=True).start()
    briefing.take_in()


def _post_guards(owners_sentinel: int) -> None:
    of_worker = subprocess.Popen(["/bin/sh", "-c", _WATCH_WORKER], stdin=subprocess.PIPE)
    assert of_worker.stdin is not None
    os.register_at_fork(after_in_child=of_worker.stdin.close)
    of_owner = subprocess.Popen(["/bin/sh", "-c", _WATCH_OWNER], stdin=owners_sentinel)
    _guards.extend([of_worker, of_owner])


def _end_with(owner: Any) -> None:
    owner.join()
    end_descendants(os.getpid())
    os._exit(1)
