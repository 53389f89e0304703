"""Whole flows and fixed costs: branch and cut on the dual simplex, beside heuristics."""
