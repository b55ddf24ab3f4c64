"""Helpers that the tests, the benchmarks and the install check share."""
