"""Has Hydra compose each set of choices once, for the test that runs every bundled experiment.

Hydra starts from the files for each job. With this, a repeat only sets its values in a copy. Hydra
has no public way to do so, and therefore asrcov itself does not.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from hydra._internal import config_loader_impl
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.defaults_list import Overrides, create_defaults_list
from hydra.errors import HydraException

_merge = ConfigLoaderImpl._compose_config_from_defaults_list


@contextmanager
def caching_configs(cache: dict[str, Any]) -> Iterator[None]:
    """Keep Hydra's work in `cache`, which is valid while no config file changes."""

    def list_once(repo: Any, overrides_list: list[Any], skip_missing: bool, **keys: Any) -> Any:
        values = Overrides(repo, overrides_list).config_overrides
        choices = [override.input_line for override in overrides_list if override not in values]
        if (key := repr((repo.get_sources(), choices, keys))) not in cache:
            keys |= {"repo": repo, "overrides_list": overrides_list}
            try:
                cache[key] = create_defaults_list(skip_missing=False, **keys)
            except HydraException:  # Perhaps a choice is left open, which only a sweep allows.
                return create_defaults_list(skip_missing=skip_missing, **keys)
        return replace(cache[key], config_overrides=values)

    def merge_once(loader: Any, defaults: list[Any], repo: Any) -> Any:
        if (key := repr((repo.get_sources(), list(map(vars, defaults))))) not in cache:
            cache[key] = _merge(loader, defaults, repo)
        return deepcopy(cache[key])

    with (
        patch.object(config_loader_impl, create_defaults_list.__name__, list_once),
        patch.object(ConfigLoaderImpl, _merge.__name__, merge_once),
        # Each composition would copy every plug-in's schema, though it changes none.
        patch.object(ConfigRepository, "__deepcopy__", lambda self, _: copy(self), create=True),
    ):
        yield
