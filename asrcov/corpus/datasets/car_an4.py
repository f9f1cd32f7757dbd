"""A simulated in-car benchmark with a larger vocabulary than the digits, from AN4."""

from dataclasses import dataclass

from asrcov.corpus.datasets.an4 import An4
from asrcov.corpus.datasets.car_digits import repeated
from asrcov.corpus.datasets.own_cars import OwnCars
from asrcov.corpus.simulation.cabin import RATE
from asrcov.corpus.source import Corpus


@dataclass(frozen=True, kw_only=True)
class CarAn4(OwnCars):
    """AN4's three sets, with each speaker in a simulated car of their own."""

    def splits(self) -> list[Corpus]:
        clean = repeated(An4().folds()[0])
        train, dev, test = (
            self._in_own_cars(getattr(clean, part), part) for part in ("train", "dev", "test")
        )
        return [Corpus("car_an4", train, dev, test, RATE, lexicon=clean.lexicon, grammar="loop")]
