"""Composing from the cache gives what Hydra gives from the files."""

import pytest
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import ConfigCompositionException
from hydra.types import RunMode
from omegaconf import OmegaConf

from tests.sweep.config_cache import caching_configs


@pytest.fixture
def load(tmp_path):
    (tmp_path / "size").mkdir()
    for name, text in {
        "config": "defaults: [_self_, size: small]\nseed: 0\nlist: [1]",
        "open": "defaults:\n  - size: ???",
        "size/small": "n: 1",
        "size/large": "n: 9\nm: ${seed}",
    }.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        yield lambda words: compose("config", words.split(), return_hydra_config=True)


def test_nothing_of_one_job_reaches_the_next(load):
    jobs = ["seed=1 ~list", "", "size=large size.n=3", "+size={k:2}", "size=large", "~size"]
    expected = [OmegaConf.to_container(load(words)) for words in jobs]
    with caching_configs({}):
        assert [OmegaConf.to_container(load(words)) for words in jobs] == expected


def test_the_files_are_read_once_for_the_same_choices(load, tmp_path):
    with caching_configs({}):
        load("size=large")
        (tmp_path / "size" / "large.yaml").write_text("n: 10\nm: 0")
        assert load("size=large seed=4").size == {"n": 9, "m": 4}
    assert load("size=large").size.n == 10


def test_a_choice_may_be_left_open_only_in_a_sweep(load):
    loader = GlobalHydra.instance().config_loader()
    with caching_configs({}):
        assert "size" not in loader.load_configuration("open", [], RunMode.MULTIRUN)
        with pytest.raises(ConfigCompositionException, match="must specify 'size'"):
            loader.load_configuration("open", [], RunMode.RUN)
