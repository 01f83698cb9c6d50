"""A start's evaluations, and a whole study, on a Dask cluster. Needs: pip install ".[dask]"."""

from distributed import Client
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.problems import get_problem
from scipy.optimize import rosen

from popinit_plugins import Opposition, Sweep, Uniform, initialize
from popinit_plugins.study import compare, shifted

if __name__ == "__main__":
    # For a remote scheduler, change this line to: client = Client("tcp://your-scheduler:8786")
    client = Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)

    with client:
        start = initialize(Opposition(), [(-5, 5)] * 5, 20, objective=rosen, map=client.map, rng=1)
        print(start.report)

        problem = shifted(get_problem("ackley", n_var=5), seed=1)
        methods = [Uniform(), Sweep()]
        print(compare(problem, DE(pop_size=20), methods, budget=600, runs=8, executor=client))
