"""A logged start that kills its own process group: ``python -m ... HOST POOL FOLDER KILL_AT``."""

import os
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import Pool
from pathlib import Path

from pymoo.parallelization import StarmapParallelization
from pymoo.parallelization.dask import DaskParallelization

import popinit_plugins as pp
from tests import surfaces

METHOD, N = pp.SequenceGroups(3), 8


def simulate(folder, kill_at, group, x):
    with open(folder / "calls", "ab", buffering=0) as calls:
        calls.write(b".")
        number = calls.tell()
    if number == kill_at:
        time.sleep(0.5)  # the results that have finished are on their way
        os.killpg(group, signal.SIGKILL)
    time.sleep(60 if number > kill_at > 0 else 0)  # the other worker is caught in flight
    return surfaces.bowl(x)


if __name__ == "__main__":
    host, kind, folder, kill_at = sys.argv[1:]
    objective, options = partial(simulate, Path(folder), int(kill_at), os.getpgid(0)), {}
    with ExitStack() as stack:
        if kind == "pool":
            pool = stack.enter_context(Pool(2))
            options = (
                {"runner": StarmapParallelization(pool.starmap)}
                if host == "in_pymoo"
                else {"map": pool.map}
            )
        elif kind == "executor":
            options = {"map": stack.enter_context(ProcessPoolExecutor(2)).map}
        elif kind == "dask":
            from distributed import Client

            local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
            client = stack.enter_context(Client(n_workers=2, **local))
            options = (
                {"runner": DaskParallelization(client)}
                if host == "in_pymoo"
                else {"map": client.map}
            )
        made = getattr(surfaces, host)(
            METHOD, surfaces.CUBE, N, objective, log=Path(folder) / "log", **options
        )
    print(made.X, made.report.n_eval)
