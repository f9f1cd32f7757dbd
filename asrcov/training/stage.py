"""A step of training as a choice describes it, for the planner to put in the cache."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from asrcov.training.passes import Trained


@dataclass(frozen=True)
class TrainingStage:
    """`function(trained=, work=, **inputs)`, where `trained` is the value of the stage before."""

    name: str
    function: Callable[..., Trained]
    inputs: dict[str, Any] = field(default_factory=dict)
    """With the name, these make the cache's key, so they hold every setting that matters."""
    discriminative: bool = False
    """Whether the function also takes `lattice_files`, and a `stopping` rule from dev."""
