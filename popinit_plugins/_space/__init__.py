"""Variables, bounds, the unit cube and the user's values. This layer imports no other."""

from .cube import Indices, Mask, Points, Space, key_of, keys_of

__all__ = ["Indices", "Mask", "Points", "Space", "key_of", "keys_of"]
