import pytest

from tests.training.synthetic import workspace


@pytest.fixture
def work(tmp_path):
    return workspace(tmp_path)
