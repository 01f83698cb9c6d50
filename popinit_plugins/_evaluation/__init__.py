"""Scores, and the one place that spends evaluations."""
