"""A WER with its interval, for one system or a weighted average of several, and comparisons."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from asrcov.experiment.grid import Claim
from asrcov.experiment.results import Result, SetScore

if TYPE_CHECKING:  # Scoring loads the compiler, which listing or starting an experiment can spare.
    from asrcov.scoring import PairedTest, Verdict

Counts = tuple[tuple[int, ...], ...]
"""(sets, groups). A group that several sets share is one column, so it is resampled as one."""


@dataclass(frozen=True)
class Estimate:
    wer: float
    groups: tuple[str, ...]
    errors: Counts
    words: Counts
    weights: tuple[float, ...]

    @staticmethod
    def of(weights: dict[Result, float], set_name: str) -> "Estimate | None":
        """Return the weighted average over these jobs, or None if one lacks the set."""
        if any(set_name not in result.sets for result in weights):
            return None
        scores: list[SetScore] = [result.sets[set_name] for result in weights]
        groups = tuple(sorted({group for score in scores for group in score.words}))
        total = sum(weights.values())
        return Estimate(
            sum(w * s.wer for w, s in zip(weights.values(), scores, strict=True)) / total,
            groups,
            tuple(tuple(score.errors.get(group, 0) for group in groups) for score in scores),
            tuple(tuple(score.words.get(group, 0) for group in groups) for score in scores),
            tuple(weights.values()),
        )

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval, which one group cannot give."""
        return _interval(self) if len(self.groups) > 1 else None

    def pairs_with(self, other: "Estimate") -> bool:
        """Return whether both were scored on the same words, as a paired test needs."""
        return (self.groups, self.words, self.weights) == (other.groups, other.words, other.weights)


def judge(claim: Claim, a: Estimate, b: Estimate) -> "tuple[PairedTest, Verdict]":
    from asrcov.scoring import paired_test, verdict

    counts = a.errors, b.errors, a.words, a.weights
    return paired_test(*counts), verdict(
        *counts, claim=claim.kind, margin=claim.margin, relative_margin=claim.relative_margin
    )


@cache
def _interval(estimate: Estimate) -> tuple[float, float]:
    from asrcov.scoring import bootstrap_interval

    # With many groups, resamples cost more and the interval's ends lie less far into the tails.
    samples = 5000 if len(estimate.groups) <= 100 else 1000
    return bootstrap_interval(estimate.errors, estimate.words, estimate.weights, samples=samples)
