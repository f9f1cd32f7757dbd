"""A WER with its interval, for one system or a weighted average of several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from asrcov.results.load import Result

Counts = tuple[tuple[int, ...], ...]
"""(sets, groups). A group that several sets share is one column, so it is resampled as one."""


@dataclass(frozen=True)
class Estimate:
    seeds: tuple[str, ...]
    groups: tuple[str, ...]
    errors: tuple[Counts, ...]
    """For each seed."""
    words: Counts
    weights: tuple[float, ...]

    @staticmethod
    def of(weights: dict[Result, float], set_name: str) -> "Estimate | None":
        """Return the weighted average of these systems, or None if one lacks the set.

        It is over the seeds that they share, unless each has only one.
        """
        if any(set_name not in result.sets for result in weights):
            return None
        systems = [result.by_seed for result in weights]
        jobs = {s: [system[s] for system in systems] for s in _common([*map(tuple, systems)])}
        if not jobs and any(len(system) > 1 for system in systems):
            return None
        jobs = jobs or {"": list(weights)}
        words = [result.sets[set_name].words for result in weights]
        groups = tuple(sorted({group for counts in words for group in counts}))
        errors = ([job.sets[set_name].errors for job in row] for row in jobs.values())
        *errors_by_seed, table = (
            tuple(tuple(counts.get(group, 0) for group in groups) for counts in sets)
            for sets in (*errors, words)
        )
        return Estimate(tuple(jobs), groups, tuple(errors_by_seed), table, tuple(weights.values()))

    @property
    def wer(self) -> float:
        """The mean over the seeds."""
        total = sum(
            weight * sum(errors) / max(sum(words), 1)
            for sets in self.errors
            for weight, errors, words in zip(self.weights, sets, self.words, strict=True)
        )
        return 100 * total / (sum(self.weights) * len(self.seeds))

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval, which one group cannot give."""
        return _interval(self) if len(self.groups) > 1 else None


def paired(estimates: Sequence[Estimate]) -> list[Estimate] | None:
    """Return these with the seeds that they share, or None if no paired test can compare them."""
    if len({(e.groups, e.words, e.weights) for e in estimates}) > 1:
        return None
    if all(len(estimate.seeds) == 1 for estimate in estimates):
        return list(estimates)
    if not (seeds := _common([estimate.seeds for estimate in estimates])):
        return None
    return [
        replace(e, seeds=seeds, errors=tuple(e.errors[e.seeds.index(seed)] for seed in seeds))
        for e in estimates
    ]


def _common(seeds: list[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(seed for seed in seeds[0] if all(seed in others for others in seeds))


@cache
def _interval(estimate: Estimate) -> tuple[float, float]:
    # Scoring loads the compiler, which listing or starting an experiment can spare.
    from asrcov.scoring import bootstrap_interval

    # With many groups, resamples cost more and the interval's ends lie less far into the tails.
    samples = 5000 if len(estimate.groups) <= 100 else 1000
    return bootstrap_interval(estimate.errors, estimate.words, estimate.weights, samples=samples)
