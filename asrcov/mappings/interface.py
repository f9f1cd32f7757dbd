"""What a trained mapping gives decoding."""

from abc import ABC, abstractmethod

from asrcov.base.arrays import Array, Floats
from asrcov.base.records import encode


class FeatureMap(ABC):
    """A map of one utterance's features. It is saved with the model, so it is `@stored`."""

    @abstractmethod
    def apply(self, features: Floats) -> tuple[Floats, float]:
        """Return the mapped (frames, dim) features, and the mean log|det J| of a frame.

        The second makes likelihoods comparable between systems. It is 0 for a shift, and NaN
        where it is not known.
        """

    @property
    def parameter_count(self) -> int:
        """By default, the size of all the arrays that are saved with it."""
        arrays: list[Array] = []
        encode(self, arrays)
        return sum(array.size for array in arrays)

    @property
    def multiply_adds(self) -> int:
        """The cost of mapping one frame. By default, each parameter is used once."""
        return self.parameter_count
