from pathlib import Path

import pytest

from asrcov import Recognizer, Utterance
from asrcov.corpus.datasets.demo import Demo


@pytest.fixture(scope="session")
def recognizer(sat_model: Path) -> Recognizer:
    return Recognizer.load(sat_model)


@pytest.fixture(scope="session")
def spoken() -> list[Utterance]:
    """All that one synthetic voice says. The model was not trained on it."""
    dev = Demo().folds()[0].dev
    return [utterance for utterance in dev if utterance.speaker == dev[0].speaker]
