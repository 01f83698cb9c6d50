import numpy as np
import pytest

import popinit_plugins as pp
from tests.methods.sweep.problems import BOX, D, sweep, valley


def best_of_uniform(objective):
    return min(map(objective, np.random.default_rng(0).uniform(-5, 5, (100 * D, D))))


@pytest.mark.parametrize("blur", ["noise", "plateaus", "failures", "integers"])
def test_it_makes_progress_without_clean_gradients(blur):
    noise = np.random.default_rng(0)
    objective = {
        "noise": lambda x: valley(x) + noise.normal(),
        "plateaus": lambda x: valley(x) // 10,
        "failures": lambda x: np.nan if np.abs(x).max() < 1 else valley(x),
    }.get(blur, valley)
    bounds = [pp.Integer(-5, 5), (-5, 5)] * (D // 2) if blur == "integers" else BOX
    assert valley(sweep(objective, bounds).X[0]) < best_of_uniform(valley) / 4


def test_under_noise_the_best_member_is_no_lucky_draw():
    errors = []
    for seed in range(15):
        noise = np.random.default_rng(seed)
        start = sweep(
            lambda x, noise=noise: np.sum((x - 1) ** 2) + noise.normal(), BOX[:5], rng=seed
        )
        luckiest = start.report.X[start.report.F.argmin()]
        errors.append([np.sum((x - 1) ** 2) for x in (start.best, luckiest)])
    best, lucky = np.transpose(errors)
    assert (best < lucky).sum() >= 10  # it is usually 14, and none if the luckiest is handed over
    assert "noisy" in str(start.report)


def test_with_its_model_and_covariance_it_descends_a_valley_that_has_no_gradients():
    start = sweep(lambda x: float(f"{valley(x):.1e}"), budget=500)
    assert "descent" not in start.report.stages
    assert valley(start.best) < 0.01
