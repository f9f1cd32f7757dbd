import math
from itertools import takewhile

import numpy as np
import pytest
from scipy import stats

from asrcov.base import InputError
from asrcov.scoring import bootstrap_interval, paired_test, verdict
from asrcov.scoring.significance import holm, relative_gain


def simulate(random, groups, scale=1.0):
    """Speakers differ in size and difficulty, and each suits one system. B's true WER is 20%."""
    words = random.lognormal(6, 0.5, groups).astype(int)
    difficulty = random.beta(8, 32, groups)
    a, b = difficulty * random.uniform(0.8, 1.2, (2, groups))
    return random.binomial(words, scale * a), random.binomial(words, b), words


@pytest.mark.parametrize("groups", [5, 10, 30])
def test_false_positives_are_near_the_level(groups):
    random = np.random.default_rng(groups)
    p_values = np.array([paired_test(*simulate(random, groups)).p_value for _ in range(2000)])
    assert 0.03 < np.mean(p_values < 0.05) < 0.065


def test_the_level_holds_for_an_average_over_sets_with_their_own_speakers():
    random = np.random.default_rng(0)
    member = np.arange(20) // 10 == np.arange(2)[:, None]
    tables = ([member * counts for counts in simulate(random, 20)] for _ in range(2000))
    assert 0.03 < np.mean([paired_test(*t, [0.6, 0.4]).p_value < 0.05 for t in tables]) < 0.065


def test_groups_of_one_size_give_students_paired_test():
    a, b = np.random.default_rng(0).poisson([[30], [36]], (2, 12))
    ours, oracle = paired_test(a, b, np.full(12, 200)), stats.ttest_rel(a / 2, b / 2)
    assert ours.p_value == pytest.approx(oracle.pvalue)
    assert (ours.low, ours.high) == pytest.approx(tuple(oracle.confidence_interval()))


def test_intervals_cover_the_true_rate():
    random = np.random.default_rng(0)
    draws = (simulate(random, 10)[1:] for _ in range(600))
    intervals = [bootstrap_interval(errors, words, samples=1000) for errors, words in draws]
    assert 0.92 < np.mean([low < 20 < high for low, high in intervals]) < 0.98


def simulate_seeds(random, seeds, noise, groups=30):
    """As `simulate`, and each training run is off by a share `noise`. A is truly 10% better."""
    words = random.lognormal(6, 0.5, groups).astype(int)
    suited = random.beta(8, 32, groups) * random.uniform(0.9, 1.1, (2, 1, groups))
    luck = random.normal(1, noise, (2, seeds, 1)) * [[[0.9]], [[1]]]
    return *random.binomial(words, suited * luck), words


def coverage(seeds, noise, trials):
    """Return how often the truth is in the intervals of A − B, of the gain and of B, and in the
    one of A − B that would come from the speakers alone."""
    random, hits = np.random.default_rng(seeds), []
    for a, b, words in (simulate_seeds(random, seeds, noise) for _ in range(trials)):
        both, alone = paired_test(a, b, words), paired_test(a.mean(0), b.mean(0), words)
        _, least, most = relative_gain(a, b, words)
        low, high = bootstrap_interval(b, words, samples=1000)
        hits.append(
            [
                both.low < -2 < both.high,
                least < 0.1 < most,
                low < 20 < high,
                alone.low < -2 < alone.high,
            ]
        )
    return np.mean(hits, axis=0)


@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_intervals_cover_seeds_and_speakers(noise):
    *ours, speakers_alone = coverage(3, noise, 400)
    assert all(0.9 < share < 0.99 for share in ours)
    assert (speakers_alone < 0.7) == (noise > 0)


def test_seeds_and_groups_of_one_size_give_min_f():
    a, b = np.random.default_rng(0).poisson([[[30]], [[36]]], (2, 4, 12))
    by_group, by_seed = (stats.ttest_rel(a.mean(i), b.mean(i)).statistic ** 2 for i in (0, 1))
    min_f = by_group * by_seed / (by_group + by_seed)
    freedom = (by_group + by_seed) ** 2 / (by_group**2 / 3 + by_seed**2 / 11)
    assert paired_test(a, b, [200] * 12).p_value == pytest.approx(stats.f.sf(min_f, 1, freedom))


def test_holms_p_values_are_the_least_levels_at_which_his_steps_reject():
    p_values = [0.04, 0.001, 0.7, 0.03, 0.012, 0.6]

    def rejected(level):
        steps = enumerate(sorted(p_values))
        return {p for _, p in takewhile(lambda step: step[1] <= level / (6 - step[0]), steps)}

    for p_value, adjusted in zip(p_values, holm(p_values), strict=True):
        assert p_value not in rejected(adjusted - 1e-9)
        assert adjusted == 1 or p_value in rejected(adjusted + 1e-9)


def test_copies_of_a_test_set_add_no_evidence():
    a, b, words = simulate(np.random.default_rng(0), 10)
    copies = [np.tile(counts, (3, 1)) for counts in (a, b, words)]
    assert paired_test(*copies).p_value == pytest.approx(paired_test(a, b, words).p_value)
    assert bootstrap_interval(*copies[1:]) == pytest.approx(bootstrap_interval(b, words))


def test_sets_count_by_their_weights_and_not_their_words():
    errors, words = [[10, 10], [300, 300]], [[100, 100], [1000, 1000]]
    assert bootstrap_interval(errors, words, [3, 1]) == pytest.approx((15, 15))
    assert paired_test(errors, np.zeros((2, 2)), words, [3, 1]).difference == pytest.approx(15)


@pytest.mark.parametrize(
    ("scale", "groups", "claim", "expected"),
    [
        (0.8, 200, {}, "confirmed"),
        (1.2, 200, {}, "contradicted"),
        (1.0, 200, {}, "inconclusive"),
        (0.8, 200, {"relative_margin": 0.1}, "confirmed"),
        (0.8, 200, {"relative_margin": 0.2}, "inconclusive"),
        (0.8, 200, {"relative_margin": 0.3}, "contradicted"),
        (0.8, 200, {"margin": 6}, "contradicted"),
        (1.0, 200, {"claim": "equal", "margin": 2}, "confirmed"),
        (1.0, 200, {"claim": "equal", "relative_margin": 0.1}, "confirmed"),
        (1.0, 4, {"claim": "equal", "margin": 0.5}, "inconclusive"),
        (0.8, 200, {"claim": "equal", "margin": 2}, "contradicted"),
        (1.2, 200, {"claim": "equal", "relative_margin": 0.1}, "contradicted"),
    ],
)
def test_verdicts(scale, groups, claim, expected):
    assert verdict(*simulate(np.random.default_rng(1), groups, scale), **claim) == expected


def test_too_little_evidence_decides_nothing():
    assert bootstrap_interval([3], [10]) == (0, math.inf)
    assert verdict([0], [9], [10]) == "inconclusive"
    assert verdict([0, 0], [1, 1], [10, 10]) == "inconclusive"
    assert verdict([0, 0], [0, 0], [10, 10], claim="equal", margin=1) == "inconclusive"
    assert paired_test([1, 2], [1, 2], [0, 0]).p_value == 1


@pytest.mark.parametrize(
    "request_",
    [
        {"claim": "equal"},
        {"claim": "nicer"},
        {"relative_margin": 5},
        {"confidence": 95},
        {"weights": [1, 2]},
        {"words": [9, 9, 9]},
        {"errors_a": [[1, 2], [2, 2]]},
    ],
)
def test_impossible_requests_are_refused(request_):
    with pytest.raises(InputError):
        verdict(**{"errors_a": [1, 2], "errors_b": [2, 3], "words": [9, 9]} | request_)
