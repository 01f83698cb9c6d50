import gc
import os
import sys

os.environ.setdefault("MPLBACKEND", "Agg")
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("POPINIT_EXAMPLES", 12)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    """A warning that no test expects is a failure. Ours point at the caller, wherever that is."""
    config.addinivalue_line("filterwarnings", "error::UserWarning")
    config.addinivalue_line("filterwarnings", "error:::popinit_plugins")
    # Many tests skip failures, or run a whole design for two generations.
    config.addinivalue_line("filterwarnings", "ignore:An evaluation failed at the point")
    config.addinivalue_line("filterwarnings", "ignore:.*more than the run's generations")
    if sys.version_info < (3, 11):  # an exception takes no notes there, so they are warnings
        config.addinivalue_line("filterwarnings", "ignore:The log .* holds .* evaluations")
        config.addinivalue_line("filterwarnings", "ignore:The .* that the start had finished")


def pytest_collection_finish():
    """pymoo makes many small objects, and collecting them less often saves much time."""
    gc.freeze()
    gc.set_threshold(50_000)
