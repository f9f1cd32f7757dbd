"""Error rates with their intervals, and paired comparisons between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

import numpy as np

from asrcov.results.load import Result
from asrcov.sweep.grid import Claim

Name = TypeVar("Name")

Counts = tuple[tuple[int, ...], ...]
"""(sets, groups). A group that several sets share is one column, so it is resampled as one."""

_LEVEL = 0.05
_ANY_GAIN = Claim("", "better", (), ())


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


@dataclass(frozen=True)
class Comparison:
    """System A against B. The p-value and the interval have the same correction."""

    gain: tuple[float, float, float] | None
    """1 − A/B, and the ends of its interval."""
    p_value: float
    holds: bool
    """Whether the figures lean toward the claim."""
    seeds: int
    unpaired: bool
    """Whether a seed is left out because only one of the systems has it."""

    @property
    def significant(self) -> bool:
        return self.p_value < _LEVEL

    @property
    def unbounded(self) -> bool:
        return bool(self.gain and np.isinf(self.gain[1:]).all())

    @property
    def direction(self) -> str:
        return "not shown" if not self.significant else "confirmed" if self.holds else "reversed"

    def size(self, theirs: float | None) -> str:
        """Set our gain beside a paper's, which is taken as exact."""
        if not (self.gain and theirs and theirs > 0) or self.unbounded:
            return ""
        _, low, high = self.gain
        return "smaller" if high < theirs else "larger" if low > theirs else "compatible"


def compare(
    family: Mapping[Name, Sequence[Estimate | None]], claims: Mapping[Name, Claim] | None = None
) -> dict[Name, Comparison]:
    """Test each A against its B, if they can be paired, with Holm's correction over them all.

    An interval has the level at which Holm's procedure tested it, or at which it stopped.
    """
    from asrcov.scoring.significance import bound_test, holm, margin_bounds, relative_gain

    tests = {}
    for name, given in family.items():
        if not (all(given) and (estimates := paired([each for each in given if each]))):
            continue
        claim, shared = (claims or {}).get(name, _ANY_GAIN), estimates[0]
        a, b, *baseline = (np.array(estimate.errors, float) for estimate in estimates)
        if baseline:  # The margin is half of B's gain over it.
            bounds = [b - (baseline[0] - b) / 2, b + (baseline[0] - b) / 2]
        else:
            bounds = margin_bounds(b, shared.words, claim.kind, claim.margin, claim.relative_margin)
        tests[name] = *bound_test(a, bounds, shared.words, shared.weights), a, b, shared
    order, found = sorted(tests, key=lambda name: tests[name][1]), {}
    p_values, rejected = holm([tests[name][1] for name in order]) if order else [], 0
    for name, p_value in zip(order, p_values, strict=True):
        leaning, _, a, b, shared = tests[name]
        confidence = 1 - _LEVEL / (len(order) - rejected)
        gain = relative_gain(a, b, shared.words, shared.weights, confidence)
        unpaired = any(each and len(each.seeds) > len(a) for each in family[name])
        found[name] = Comparison(gain, p_value, leaning == "confirmed", len(a), unpaired)
        rejected += p_value < _LEVEL
    return {name: found[name] for name in tests}
