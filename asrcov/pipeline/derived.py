"""Values that are put together from stages' values, and so are not stored themselves."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from asrcov.pipeline.cache import Stage
from asrcov.pipeline.keys import Keyed, key_of
from asrcov.recognizer.model import DecodingModel
from asrcov.search import LmRescoring

Value = TypeVar("Value")


class Derived(Keyed):
    """A function of a stage's value."""

    def __init__(self, stage: Stage[Value], function: Callable[[Value], Any]) -> None:
        self._stage, self._function, self.key = stage, function, stage.key
        self._known: Any = None

    @property
    def sources(self) -> list[Any]:
        return [self._stage]

    @property
    def value(self) -> Any:
        if self._known is None:  # Not `cached_property`, for the reason that `Stage` gives.
            self._known = self._function(self._stage.value)
        return self._known


class DecodingModelStage(Keyed):
    """A decoding model made of stages' values."""

    def __init__(self, **parts: Any) -> None:
        self.parts, self.key = parts, key_of(parts)

    @property
    def sources(self) -> list[Any]:
        return list(self.parts.values())

    @cached_property
    def value(self) -> DecodingModel:
        parts = {
            key: part.value if isinstance(part, Keyed) else part for key, part in self.parts.items()
        }
        return DecodingModel(system=parts.pop("trained").system, **parts)


class SavedModelStage(DecodingModelStage):
    """A model that refers to no file of the cache."""

    @cached_property
    def value(self) -> DecodingModel:
        model = super().value
        if mapped := model.rescoring:
            return replace(model, rescoring=LmRescoring(mapped.old, mapped.new))
        return model
