"""Telling members of any encoding apart."""

from __future__ import annotations

import io
import pickle
import types
from collections.abc import Hashable
from hashlib import sha256
from typing import Any

import numpy as np


def fingerprint(genes: Any) -> Hashable:
    """Return a key that is equal only for genes with equal content.

    Equal genes that cannot be pickled get different keys. That costs an evaluation, and no more.
    """
    if isinstance(genes, (set, frozenset)):
        return frozenset(genes)
    if isinstance(genes, np.ndarray):
        genes = genes.tolist()
    content = io.BytesIO()
    try:
        _ContentPickler(content).dump(genes)
    except Exception:
        return object()
    return sha256(content.getvalue()).digest()


class _ContentPickler(pickle.Pickler):
    """Writes an object's content, and not which of its parts are one and the same object."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast = True

    def reducer_override(self, value: Any) -> Any:
        # Lambdas and classes that were made on the fly cannot be pickled by name.
        is_code = isinstance(value, (type, types.FunctionType))
        if is_code and value is not int:
            return int, (id(value),)
        return NotImplemented
