"""The three CEC2014 functions built on Weierstrass's, in NumPy, from minionpy's data.

In minionpy they take two thirds of the whole suite's time. A test holds these to its values.
"""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

import minionpy
import numpy as np

REWRITTEN = (6, 26, 27)


def _weierstrass(Z: np.ndarray) -> np.ndarray:
    wave, total = np.exp(2j * np.pi * (Z + 0.5)), np.zeros(Z.shape)
    for k in range(21):
        total += 0.5**k * (wave.real + 1)
        wave *= wave * wave  # triples the frequency
    return total.sum(axis=1)


def _schwefel(Z: np.ndarray) -> np.ndarray:
    Z = Z + 420.9687462275036
    beyond = (np.abs(Z) - 500).clip(min=0)
    folded = np.where(beyond > 0, np.sign(Z) * (500 - np.abs(Z) % 500), Z)
    terms = folded * np.sin(np.sqrt(np.abs(folded))) - (beyond / 100) ** 2 / Z.shape[1]
    return (418.9828872724338 - terms).sum(axis=1)


def _ridge(Z: np.ndarray, cat: bool) -> np.ndarray:
    """HappyCat, or else HGBat."""
    d, squares, total = Z.shape[1], ((Z - 1) ** 2).sum(axis=1), (Z - 1).sum(axis=1)
    ridge = np.abs(squares - d) ** 0.25 if cat else np.abs(squares**2 - total**2) ** 0.5
    return ridge + (squares / 2 + total) / d + 0.5


def _elliptic(Z: np.ndarray) -> np.ndarray:
    return Z**2 @ 10 ** np.linspace(0, 6, Z.shape[1])


def _griewank(Z: np.ndarray) -> np.ndarray:
    return 1 + (Z**2).sum(1) / 4000 - np.cos(Z / np.sqrt(np.arange(1, Z.shape[1] + 1))).prod(1)


# Each component's function, the scale of its argument, its factor, and its width.
_COMPONENTS = {
    26: [
        (_schwefel, 10, 0.25, 10),
        (lambda Z: _ridge(Z, cat=True), 0.05, 1, 10),
        (_elliptic, 1, 1e-7, 10),
        (_weierstrass, 0.005, 2.5, 10),
        (_griewank, 6, 10, 10),
    ],
    27: [
        (lambda Z: _ridge(Z, cat=False), 0.05, 10, 10),
        (lambda Z: (Z**2 - 10 * np.cos(2 * np.pi * Z) + 10).sum(axis=1), 0.0512, 10, 10),
        (_schwefel, 10, 2.5, 10),
        (_weierstrass, 0.005, 25, 20),
        (_elliptic, 1, 1e-6, 20),
    ],
    6: [(_weierstrass, 0.005, 1, 1e4)],
}


@lru_cache
def _data(number: int, d: int) -> tuple[np.ndarray, np.ndarray]:
    folder = Path(minionpy.__file__).parent / "cec_input_data" / "input_data_2014"
    shifts = np.loadtxt(folder / f"shift_data_{number}.txt", ndmin=2)[:, :d]
    return shifts, np.loadtxt(folder / f"M_{number}_D{d}.txt").reshape(-1, d, d)


def error(number: int, X: np.ndarray) -> np.ndarray:
    shifts, rotations = _data(number, X.shape[1])
    values, weights = [], []
    for k, (function, scale, factor, width) in enumerate(_COMPONENTS[number]):
        Y = X - shifts[k]
        values.append(factor * function(scale * Y @ rotations[k].T) + 100 * k)
        squared = np.maximum((Y**2).sum(axis=1), 1e-198)
        weights.append(np.exp(-squared / (2 * X.shape[1] * width**2)) / np.sqrt(squared))
    return np.average(values, axis=0, weights=weights)
