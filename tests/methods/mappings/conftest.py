from tests.transforms.conftest import slope, world  # noqa: F401 (fixtures)
