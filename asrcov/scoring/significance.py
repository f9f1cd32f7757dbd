"""How far a word error rate, or a difference between two, can be trusted.

Counts come per group: a speaker, or whatever else is sampled independently. They are (groups,) for
one test set, or (sets, groups) for an average of the sets' rates, weighted by `weights` or else
equally. A group is one column in every set, with no words where it is absent, so that noisy copies
of the same speech are not mistaken for independent evidence.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from asrcov.base.arrays import Floats
from asrcov.base.errors import InputError, counted

Verdict = Literal["confirmed", "contradicted", "inconclusive"]

LEAST_SPEAKERS = 8
"""With fewer, the groups are utterances."""


@dataclass(frozen=True)
class PairedTest:
    """A's WER minus B's in points, its confidence interval, and the two-sided p-value."""

    difference: float
    low: float
    high: float
    p_value: float


def bootstrap_interval(
    errors: ArrayLike,
    words: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
    samples: int = 5000,
    seed: int = 0,
) -> tuple[float, float]:
    """Return an interval for the WER in percent, by resampling groups. One group gives (0, inf)."""
    from scipy.special import ndtr

    (errors,), words, weights = _tables([errors], words, weights)
    groups = words.shape[1]
    if groups < 2:
        return 0.0, math.inf
    observed = _set_rates(errors, words)
    small = samples * groups <= 2**22 and isinstance(seed, int)
    blocks = (_kept_draws if small else _draws)(groups, samples, seed)
    rates = np.concatenate(
        [_average_rates(errors @ draws, words @ draws, observed, weights) for draws in blocks]
    )
    # Plain percentiles are too narrow for few groups. These stretch to Student's interval.
    tail = ndtr(-math.sqrt(groups / (groups - 1)) * _critical_value(groups, confidence))
    low, high = np.quantile(rates, [tail, 1 - tail])
    return float(low), float(high)


def paired_test(
    errors_a: ArrayLike,
    errors_b: ArrayLike,
    words: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
) -> PairedTest:
    """Compare two systems on the same groups: Student's t with a jackknife's standard error.

    Unlike a paired bootstrap, this keeps its level with a handful of groups of unequal size.
    """
    from scipy.special import stdtr

    (errors_a, errors_b), words, weights = _tables([errors_a, errors_b], words, weights)
    excess, groups = errors_a - errors_b, words.shape[1]
    rates = _set_rates(excess, words)
    difference = float(weights @ rates)
    if groups < 2:
        return PairedTest(difference, -math.inf, math.inf, 1.0)
    left_out = _average_rates(
        excess.sum(1, keepdims=True) - excess, words.sum(1, keepdims=True) - words, rates, weights
    )
    # Counts are whole numbers, so groups that agree exactly still leave one error of doubt.
    one_error = 100 * (weights / np.maximum(words.sum(1), 1)).max()
    standard_error = float(max(math.sqrt((groups - 1) * left_out.var()), one_error))
    reach = _critical_value(groups, confidence) * standard_error
    p_value = float(2 * stdtr(groups - 1, -abs(difference) / standard_error))
    return PairedTest(difference, difference - reach, difference + reach, p_value)


def verdict(
    errors_a: ArrayLike,
    errors_b: ArrayLike,
    words: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    claim: str = "better",
    margin: float = 0.0,
    relative_margin: float = 0.0,
    confidence: float = 0.95,
) -> Verdict:
    """Judge the claim that A is "better" than B by over a margin, or "equal" to it within one.

    The margin is `margin` points plus `relative_margin` (0.05 for 5%) of B's WER. A claim is
    confirmed if the whole confidence interval agrees with it, and contradicted if none of it does.
    """
    if claim not in ("better", "equal"):
        raise InputError(f'There is no claim "{claim}". Choose better or equal.')
    if not (margin >= 0 and 0 <= relative_margin < 1):
        raise InputError("A margin cannot be negative, and a relative one is a fraction below 1.")
    if claim == "equal" and not (margin or relative_margin):
        raise InputError("No test can show exact equality. Give the claim a margin.")

    def against(scale: float) -> PairedTest:
        scaled = scale * np.asarray(errors_b)
        return paired_test(errors_a, scaled, words, weights, confidence=confidence)

    floor = against(1 - relative_margin)
    if claim == "better":
        holds, fails = floor.high < -margin, floor.low > -margin
    else:
        ceiling = against(1 + relative_margin)
        holds = floor.low > -margin and ceiling.high < margin
        fails = floor.high < -margin or ceiling.low > margin
    return "confirmed" if holds else "contradicted" if fails else "inconclusive"


def _draws(groups: int, samples: int, seed: int) -> Iterable[Floats]:
    """Yield how often each resample takes each group, in blocks of (groups, resamples)."""
    random = np.random.default_rng(seed)
    for block in np.array_split(np.empty(samples), 1 + samples * groups // 2**21):
        yield random.multinomial(groups, np.full(groups, 1 / groups), len(block)).T.astype(float)


@lru_cache(maxsize=16)
def _kept_draws(groups: int, samples: int, seed: int) -> Iterable[Floats]:
    """Drawing is nearly all the cost, and the jobs of a sweep all draw the same."""
    return tuple(_draws(groups, samples, seed))


def _tables(
    errors: list[ArrayLike], words: ArrayLike, weights: ArrayLike | None
) -> tuple[list[Floats], Floats, Floats]:
    """Return each system's errors and the words as (sets, groups), and weights that sum to one."""
    *tables, words = (np.atleast_2d(np.asarray(counts, float)) for counts in (*errors, words))
    weights = np.ones(len(words)) if weights is None else np.asarray(weights, float)
    if words.ndim != 2 or any(table.shape != words.shape for table in tables):
        raise InputError("The counts cover different groups. Score each system on the same set.")
    if weights.shape != (len(words),) or not (weights.sum() > 0 and weights.min() >= 0):
        wanted = counted(len(words), "weight")
        raise InputError(f"Give {wanted}, one a test set: none negative, not all zero.")
    return tables, words, weights / weights.sum()


def _set_rates(errors: Floats, words: Floats) -> Floats:
    rates: Floats = 100 * errors.sum(1) / np.maximum(words.sum(1), 1)
    return rates


def _average_rates(errors: Floats, words: Floats, observed: Floats, weights: Floats) -> Floats:
    """Average (sets, resamples) over sets. A resample that misses a set keeps its observed rate."""
    return weights @ np.where(words > 0, 100 * errors / np.maximum(words, 1), observed[:, None])


def _critical_value(groups: int, confidence: float) -> float:
    from scipy.special import stdtrit

    if not 0 < confidence < 1:
        raise InputError(f"The confidence is {confidence}. Give a fraction, such as 0.95.")
    return float(stdtrit(groups - 1, (1 + confidence) / 2))
