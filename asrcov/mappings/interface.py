"""What a trained mapping gives decoding."""

from abc import ABC, abstractmethod

from asrcov.base.arrays import Floats


class FeatureMap(ABC):
    """A map of one utterance's features. It is saved with the model, so it is `@stored`."""

    @abstractmethod
    def apply(self, features: Floats) -> tuple[Floats, float]:
        """Return the mapped (frames, dim) features, and the mean log|det J| of a frame.

        The second makes likelihoods comparable between systems. It is 0 for a shift, and NaN
        where it is not known.
        """
