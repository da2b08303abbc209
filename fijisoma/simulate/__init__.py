"""Simulated cultures with exact truth, for samples, tests and the training of the soma network."""

from fijisoma.simulate._culture import Culture, simulate_culture

__all__ = ["Culture", "simulate_culture"]
