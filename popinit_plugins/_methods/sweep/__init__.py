"""Sweep, this project's own method. docs/sweep.md explains its stages."""

from .method import Sweep

__all__ = ["Sweep"]
