"""One round of a start whose jobs run in a queue. Run it again whenever they have finished.

Each job reads one row of jobs.csv. Their results go in results.csv, in the same order, with nan
for a job that failed. To try it without a queue, pass --pretend.
"""

import sys
from pathlib import Path

import numpy as np

from popinit_plugins import AskTell, Sweep

jobs = Path("jobs.csv")
results = Path("results.csv")


def one_round():
    """Return whether there are jobs to run."""
    steps = AskTell(Sweep(budget=96, batch=16), [(-5, 5)] * 3, 16, log="start.jsonl")
    if results.exists():
        steps.tell(np.loadtxt(results, ndmin=1))
        results.unlink()
    X = steps.ask()
    if X is None:
        print(steps.start.report, "- best:", steps.start.best)
        return False
    np.savetxt(jobs, X, delimiter=",")
    print(f"Submit the {len(X)} jobs in {jobs}")
    return True


def pretend_to_run_the_jobs():
    X = np.loadtxt(jobs, delimiter=",", ndmin=2)
    values = ((X - 1) ** 2).sum(axis=1)
    np.savetxt(results, values)


while one_round() and "--pretend" in sys.argv:
    pretend_to_run_the_jobs()
