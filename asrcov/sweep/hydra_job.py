"""Running the job that a Hydra config describes, in any Hydra application."""

import logging
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from difflib import get_close_matches
from os.path import expanduser
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from asrcov.base import InputError
from asrcov.base.text import key_of
from asrcov.pipeline.job import Request, Runner
from asrcov.pipeline.settings import KEYS

log = logging.getLogger(__name__)


def run(config: Mapping[str, Any]) -> float:
    """Train, decode and score as `asrcov run` does, and return the dev WER in percent.

    `config` has the keys of `pkg://asrcov.conf`. Other top-level keys are taken to be the caller's.
    The files go to `out_dir` if that is set, and else to the running Hydra job's folder.
    """
    for key in (str(key) for key in config if key not in KEYS):
        if close := get_close_matches(key, KEYS, 1, cutoff=0.8):
            log.warning("%s is not a key of asrcov. Did you mean %s?", key, close[0])
    values = values_of(config, [key for key in config if key in KEYS])
    out_dir = folder_of(values["out_dir"]) if values.get("out_dir") else None
    if HydraConfig.initialized():
        hydra = HydraConfig.get()
        origin, own = Path(hydra.runtime.cwd), Path(hydra.runtime.output_dir)
        if out_dir:
            below = str(hydra.sweep.subdir) if hydra.mode == RunMode.MULTIRUN else ""
            own = origin / out_dir / below
        request = Request(values, own, settings_among(job_overrides()), origin=origin)
    else:
        out_dir = out_dir or Path(f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S}")
        request = Request(values, out_dir.absolute())
    with Runner() as runner:
        return runner.run(request)


def values_of(config: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Return these top-level keys as plain data, with every interpolation resolved."""
    node = config if isinstance(config, DictConfig) else OmegaConf.create(dict(config))
    try:
        return {
            key: OmegaConf.to_container(node[key], resolve=True, throw_on_missing=True)
            if OmegaConf.is_config(node[key])
            else node[key]
            for key in keys
        }
    except OmegaConfBaseException as error:
        raise unresolved(error) from None


def unresolved(error: OmegaConfBaseException) -> InputError:
    problem = str(error).splitlines()[0].rstrip(".")
    return InputError(f"{error.full_key}: {problem}. Give it a value, or correct its ${{...}}.")


def job_overrides() -> list[str]:
    """Return the running Hydra job's overrides, as they were written."""
    return list(map(str, OmegaConf.to_container(HydraConfig.get().overrides.task) or ()))


def settings_among(overrides: Iterable[str]) -> tuple[str, ...]:
    """Return the overrides that bear on a result, and not on where or how it is computed."""
    return tuple(o for o in overrides if not re.match(r"out_dir$|hydra[./]", key_of(o)))


def folder_of(value: object) -> Path:
    return Path(expanduser(str(value)))  # noqa: PTH111 (Path's raises on a name such as ~take1)
