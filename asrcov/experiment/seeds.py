"""Jobs that differ only in their seed are one system, whose figures are their means."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from asrcov.experiment.results import Result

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
    alike = a.numerics == b.numerics and words_a == words_b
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
