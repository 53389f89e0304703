"""Seeded models in the shapes of applications. The benchmarks race them, and the tests solve small ones."""
