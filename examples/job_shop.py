"""Turn a constructive rule of your own into a start: a flexible job shop.

Each job is a chain of operations, and each operation can run on several machines. The rule is the
global and local selection of Zhang, Gao and Shi, as it is commonly described. It gives each
operation the machine that would be done with it first, if nothing ever had to wait.
"""

from dataclasses import dataclass

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem

from popinit_plugins import Design
from popinit_plugins.study import compare

JOBS = 8
STEPS = 4  # operations in each job
MACHINES = 5
OPERATIONS = JOBS * STEPS
HOURS = np.random.default_rng(0).integers(1, 20, (JOBS, STEPS, MACHINES))


class JobShop(ElementwiseProblem):
    """A point has two genes from 0 to 1 for each operation: its machine, and then its priority."""

    def __init__(self):
        super().__init__(n_var=2 * OPERATIONS, xl=0, xu=1)

    def _evaluate(self, x, out, *args, **kwargs):
        machine_genes, priorities = np.split(x, 2)
        machines = np.minimum(machine_genes * MACHINES, MACHINES - 1).astype(int)
        jobs_in_turn = priorities.argsort() // STEPS  # a job's k-th turn is its k-th operation

        next_step = [0] * JOBS
        job_is_free = [0] * JOBS
        machine_is_free = [0] * MACHINES
        for job in jobs_in_turn.tolist():
            step = next_step[job]
            machine = machines[job * STEPS + step]
            end = max(job_is_free[job], machine_is_free[machine]) + HOURS[job, step, machine]
            job_is_free[job] = end
            machine_is_free[machine] = end
            next_step[job] += 1
        out["F"] = max(job_is_free)


def select_machines(rng, local):
    """Choose each operation's machine. Local selection forgets the loads after each job."""
    machines = np.empty((JOBS, STEPS), int)
    loads = np.zeros(MACHINES)
    for job in rng.permutation(JOBS):
        if local:
            loads[:] = 0
        for step in range(STEPS):
            machine = np.argmin(loads + HOURS[job, step])
            loads[machine] += HOURS[job, step, machine]
            machines[job, step] = machine
    return machines.ravel()


@dataclass(frozen=True)
class GlobalAndLocal(Design):
    """60% of the members by global selection, 30% by local selection, and 10% at random."""

    def unit_points(self, n, d, rng):
        U = rng.random((n, d))  # the priorities stay random
        n_global = round(0.6 * n)
        n_local = round(0.3 * n)
        for i in range(n_global + n_local):
            machines = select_machines(rng, local=i >= n_global)
            U[i, :OPERATIONS] = (machines + 0.5) / MACHINES
        return U


# The rule evaluates nothing, and both starts get 1,000 evaluations in all.
starts = {"random": None, "global and local": GlobalAndLocal()}
print(compare(JobShop(), GA(50), starts, budget=1000, runs=8))
