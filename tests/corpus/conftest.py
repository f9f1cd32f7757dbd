import numpy as np
import pytest

from asrcov.base.folders import data_folder


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path_factory.getbasetemp() / "corpus-cache"))


@pytest.fixture
def require():
    """Return a function that skips the test unless some folders of real data are there."""

    def skip_without(*folders):
        for folder in folders:
            if not (data_folder() / folder).exists():
                pytest.skip(f"{folder} is not in ASRCOV_DATA")

    return skip_without


@pytest.fixture
def damaged():
    """Return a function that yields seeded corruptions of some bytes."""
    pieces = [
        b"",
        *b'" , ; | \\ { } [ ] : - . 0 9e999 nan null \\ud800'.split(),
        b"\t",
        b"\n",
        b" ",
    ]

    def corruptions(content, count, within=None):
        random = np.random.default_rng(len(content))
        for _ in range(count):
            result = bytearray(content)
            for _ in range(random.integers(1, 4)):
                at = random.integers(min(len(result), within or len(result)) + 1)
                if random.random() < 0.3:
                    result[at : at + 1] = random.bytes(1)
                else:
                    result[at : at + random.integers(6)] = pieces[random.integers(len(pieces))]
            yield bytes(result[: random.integers(len(result))] if random.random() < 0.2 else result)

    return corruptions
