"""Variables, bounds, the unit cube and the user's values."""

from .cube import Indices, Mask, Points, Space, key_of, keys_of

__all__ = ["Indices", "Mask", "Points", "Space", "key_of", "keys_of"]
