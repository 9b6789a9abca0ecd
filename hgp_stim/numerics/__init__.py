"""Compiled kernels, their hash tables and their clock, and the interval of a count."""
