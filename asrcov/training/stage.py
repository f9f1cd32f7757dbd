"""A step of training as a choice describes it, for the planner to put in the cache."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from asrcov.training.passes import Trained
from asrcov.training.workspace import Workspace


@dataclass(frozen=True)
class TrainingStage:
    """`function(trained=, work=, **inputs)`, where `trained` is the value of the stage before."""

    name: str
    function: Callable[..., Trained]
    inputs: dict[str, Any] = field(default_factory=dict)
    """With the name, these make the cache's key, so they hold every setting that matters."""
    discriminative: bool = False
    """Whether the function also takes `lattice_files`, and a `stopping` rule from dev."""


class StagedBackend(ABC):
    """A backend that is more than an M-step. It is trained last, from the diagonal system.

    Its states have no Gaussians of their own, so no criterion or adaptation can follow it.
    """

    @abstractmethod
    def train(self, trained: Trained, work: Workspace) -> Trained:
        """Return the system with new mixtures, for the same tree, features and alignments."""
