"""Stochastic vector mappings, which are not support vector machines."""
