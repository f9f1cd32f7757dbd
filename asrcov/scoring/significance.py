"""How far a word error rate, or a difference between two, can be trusted.

Counts come per group: a speaker, or whatever else is sampled independently. They are (groups,) for
one test set, or (sets, groups) for an average of the sets' rates, weighted by `weights` or else
equally. A group is one column in every set, with no words where it is absent, so that noisy copies
of the same speech are not mistaken for independent evidence.

Errors may have one more axis than words, in front, for the seeds of training. Figures are then of
the mean over seeds, and intervals and tests cover the seeds as well as the groups.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from asrcov.base import Floats, InputError, counted

Verdict = Literal["confirmed", "contradicted", "inconclusive"]

LEAST_SPEAKERS = 8
"""With fewer, the groups are utterances."""
_FIELLER_STEPS = 200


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
    by_seed, errors = errors, errors.mean(0)
    observed = _set_rates(errors, words)
    small = samples * groups <= 2**22 and isinstance(seed, int)
    blocks = (_kept_draws if small else _draws)(groups, samples, seed)
    rates = np.concatenate(
        [_average_rates(errors @ draws, words @ draws, observed, weights) for draws in blocks]
    )
    # Plain percentiles are too narrow for few groups. These stretch to Student's interval.
    tail = ndtr(-math.sqrt(groups / (groups - 1)) * _critical_value(groups - 1, confidence))
    low, high = np.quantile(rates, [tail, 1 - tail])
    if len(by_seed) > 1:  # Each arm grows by as much as the seeds widen Student's interval.
        both, alone = (_test(e, words, weights, confidence) for e in (by_seed, errors[None]))
        wer, reach = both.difference, both.high - both.difference
        extra = math.sqrt(max(reach**2 - (alone.high - wer) ** 2, 0))
        low, high = max(wer - math.hypot(wer - low, extra), 0), wer + math.hypot(high - wer, extra)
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
    With several seeds, each of A's is paired with the one of B's in the same place.
    """
    (errors_a, errors_b), words, weights = _tables([errors_a, errors_b], words, weights)
    return _test(errors_a - errors_b, words, weights, confidence)


def relative_gain(
    errors_a: ArrayLike,
    errors_b: ArrayLike,
    words: ArrayLike,
    weights: ArrayLike | None = None,
    confidence: float = 0.95,
) -> tuple[float, float, float] | None:
    """Return 1 − A/B and the ends of its interval, or None if B makes no error.

    The interval holds each ratio r for which a paired test cannot tell A from rB (Fieller 1954).
    So it excludes zero exactly when the test of A against B is significant.
    """
    (errors_a, errors_b), words, weights = _tables([errors_a, errors_b], words, weights)
    a, b = (float(weights @ _set_rates(errors.mean(0), words)) for errors in (errors_a, errors_b))

    def end(side: int) -> float:
        ratio = a / b
        for _ in range(_FIELLER_STEPS):
            test, before = _test(errors_a - ratio * errors_b, words, weights, confidence), ratio
            ratio = (a + side * (test.high - test.difference)) / b
            if not 1e-7 < abs(ratio - before) < 1e3:
                break
        return ratio if abs(ratio - before) < 1e-4 else side * math.inf  # B itself is in doubt.

    return (1 - a / b, 1 - end(1), 1 - end(-1)) if b else None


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

    bounds = margin_bounds(errors_b, words, claim, margin, relative_margin)
    leaning, p_value = bound_test(errors_a, bounds, words, weights, confidence=confidence)
    return leaning if p_value < 1 - confidence else "inconclusive"


def margin_bounds(
    errors_b: ArrayLike, words: ArrayLike, claim: str, margin: float, relative_margin: float
) -> list[Floats]:
    """Return B's errors less a margin and, for a claim of equality, plus it."""
    errors = np.asarray(errors_b, float)
    (table,), words, _ = _tables([errors], words, None)
    reach = (relative_margin * table + margin / 100 * words).reshape(errors.shape)
    return [errors - reach, errors + reach] if claim == "equal" else [errors - reach]


def bound_test(
    errors: ArrayLike,
    bounds: Sequence[ArrayLike],
    words: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
) -> tuple[Verdict, float]:
    """Test the claim that a WER is below one bound, or between two. Bounds are counts of errors.

    Return the verdict that the figures lean to, and the two-sided p-value of the nearest bound.
    """
    tests = [paired_test(errors, bound, words, weights, confidence=confidence) for bound in bounds]
    holds = sum(test.difference < 0 for test in tests) == 1
    return "confirmed" if holds else "contradicted", max(test.p_value for test in tests)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return p-values that allow for their number (Holm 1979): p̃_i = max_{j≤i} (n − j + 1) p_j."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return [min(float(p_value), 1.0) for p_value in adjusted[np.argsort(order)]]


def _test(excess: Floats, words: Floats, weights: Floats, confidence: float) -> PairedTest:
    """Test whether the rate of `excess`, which is (seeds, sets, groups), differs from zero.

    Seeds and groups are crossed. The variance is u + v, where u is the jackknife's over the groups
    of the seeds' mean, and v is that of the mean of the seeds' rates. It has Satterthwaite's
    (u + v)² / (u² / (groups − 1) + v² / (seeds − 1)) degrees of freedom. This is Clark's min F′
    (1973). It counts the interaction twice, which offsets how little a few seeds tell of v.
    """
    from scipy.special import stdtr

    seeds, _, groups = excess.shape
    mean = excess.mean(0)
    rates = _set_rates(mean, words)
    difference = float(weights @ rates)
    if groups < 2:
        return PairedTest(difference, -math.inf, math.inf, 1.0)
    left_out = _average_rates(
        mean.sum(1, keepdims=True) - mean, words.sum(1, keepdims=True) - words, rates, weights
    )
    # Counts are whole numbers, so groups that agree exactly still leave one error of doubt.
    one_error = 100 * (weights / np.maximum(words.sum(1), 1)).max()
    variance, freedom = float(max((groups - 1) * left_out.var(), one_error**2)), groups - 1.0
    if seeds > 1:
        by_seed = float((_set_rates(excess, words) @ weights).var(ddof=1)) / seeds
        shares = variance**2 / freedom + by_seed**2 / (seeds - 1)
        variance += by_seed
        freedom = variance**2 / shares
    reach = _critical_value(freedom, confidence) * math.sqrt(variance)
    p_value = float(2 * stdtr(freedom, -abs(difference) / math.sqrt(variance)))
    return PairedTest(difference, difference - reach, difference + reach, p_value)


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
    """Return errors as (seeds, sets, groups), words as (sets, groups), and weights of sum 1."""
    given = np.asarray(words, float)
    words, tables = np.atleast_2d(given), []
    for table in (np.asarray(counts, float) for counts in errors):
        fits = np.atleast_2d(table).shape == words.shape or table.shape[1:] == given.shape
        if words.ndim != 2 or not fits:
            problem = "The counts cover different groups. Score each system on the same set."
            raise InputError(problem)
        tables.append(table.reshape(len(table) if table.ndim > given.ndim else 1, *words.shape))
    if len({len(table) for table in tables}) > 1 or not len(tables[0]):
        raise InputError("The counts cover different seeds. Give each system the same ones.")
    weights = np.ones(len(words)) if weights is None else np.asarray(weights, float)
    if weights.shape != (len(words),) or not (weights.sum() > 0 and weights.min() >= 0):
        wanted = counted(len(words), "weight")
        raise InputError(f"Give {wanted}, one a test set: none negative, not all zero.")
    return tables, words, weights / weights.sum()


def _set_rates(errors: Floats, words: Floats) -> Floats:
    rates: Floats = 100 * errors.sum(-1) / np.maximum(words.sum(1), 1)
    return rates


def _average_rates(errors: Floats, words: Floats, observed: Floats, weights: Floats) -> Floats:
    """Average (sets, resamples) over sets. A resample that misses a set keeps its observed rate."""
    return weights @ np.where(words > 0, 100 * errors / np.maximum(words, 1), observed[:, None])


def _critical_value(freedom: float, confidence: float) -> float:
    from scipy.special import stdtrit

    if not 0 < confidence < 1:
        raise InputError(f"The confidence is {confidence}. Give a fraction, such as 0.95.")
    return float(stdtrit(freedom, (1 + confidence) / 2))
