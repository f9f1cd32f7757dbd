"""The files that jobs leave, result.json or failure.json, and published files of many jobs."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from asrcov.base import InputError
from asrcov.results.published import FORMAT_VERSION, unpacked

SETS = ("dev", "test")

_NOT_SETTINGS = re.compile(r"(out_dir|experiment|hydra\b.*)$")
_JOB_FILES = ("result.json", "failure.json")
_NOT_JOBS = (".hydra", ".submitit")
_SET_FIGURES = {
    **dict.fromkeys(("errors", "words", "substitutions", "deletions", "insertions"), int),
    **dict.fromkeys(("log_likelihood", "audio_seconds", "decode_seconds"), float),
    **dict.fromkeys(("cer", "oov_rate", "perplexity"), float),
}
_JOB_FIGURES = {"leaves": int, "lm_weight": float, "insertion_penalty": float}
_JOB_FIGURES |= {"shared_parameters": int, "cpu_seconds": float, "train_seconds": float}


@dataclass(frozen=True)
class SetScore:
    """One system's errors on one set."""

    wer: float
    figures: Mapping[str, float]
    """Its counts, seconds and log-likelihood, where the file has them."""
    unit: str
    """What a group is: a speaker, or an utterance."""
    words: Mapping[str, int]
    """By group, as `errors` is."""
    errors: Mapping[str, int]
    metric: str = "WER"
    """Or CER, where `words` are characters."""


@dataclass(frozen=True, eq=False)
class Result:
    """One job. A failed one has an `error` and no sets."""

    folder: Path
    overrides: Mapping[str, str]
    experiment: str
    system: str
    config: Mapping[str, Any]
    """By dotted key. A group's value is the name of its choice."""
    error: str = ""
    figures: Mapping[str, float] = field(default_factory=dict)
    """Its sizes, seconds and tuned weights, where the file has them."""
    iterations: Mapping[str, Sequence[Mapping[str, float]]] = field(default_factory=dict)
    sets: Mapping[str, SetScore] = field(default_factory=dict)
    commit: str = ""
    """Of the code that computed it, if that is known."""
    numerics: str = ""
    """Their version. Before there was one, it is the commit."""
    processor: str = ""
    data: str = ""
    """A hash of its corpus."""
    swept: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The values of each key that its sweep varied. The first is the baseline."""
    warnings: tuple[str, ...] = ()
    repeats: "tuple[Result, ...]" = ()
    """If this is a mean over seeds, its jobs, failed ones included."""

    @property
    def jobs(self) -> "tuple[Result, ...]":
        return self.repeats or (self,)

    @property
    def by_seed(self) -> "dict[str, Result]":
        """The finished jobs."""
        return {job.setting("seed") or "0": job for job in self.jobs if not job.error}

    def setting(self, key: str) -> str:
        """Return a key's value as typed, or else as resolved, or "" if it has none."""
        if key in self.overrides and not ("${" in self.overrides[key] and key in self.config):
            return self.overrides[key]
        value = self.config.get(key)
        if value is None or isinstance(value, str):
            return value or ""
        return json.dumps(value)


def read_results(folders: Iterable[Path | str]) -> list[Result]:
    """Read every job's result at or below these folders, in the order of their paths."""
    files: dict[Path, list[Result]] = {}
    for folder in (Path(os.path.expanduser(name)) for name in folders):  # noqa: PTH111 (never raises)
        if not (paths := result_files(folder)):
            problem = "there is no result.json in it or below it. Give the out_dir of a run."
            raise InputError.at(folder, None, problem)
        files |= {path.resolve(): _read(path) for path in paths}
    results = [result for held in files.values() for result in held]
    finished = {r.folder.parent: r for r in reversed(results) if not r.error}
    return [_placed(result, finished.get(result.folder.parent)) for result in results]


def result_files(folder: Path) -> list[Path]:
    """Return each job's file. Of a job that has both failed and finished, the later counts.

    A folder without jobs may hold published files.
    """
    if folder.is_file():
        return [folder]
    found = []
    for parent, children, names in os.walk(folder):
        children[:] = [name for name in children if name not in _NOT_JOBS]
        if paths := [Path(parent, n) for n in _JOB_FILES if n in names]:
            found.append(max(paths, key=lambda path: path.lstat().st_mtime_ns))
    found = found or sorted(path for path in folder.glob("*.json") if _is_published(path))
    return sorted(found, key=lambda path: natural_order(str(path.parent)))


def natural_order(text: str) -> list[str | int]:
    """Return a key that sorts job2 before job10."""
    return [int(s) if index % 2 else s for index, s in enumerate(re.split(r"(\d+)", text))]


def varying_keys(results: Sequence[Result]) -> list[str]:
    """Return the overridden keys whose values differ among these results."""
    keys = dict.fromkeys(key for result in results for key in result.overrides)
    return [key for key in keys if len({result.setting(key) for result in results}) > 1]


def scored_set(results: Iterable[Result]) -> str:
    """Return the set to report: test, unless a finished job was scored on dev alone."""
    return "test" if all("test" in result.sets for result in results if result.sets) else "dev"


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        problem = f"{error.strerror}. Check the path."
    except (RecursionError, ValueError):
        problem = "the file is cut short or not JSON. Run the job again."
    raise InputError.at(path, None, problem)


def _is_published(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        head = file.read(256).replace(b"\0", b"")  # It may have been saved again as UTF-16.
        return b'"format_version"' in head or b'"corpora"' in head
    return False


def _read(path: Path) -> list[Result]:
    record = read_json(path)
    try:
        latest = 1 if path.name in _JOB_FILES else FORMAT_VERSION
        if (version := record["format_version"]) > latest:
            problem = f"its format, {version}, is later than {latest}. Upgrade asrcov."
            raise InputError.at(path, None, problem)
        if version < 2:
            return [_result(path.parent, record, failed=path.name == "failure.json")]
        return [_result(path / name, job, failed="error" in job) for name, job in unpacked(record)]
    except InputError:
        raise
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "a value has the wrong form"
        raise InputError.at(path, None, f"this is damaged: {cause}. Run the job again.") from None


def _result(folder: Path, record: Any, *, failed: bool) -> Result:
    pairs = (override.lstrip("+~").partition("=") for override in record["overrides"])
    given = {key: value for key, _, value in pairs}
    experiment = str(record.get("experiment") or given.get("experiment", ""))
    overrides = {key: value for key, value in given.items() if not _NOT_SETTINGS.match(key)}
    if experiment and not record["system"]:  # Hydra's kind of experiment is one more setting.
        overrides = {"experiment": experiment} | overrides
    config = dict(_dotted(record.get("config") or {} if failed else record["config"], overrides))
    origin = record.get("provenance") or {}
    commit = str(origin.get("commit") or record.get("commit", ""))
    numerics, processor = str(origin.get("numerics", commit)), str(origin.get("processor", ""))
    job = Result(folder, overrides, experiment, str(record["system"] or ""), config)
    swept = {key: list(map(str, values)) for key, values in record.get("swept", {}).items()}
    job = replace(job, commit=commit, numerics=numerics, processor=processor, swept=swept)
    if failed:
        return replace(job, error=" ".join(record["error"].split()) or "No reason was given.")
    sizes = {key: int(record[key]) for key in ("gaussians", "parameters", "multiply_adds")}
    seconds = float(sum(record["seconds"].values()))
    return replace(
        job,
        data=str(origin.get("corpus_hash", "")),
        warnings=tuple(map(str, record.get("warnings", ()))),
        figures={**sizes, "seconds": seconds, **_figures(record, _JOB_FIGURES)},
        iterations={
            stage: [{k: v for k, v in step.items() if type(v) in (int, float)} for step in steps]
            for stage, steps in record["iterations"].items()
        },
        sets={name: _set_score(scores) for name, scores in record["sets"].items()},
    )


def _dotted(
    config: Mapping[str, Any], overrides: Mapping[str, str], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Yield each setting. A list is given as text, so that it can be a table's label."""
    for name, value in config.items():
        if _NOT_SETTINGS.match(key := prefix + name):
            continue
        if isinstance(value, dict):
            if "name" in value:  # A user's own file of a group may give another choice's name.
                chosen = overrides.get(key, "")
                yield key, chosen if re.fullmatch(r"[\w./-]+", chosen) else str(value["name"])
            yield from _dotted({k: value[k] for k in value if k != "name"}, overrides, f"{key}.")
        elif isinstance(value, list):
            yield key, json.dumps(value, separators=(",", ":"), ensure_ascii=False)
        else:
            yield key, value


def _figures(record: Any, types: Mapping[str, type]) -> dict[str, float]:
    return {key: kind(record[key]) for key, kind in types.items() if record.get(key) is not None}


def _set_score(record: Any) -> SetScore:
    groups = record["groups"]
    words, errors = (
        dict(zip(map(str, groups["names"]), map(int, groups[key]), strict=True))
        for key in ("words", "errors")
    )
    figures = _figures(record, _SET_FIGURES)
    metric = "CER" if record.get("metric") == "CER" else "WER"
    return SetScore(float(record["wer"]), figures, str(groups["unit"]), words, errors, metric)


def _placed(result: Result, sibling: Result | None) -> Result:
    """Give a failed job that left no config the experiment and corpus of a job beside it."""
    if not (result.error and sibling) or result.config:
        return result
    config = {"corpus": result.setting("corpus") or sibling.setting("corpus")}
    experiment = result.experiment or (sibling.experiment if result.system else "")
    return replace(result, experiment=experiment, config=config)


# Jobs that differ only in their seed are one system, whose figures are their means.

NO_EFFECT_ON_RESULTS = ("executor", "workers", "save_model")


def over_seeds(results: Sequence[Result]) -> list[Result]:
    """Return the results, with each system's jobs replaced by their mean."""
    systems: list[list[Result]] = []
    alike: dict[str, list[list[Result]]] = {}
    for job in results:
        typed = sorted(_settings(job, job.overrides).items())
        candidates = alike.setdefault(repr((job.experiment, job.system, typed)), [])
        jobs = next((c for c in candidates if all(_repeats(job, other) for other in c)), [])
        if not jobs:
            candidates.append(jobs)
            systems.append(jobs)
        jobs.append(job)
    return [_mean(jobs) if jobs[1:] else jobs[0] for jobs in systems]


def _settings(job: Result, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return what makes a system: not its seed, a copy of that, or where it was computed."""
    return {
        key: value
        for key, value in values.items()
        if key.partition(".")[0] not in ("seed", *NO_EFFECT_ON_RESULTS)
        if "${seed}" not in job.overrides.get(key, "") or values is job.overrides
    }


def _repeats(a: Result, b: Result) -> bool:
    if (a.setting("seed") or "0") == (b.setting("seed") or "0"):
        return False
    if a.error or b.error:
        return True
    words_a, words_b = ({name: s.words for name, s in job.sets.items()} for job in (a, b))
    alike = (a.numerics, a.data, words_a) == (b.numerics, b.data, words_b)
    return alike and _settings(a, a.config) == _settings(b, b.config)


def _mean(jobs: list[Result]) -> Result:
    """Return the means. Training curves, the folder and each group's errors are one job's."""
    finished = [job for job in jobs if not job.error] or jobs
    first = finished[0]
    sets = {
        name: replace(
            score,
            wer=fmean(job.sets[name].wer for job in finished),
            figures=_means([job.sets[name].figures for job in finished]),
        )
        for name, score in first.sets.items()
    }
    seeds = ",".join(job.setting("seed") or "0" for job in jobs)
    return replace(
        first,
        overrides={**first.overrides, "seed": seeds},
        figures=_means([job.figures for job in finished]),
        sets=sets,
        repeats=tuple(jobs),
    )


def _means(figures: list[Mapping[str, float]]) -> dict[str, float]:
    """Return the mean of each figure that all have. A count stays whole."""
    means = {k: fmean(f[k] for f in figures) for k in figures[0] if all(k in f for f in figures)}
    return {k: round(v) if isinstance(figures[0][k], int) else v for k, v in means.items()}
