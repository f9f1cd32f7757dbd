"""Maximum-likelihood training on data from a known HMM."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from asrcov.base import InputError
from asrcov.gaussians import Diagonal
from asrcov.hmm.model import STAYS
from asrcov.methods.mappings.svm import Svm
from asrcov.training import passes
from asrcov.training.pronunciations import with_probabilities
from asrcov.training.reestimation import merge_down
from asrcov.training.shards import sample_utterances
from tests.choices import BACKEND_VARIANTS, BACKENDS, UNSMOOTHED
from tests.training.synthetic import DIMENSION, PAUSES, TREE, corpus, grown, objectives

ML_BACKENDS = [name for name in UNSMOOTHED if name in BACKENDS] + ["full_unsmoothed", "spam_pca"]
ROUNDING = 1e-5


@pytest.mark.parametrize("name", ML_BACKENDS)
@pytest.mark.parametrize("algorithm", ["baum_welch", "viterbi"])
def test_em_never_lowers_the_likelihood(work, name, algorithm):
    backend = BACKEND_VARIANTS[name]
    trained = replace(grown(corpus(work, 100), 2, backend, work), iterations=())
    means = 0.5 * trained.mixtures.gaussians.means  # A poor start, which leaves much to gain.
    trained = trained.with_mixtures(trained.mixtures.with_means(means))
    compiler, full = trained.system.compiler(), backend.full_statistics
    for _ in range(8):
        if algorithm == "viterbi":
            trained = passes.refit(passes.align(trained, work, 1, compiler), backend, work)
        else:
            expectations = passes.baum_welch_expectations(trained, work, compiler, full)
            trained = passes.maximise(trained, expectations, backend)
    assert np.diff(objectives(trained)).min() > -ROUNDING
    assert objectives(trained)[-1] > objectives(trained)[0] + 0.1


def test_the_logged_objective_is_the_log_likelihood_of_the_alignment(work):
    trained = passes.refit(corpus(work), Diagonal(), work)
    gaussians, stay = trained.mixtures.gaussians, trained.system.model.transitions.stay
    total = 0.0
    for shard in trained.shards:
        states, stays = shard.alignment().states, shard.alignment().marks == STAYS
        deviations = np.sqrt(gaussians.variances[states])
        total += norm.logpdf(shard.features(), gaussians.means[states], deviations).sum()
        total += np.log(np.where(stays, stay[states], 1 - stay[states])).sum()
    logged = objectives(passes.refit(trained, Diagonal(), work))[-1]
    assert logged == pytest.approx(total / trained.frames, abs=ROUNDING)


def test_baum_welch_recovers_the_durations(work):
    trained = corpus(work, 300, spread=4)
    sums = passes.baum_welch_expectations(trained, work, trained.system.compiler())
    assert sums.stats.counts.sum() == pytest.approx(trained.frames, rel=1e-4)
    stay = passes.maximise(trained, sums, Diagonal()).system.model.transitions.stay
    assert np.allclose(stay, 0.55, atol=0.06)


def test_pronunciation_and_pause_probabilities_recover_planted_ones(work):
    trained = passes.align(corpus(work, 500, spread=4, longest=4), work)
    system = with_probabilities(trained, work).system
    ways = {"".join(way.phones): way.probability for way in system.lexicon.pronunciations["ab"]}
    assert ways == pytest.approx({"ab": 1, "cb": 1 / 3}, abs=0.07)
    assert {word: system.pauses[word] for word in PAUSES} == pytest.approx(PAUSES, abs=0.06)
    assert system.pauses[""] == pytest.approx((0.1 + 0.6 + 0.3 + 0.3) / 4, abs=0.03)


@pytest.mark.parametrize("size", [len(TREE), 14, 35, 36, 100])
def test_merging_reaches_the_size_asked_for(work, size):
    large = grown(corpus(work, 300), 4, Diagonal(), work)
    assert len(merge_down(large, size, work).mixtures.log_weights) == min(size, 4 * len(TREE))


def test_utterances_that_fit_no_path_are_named_and_all_of_them_is_an_error(work):
    trained = corpus(work, 20)

    def lengthened(shard, count):
        speech = shard.speech()
        transcripts = (("ab",) * 50,) * count + speech.transcripts[count:]
        path = work.folder.write("speech", replace(speech, transcripts=transcripts))
        return replace(shard, speech_file=path)

    some, every = (
        passes.align(replace(trained, shards=[lengthened(s, n) for s in trained.shards]), work)
        for n in (1, 10)
    )
    assert some.unaligned() == ["0-0", "1-0"]
    viterbi = passes.viterbi_expectations(some, work).stats
    baum_welch = passes.baum_welch_expectations(some, work, some.system.compiler()).stats
    assert baum_welch.counts.sum() == pytest.approx(viterbi.counts.sum(), rel=1e-4)
    assert np.isfinite(baum_welch.log_likelihood)
    with pytest.raises(InputError, match="No training utterance fits"):
        passes.refit(every, Diagonal(), work)


@pytest.mark.parametrize("backend", ["diag", "full_unsmoothed"])
@pytest.mark.parametrize("form", range(1, 6))
def test_joint_training_of_a_mapping_never_lowers_the_likelihood(work, form, backend):
    def distort(features, number):
        return features @ (0.3 * np.eye(DIMENSION) + 0.1) + 3 if number % 2 else features

    backend = BACKEND_VARIANTS[backend]
    start = passes.refit(corpus(work, 110, spread=2, distort=distort), backend, work)
    svm = Svm(form=form, environments=2, components=2, iterations=4)
    trained = svm.train_jointly(start, backend, work)
    logged = [objectives(passes.refit(start, backend, work))[-1], *objectives(trained)]
    assert np.diff(logged).min() > -ROUNDING
    assert logged[-1] > logged[0] + 0.1

    jacobian = 0.0
    for shard in start.shards:
        for span in shard.speech().utterances():
            view = trained.system.mapping.view(shard.features()[span])
            jacobian += len(view.features) * view.log_determinant / start.frames
    assert (abs(jacobian) > 0.1) == (form >= 3)
    final = objectives(passes.refit(trained, backend, work))[-1] + jacobian
    assert -ROUNDING < final - logged[-1] < logged[-1] - logged[-2] + 0.05


def test_a_sample_does_not_grow_with_the_number_of_shards(work):
    shards = corpus(work).shards * 100
    assert sum(map(len, sample_utterances(shards, 500))) == pytest.approx(500, rel=0.3)
