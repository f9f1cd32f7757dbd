"""Grids of systems, the results that their jobs leave, and the verdicts on their claims."""

from asrcov.experiment.grid import Experiment
from asrcov.experiment.grid_file import experiment_names, load_experiment

__all__ = ["Experiment", "experiment_names", "load_experiment"]
