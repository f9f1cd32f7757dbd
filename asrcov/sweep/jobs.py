"""The jobs that a command line asks for: one, a sweep, or those of some experiments."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from asrcov.base import InputError, listing
from asrcov.base.text import key_of, value_of
from asrcov.pipeline.job import Request
from asrcov.sweep.composition import (
    choices,
    compose,
    composing,
    escaped,
    experiments_in,
    job_values,
    last_of_each_key,
    parsed,
    path_exists,
    points,
    quoted,
    with_paths_quoted,
)
from asrcov.sweep.grid import Experiment
from asrcov.sweep.grid_file import experiment_names, load_experiment
from asrcov.sweep.hydra_job import folder_of, settings_among, unresolved

log = logging.getLogger(__name__)

BARS = "asrcov.parallel.progress"
"""The logger whose level shows or hides the progress of a pass."""

_LONGEST_NAME_BYTES = 200


@dataclass(frozen=True)
class HydraJob:
    request: Request
    config: DictConfig
    overrides: list[str]
    """As Hydra is given them."""


@dataclass(frozen=True)
class _Branch:
    """The command line with one of its experiments, or with none."""

    name: str
    grid: Experiment | None
    settings: list[str]
    config: DictConfig
    """Without what is swept, as Hydra composes it to choose the sweeper and the launcher."""
    overrides: list[str]
    """As Hydra is given them."""


class Sweep:
    """A command's settings, and the `folders` that hold its user's own configs."""

    def __init__(
        self,
        config_name: str,
        words: Sequence[str],
        folders: Sequence[Path] = (),
        *,
        multirun: bool = False,
        quiet: bool = False,
        baseline: Sequence[str] = (),
    ) -> None:
        self.config_name, self.folders, self._earlier = config_name, folders, _saved(folders)
        if self._earlier is not None:  # The job's `out_dir` may be a whole sweep's.
            words = ["++out_dir=null", *words]
        with composing(folders):
            words = last_of_each_key(map(with_paths_quoted, words))
            named = [word for word in words if key_of(word) == "experiment" and word[0] != "~"]
            names = list(dict.fromkeys(experiments_in(named[0]))) if named else [""]
            self._words = [word for word in words if word not in named]
            self.swept = len(names) > 1 or any(parsed(w).is_sweep_override() for w in self._words)
            self.branches = [self._branch(name) for name in names]
        self.config, self.overrides = self.branches[0].config, self.branches[0].overrides
        self.has_grid = any(branch.grid for branch in self.branches)
        self.multirun = multirun or self.has_grid or self.config.hydra.mode == RunMode.MULTIRUN
        self.sampled = self.multirun and not _is_basic(self.config)
        self._baseline = baseline
        self.quieting = _quieting(self.config) if quiet else []
        self._check()

    @property
    def is_plain(self) -> bool:
        """Whether there is one job, all of whose keys the config files list."""
        added = any(o.startswith("++") for o in self.overrides if o not in self._words)
        return not (self.swept or self.has_grid or added)

    def jobs(self) -> list[HydraJob]:
        """Return every job or, if a sweeper will draw them, some that stand for the rest."""
        with composing(self.folders):
            found = [(branch, *job) for branch in self.branches for job in self._jobs_of(branch)]
            swept = self._swept([settings for _, settings, _, _ in found])
            jobs = [self._job(number, swept, *job) for number, job in enumerate(found)]
        folders = [job.request.out_dir for job in jobs]
        if not self.sampled and len(set(folders)) < len(folders):
            remedy = "Put ${hydra.job.num} or ${hydra.job.override_dirname} in hydra.sweep.subdir."
            raise InputError.at(max(folders, key=folders.count), None, f"jobs share it. {remedy}")
        return jobs

    def folder(self, config: DictConfig | None = None) -> Path:
        """Return the folder of the run, or of the whole sweep."""
        key = "hydra.sweep.dir" if self.multirun else "hydra.run.dir"
        return folder_of(_selected(self.config if config is None else config, key)).absolute()

    def resolved_folders(self) -> list[str]:
        """Return Hydra's two folders as overrides, for where it will not see `out_dir`."""
        keys = ("hydra.run.dir", "hydra.sweep.dir") if self.config.get("out_dir") else ()
        return [f"{key}={quoted(str(_selected(self.config, key)))}" for key in keys]

    def _branch(self, name: str) -> _Branch:
        grid = _grid(name) if name else None
        chosen = [f"+experiment={name}"] if name and not grid else []
        config, overrides = compose(self.config_name, [*chosen, *self._words], RunMode.MULTIRUN)
        return _Branch(name, grid, [*chosen, *settings_among(self._words)], config, overrides)

    def _check(self) -> None:
        if self.swept and not self.multirun:
            raise InputError("Commas make a sweep. Add -m for one, or write a list as [0.9,1.1].")
        if len(self.branches) > 1 or self.has_grid:
            for branch in self.branches:
                if not _is_basic(branch.config):
                    remedy = "Run it alone, with an experiment in Hydra's style or with none."
                    raise InputError(f"Another sweeper chooses its own jobs. {remedy}")
                if (
                    _selected(branch.config, "hydra.launcher._target_")
                    != self.config.hydra.launcher._target_
                ):
                    remedy = "Give hydra/launcher on the command line."
                    raise InputError(f"The experiments have different launchers. {remedy}")

    def _jobs_of(self, branch: _Branch) -> Iterator[tuple[list[str], str, str | None]]:
        """Yield each job's settings, its folder's name and its system."""
        params = _selected(branch.config, "hydra.sweeper.params") or {}
        if params and not self.multirun:
            log.warning("hydra.sweeper.params is not used in a single run. Add -m to sweep.")
        swept = [f"{key}={value}" for key, value in params.items()] if self.multirun else []
        settings = last_of_each_key([*map(with_paths_quoted, swept), *branch.settings])
        grid_points = points(settings, sampled=self.sampled)
        top = self._branch_names()[branch.name]
        for point, name in zip(grid_points, _names(grid_points), strict=True):
            if branch.grid is None:
                yield point, Path(top, name).as_posix() if top or name else "job", None
                continue
            corpus = {key_of(o): value_of(o) for o in point}.get("corpus", branch.grid.corpus)
            for system, own in branch.grid.jobs(corpus).items():
                merged = last_of_each_key([f"corpus={corpus}", *own, *point])
                yield merged, Path(top, name, system).as_posix(), system

    def _swept(self, jobs: list[list[str]]) -> dict[str, list[str]]:
        """Return the values of each key that varies, in order but with the baseline first."""
        values: dict[str, list[str]] = {}
        for override in dict.fromkeys(override for job in jobs for override in job):
            values.setdefault(key_of(override), []).append(value_of(override))
        if self.has_grid and not self._baseline:  # Its file has the order, and the baseline.
            return {}
        for override in self._baseline:
            if value_of(override) not in (own := values.get(key_of(override), [])) or not own[1:]:
                raise InputError(f"--baseline {override} is not swept. Name one of a key's values.")
            own.sort(key=lambda value: value != value_of(override))
        named = map(key_of, self._baseline) if self.has_grid else values
        return {key: values[key] for key in named if values[key][1:]}

    def _branch_names(self) -> dict[str, str]:
        names = _names([[f"experiment={Path(branch.name).stem}"] for branch in self.branches])
        return {branch.name: name for branch, name in zip(self.branches, names, strict=True)}

    def _job(
        self,
        number: int,
        swept: dict[str, list[str]],
        branch: _Branch,
        settings: list[str],
        name: str,
        system: str | None,
    ) -> HydraJob:
        config, overrides = branch.config, branch.overrides
        if self.multirun:
            placing = [word for word in self._words if not settings_among([word])]
            placing += [*self.quieting, "hydra.mode=MULTIRUN", f"++hydra.job.label={quoted(name)}"]
            config, overrides = compose(self.config_name, [*settings, *placing], RunMode.RUN)
            self.folder()  # Reads ${now:...}, which is then the same moment for every job.
            OmegaConf.copy_cache(self.config, config)
        HydraConfig.instance().set_config(config)
        OmegaConf.set_readonly(config.hydra, False)
        try:
            with open_dict(config):
                config.hydra.job.num = config.hydra.job.id = number
                folder = top = self.folder(config)
                if self.multirun:
                    folder = top / str(_selected(config, "hydra.sweep.subdir"))
                    overrides.append(f"hydra.sweep.dir={quoted(str(top))}")
                    config.hydra.sweep.dir = escaped(str(top))
                config.hydra.runtime.output_dir = str(folder)
            values = job_values(config, overrides)
        finally:
            HydraConfig.instance().cfg = None
        experiment = branch.grid.name if branch.grid else None
        recorded = tuple(last_of_each_key([*(self._earlier or ()), *settings]))
        return HydraJob(
            Request(values, folder, recorded, experiment, system, swept), config, overrides
        )


def _grid(name: str) -> Experiment | None:
    """Return a grid experiment, or None for one in Hydra's style, which Hydra composes."""
    for source in GlobalHydra.instance().config_loader().get_sources():
        path = Path(source.path, "experiment", f"{name}.yaml")
        if path_exists(str(path)) and re.search(rb"(?m)^rows *:", path.read_bytes()):
            return load_experiment(path)
    own = choices("experiment")
    group, _, option = f"experiment/{name}".rpartition("/")
    if name.startswith("[") or ("." not in group and option in choices(group)):
        return None
    if own and name not in experiment_names() and not folder_of(name).is_file():
        known = listing([*own, *experiment_names()], most=100)
        raise InputError(f'There is no experiment "{name}". Give a YAML file, or one of {known}.')
    return load_experiment(name)


def _names(settings: list[list[str]]) -> Iterator[str]:
    """Yield a name for each job's folder, from what sets the job apart."""
    shared = set(settings[0]).intersection(*settings)
    taken: set[str] = set()
    for number, point in enumerate(settings, 1):
        name = re.sub(r"[^\w=,.+-]+", "_", ",".join(o for o in point if o not in shared))
        name = name.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
        name = f"{name}_{number}" if name in taken else name
        taken.add(name)
        yield name


def _is_basic(config: DictConfig) -> bool:
    return bool(config.hydra.runtime.choices["hydra/sweeper"] == "basic")


def _selected(config: DictConfig, key: str) -> Any:
    try:
        value = OmegaConf.select(config, key, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise unresolved(error) from None
    return OmegaConf.to_container(value) if isinstance(value, DictConfig) else value


def _quieting(config: DictConfig) -> list[str]:
    """Return the overrides that -q stands for. The job's log file still gets everything."""
    consoles = [f"hydra.{kind}_logging.handlers.console" for kind in ("job", "hydra")]
    levels = [f"++{key}.level=WARNING" for key in consoles if OmegaConf.select(config, key)]
    return [*levels, f"++hydra.job_logging.loggers={{{BARS}:{{level:WARNING}}}}"]


def _saved(folders: Sequence[Path]) -> tuple[str, ...] | None:
    """Return a job's overrides, if it is being run again from its .hydra folder."""
    for folder in folders[:1]:
        if (folder / "hydra.yaml").is_file() and (folder / "overrides.yaml").is_file():
            return settings_among(yaml.safe_load((folder / "overrides.yaml").read_text("utf-8")))
    return None
