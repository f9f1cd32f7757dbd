import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty stage cache, for this process and those that it starts."""
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def run(asrcov, tmp_path):
    """Run into a new folder, which is returned, and require success."""
    folders = (tmp_path / f"out{number}" for number in range(1000))

    def succeed(*arguments):
        out_dir = next(folders)
        status, _, errors = asrcov("run", *arguments, f"out_dir={out_dir}")
        assert status == 0, errors
        return out_dir

    return succeed
