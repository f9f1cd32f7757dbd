"""Simulated conditions: the car, and perturbed copies of training data."""
