"""Slow, direct code and small made-up cases, shared by the tests and the benchmarks."""
