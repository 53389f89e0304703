"""Timings beside rival solvers, all in one run. See docs/benchmarks.md."""
