"""The files that jobs leave: result.json, or failure.json."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from asrcov.base.errors import InputError
from asrcov.base.text import read_lines

FORMAT_VERSION = 1

_NOT_SETTINGS = re.compile(r"(out_dir|experiment|hydra\b.*)$")


@dataclass(frozen=True)
class SetScore:
    """One system's errors on one set."""

    wer: float
    log_likelihood: float | None
    """Per frame."""
    unit: str
    """What a group is: a speaker, or an utterance."""
    words: Mapping[str, int]
    """By group, as `errors` is."""
    errors: Mapping[str, int]


@dataclass(frozen=True, eq=False)
class Result:
    """One job. A failed one has an `error` and no sets."""

    folder: Path
    overrides: Mapping[str, str]
    experiment: str
    system: str
    error: str = ""
    config: Mapping[str, Any] = field(default_factory=dict)
    gaussians: int = 0
    parameters: int = 0
    multiply_adds: int = 0
    seconds: float = 0.0
    iterations: Mapping[str, Sequence[Mapping[str, float]]] = field(default_factory=dict)
    sets: Mapping[str, SetScore] = field(default_factory=dict)

    def setting(self, key: str) -> str:
        """Return the value of a dotted key, a group's being its name, or "" if it has none."""
        if key in self.overrides:
            return self.overrides[key]
        value: Any = self.config
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        value = value.get("name") if isinstance(value, dict) else value
        if value is None or isinstance(value, str):
            return value or ""
        return json.dumps(value, separators=(",", ":"))


def read_results(folders: Iterable[Path | str]) -> list[Result]:
    """Read every job's result at or below these folders, in the order of their paths."""
    results: dict[Path, Result] = {}
    for folder in map(Path, folders):
        if not (paths := result_files(folder)):
            problem = "there is no result.json in it or below it. Give the out_dir of a run."
            raise InputError.at(folder, None, problem)
        results |= {path.resolve(): _read(path) for path in paths}
    return [_placed(result, results.values()) for result in results.values()]


def result_files(folder: Path) -> list[Path]:
    """Return each job's file. Of a job that has both failed and finished, the later counts."""
    if folder.is_file():
        return [folder]
    paths = [*folder.rglob("failure.json"), *folder.rglob("result.json")]
    latest = {path.parent: path for path in sorted(paths, key=lambda p: p.stat().st_mtime_ns)}
    return sorted(latest.values(), key=_natural_order)


def varying_keys(results: Sequence[Result]) -> list[str]:
    """Return the overridden keys whose values differ among these results."""
    keys = dict.fromkeys(key for result in results for key in result.overrides)
    return [key for key in keys if len({result.setting(key) for result in results}) > 1]


def scored_set(results: Iterable[Result]) -> str:
    """Return the set to report: test, unless a finished job was scored on dev alone."""
    return "test" if all("test" in result.sets for result in results if result.sets) else "dev"


def read_json(path: Path) -> Any:
    try:
        return json.loads("\n".join(line for _, line in read_lines(path, verbatim=True)))
    except (json.JSONDecodeError, RecursionError):
        raise InputError.at(
            path, None, "the file is cut short or not JSON. Run the job again."
        ) from None


def _read(path: Path) -> Result:
    record = read_json(path)
    try:
        if (version := record["format_version"]) > FORMAT_VERSION:
            problem = f"its format, {version}, is later than {FORMAT_VERSION}. Upgrade asrcov."
            raise InputError.at(path, None, problem)
        return _result(path, record)
    except InputError:
        raise
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "a value has the wrong form"
        raise InputError.at(path, None, f"this is damaged: {cause}. Run the job again.") from None


def _result(path: Path, record: Any) -> Result:
    pairs = (override.lstrip("+~").partition("=") for override in record["overrides"])
    overrides = {key: value for key, _, value in pairs}
    job = Result(
        path.parent,
        {key: value for key, value in overrides.items() if not _NOT_SETTINGS.match(key)},
        str(record.get("experiment") or overrides.get("experiment", "")),
        str(record["system"] or ""),
    )
    if path.name == "failure.json":
        return replace(job, error=" ".join(record["error"].split()) or "No reason was given.")
    return replace(
        job,
        config=dict(record["config"]),
        gaussians=int(record["gaussians"]),
        parameters=int(record["parameters"]),
        multiply_adds=int(record["multiply_adds"]),
        seconds=float(sum(record["seconds"].values())),
        iterations={
            stage: [{k: v for k, v in step.items() if isinstance(v, int | float)} for step in steps]
            for stage, steps in record["iterations"].items()
        },
        sets={name: _set_score(scores) for name, scores in record["sets"].items()},
    )


def _set_score(record: Any) -> SetScore:
    groups, log_likelihood = record["groups"], record["log_likelihood"]
    words, errors = (
        dict(zip(map(str, groups["names"]), map(int, groups[key]), strict=True))
        for key in ("words", "errors")
    )
    log_likelihood = None if log_likelihood is None else float(log_likelihood)
    return SetScore(float(record["wer"]), log_likelihood, str(groups["unit"]), words, errors)


def _placed(result: Result, others: Iterable[Result]) -> Result:
    """Give a failed job, which has no config, the experiment and corpus of the jobs beside it."""
    if not result.error:
        return result
    siblings = [r for r in others if not r.error and r.folder.parent == result.folder.parent]
    if not siblings:
        return result
    config = {"corpus": siblings[0].config.get("corpus")}
    experiment = result.experiment or (siblings[0].experiment if result.system else "")
    return replace(result, experiment=experiment, config=config)


def _natural_order(path: Path) -> list[str | int]:
    return [
        int(s) if index % 2 else s for index, s in enumerate(re.split(r"(\d+)", str(path.parent)))
    ]
