"""Evaluating points: the objective, the options, failures and retries, the budget, and repair."""
