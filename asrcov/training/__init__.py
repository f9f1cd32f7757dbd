"""Recipes, re-estimation, and the loop that a criterion and an optimiser drive."""

from asrcov.training.discriminative import Criterion, Stopping
from asrcov.training.lattices import TrainingLattices, make_lattices
from asrcov.training.mapping import Mapping
from asrcov.training.passes import Trained, TrainingStage
from asrcov.training.shards import Shard, Workspace
