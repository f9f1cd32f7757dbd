"""Criteria against sums over every path, and their gradients against finite differences."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import expit, softmax

from asrcov.base import archive
from asrcov.gaussians import Diagonal
from asrcov.hmm import Alignment
from asrcov.language import END, START
from asrcov.methods.backends.full import Full
from asrcov.methods.criteria.mce import Mce
from asrcov.methods.criteria.mmi import Mmi
from asrcov.methods.criteria.mpe import Mpe
from asrcov.methods.mappings.fmpe import Fmpe, FmpeTraining, fmpe_gradient
from asrcov.methods.mappings.svm import Environments, Svm, VectorMapping, mce_gradient
from asrcov.methods.optimizers.ebw import Ebw
from asrcov.pipeline.choices import choice, groups
from asrcov.search import Aligner, Search
from asrcov.training import Stopping, make_lattices
from asrcov.training.discriminative import (
    LatticeObjective,
    chosen_iteration,
    signed_posteriors,
    train_discriminatively,
)
from asrcov.training.optimization import Parameters
from asrcov.training.passes import refit
from asrcov.training.shards import transform
from tests.choices import BACKENDS
from tests.search.systems import lattice_paths, spoken
from tests.training.synthetic import LEXICON, TREE, corpus, grown, objectives, workspace

CRITERIA = {
    "mmi": Mmi(acoustic_scale=0.3),
    "bmmi": Mmi(acoustic_scale=0.3, boost=0.2),
    "mce": Mce(acoustic_scale=0.3, slope=0.5),
    "mpe": Mpe(acoustic_scale=0.3),
    "smbr": Mpe(acoustic_scale=0.3, accuracy="state"),
}
SEARCH = Search(beam=20.0, max_active=1000, lattice_beam=2.5, lm_weight=3.0)
VOCABULARY = (START, END, *sorted(LEXICON.words))

each_criterion = pytest.mark.parametrize("criterion", CRITERIA.values(), ids=CRITERIA)


@pytest.fixture(scope="module")
def task(tmp_path_factory):
    """A system with one Gaussian a state, and its lattices."""
    work = workspace(tmp_path_factory.mktemp("files"))
    trained = refit(corpus(work), Diagonal(), work)
    return trained, make_lattices(trained, SEARCH, work)


@pytest.fixture(scope="module", params=BACKENDS)
def fitted(request, task, tmp_path_factory):
    backend, work = BACKENDS[request.param], workspace(tmp_path_factory.mktemp("fitted"))
    return backend, grown(task[0], 2, backend, work).mixtures


def by_definition(criterion, scores, right, phones, states):
    """Return one utterance's criterion, given its paths' log-probabilities and accuracies."""
    if isinstance(criterion, Mpe):
        return softmax(scores) @ {"phone": phones, "state": states}[criterion.accuracy]
    if isinstance(criterion, Mmi):
        return np.log(softmax(scores - criterion.boost * phones)[right].sum())
    chance = softmax(scores)[right].sum()
    odds = chance / (1 + 1e-6 - chance)
    return 2 / criterion.slope * expit(criterion.slope * np.log(odds))


@each_criterion
def test_lattice_statistics_equal_a_sum_over_paths(task, criterion):
    trained, (path, _) = task
    shard, lattices = trained.shards[0], archive.view(path)
    speech, features, aligned = shard.speech(), shard.features(), shard.alignment().states
    lattice, emissions = lattices.denominator, trained.mixtures.score(features).astype(float)
    value, occupancies = 0.0, np.zeros(emissions.shape)
    for n, (words, span) in enumerate(zip(speech.transcripts, speech.utterances(), strict=True)):
        paths, frames = lattice_paths(lattice, *lattices.ends[n : n + 2]), np.r_[span]
        states = np.array([lattices.states[lattice.alignment(arcs).labels] for arcs in paths])
        stay = trained.system.model.transitions.stay[states]
        moves = np.log(np.where(np.diff(states, append=-1) == 0, stay, 1 - stay))
        scores = criterion.acoustic_scale * (moves + emissions[frames, states]).sum(axis=1)
        scores -= [lattice.graph_costs[arcs].sum() for arcs in paths]
        facts = (
            np.array([spoken(lattice, arcs, VOCABULARY) == words for arcs in paths]),
            (TREE.phones[states] == TREE.phones[aligned[span]]).sum(axis=1),
            (states == aligned[span]).sum(axis=1),
        )
        value += by_definition(criterion, scores, *facts)
        for row, nudge in zip(states, 1e-4 * np.eye(len(paths)), strict=True):
            up, down = (by_definition(criterion, scores + s * nudge, *facts) for s in (1, -1))
            occupancies[frames, row] += (up - down) / 2e-4

    found, signed = signed_posteriors(criterion, trained.mixtures, features, path)
    dense = np.zeros(emissions.shape)
    np.add.at(dense, (signed.frames, signed.gaussians), signed.weights)
    assert found == pytest.approx(value, abs=1e-3)
    assert np.abs(occupancies).sum() > 20
    assert np.allclose(dense, occupancies, atol=1e-4)


def test_a_transcript_that_search_missed_joins_at_its_true_cost(task, work):
    trained, shard = task[0], task[0].shards[0]
    speech, features = shard.speech(), shard.features()
    lattices = archive.view(
        make_lattices(
            trained, Search(beam=99.0, max_active=9999, lattice_beam=0.0, lm_weight=1.0), work
        )[0]
    )
    emissions = lattices.along_arcs(
        trained.mixtures.score(features)[lattices.frames, lattices.states]
    )
    costs = lattices.denominator.graph_costs + lattices.denominator.acoustic_costs - emissions
    right, total = lattices.numerator_paths(costs)[0], lattices.denominator_paths(costs)[0]
    assert (right < total - 0.01).sum() > 3

    said = [(*words, END) for each in trained.shards for words in each.speech().transcripts]
    counts = Counter(word for words in said for word in words)
    aligner = Aligner(trained.system.model, trained.system.compiler())
    for words, span, found in zip(speech.transcripts, speech.utterances(), right, strict=True):
        path = aligner.path(features[span], words)
        prior = sum(np.log(counts[word] / counts.total()) for word in (*words, END))
        assert found == pytest.approx(prior - path.graph_cost - path.acoustic_cost, abs=1e-3)


def directions(gradient, count=2):
    """Yield unit vectors that are random in size, and ascend so that rounding stays small."""
    random = np.random.default_rng(0)
    for _ in range(count):
        direction = np.sign(gradient) * random.exponential(size=gradient.shape) ** 2
        direction += 0.5 * random.normal(size=gradient.shape)
        yield direction / np.linalg.norm(direction)


def assert_is_gradient(gradient, function, step=0.02):
    for direction in directions(gradient):
        slope = (function(step * direction) - function(-step * direction)) / (2 * step)
        assert slope == pytest.approx((gradient * direction).sum(), rel=5e-3)


@each_criterion
def test_the_gradient_matches_finite_differences(task, fitted, criterion, work):
    (trained, files), (backend, mixtures) = task, fitted
    objective = LatticeObjective(criterion, trained.shards, files, backend.full_statistics, work)
    parameters, evaluation = Parameters(mixtures), objective(mixtures)
    origin = np.zeros(len(parameters.owners))
    gradient = evaluation.scale * parameters.gradient(origin, evaluation.difference())
    assert_is_gradient(gradient, lambda change: objective(parameters.mixtures(change)).value)
    assert sum(objective(mixtures, n).value for n in range(2)) == pytest.approx(evaluation.value)


@dataclass(frozen=True, kw_only=True)
class Magnified(Mmi):
    """A user's criterion, in units of its own."""

    def objective(self, lattices, costs):
        value, weights = super().objective(lattices, costs)
        return 50 * value, 50 * weights


@pytest.mark.parametrize(
    ("backend", "criterion"),
    [
        *((backend, Mpe()) for backend in (Diagonal(), Full(tau=0), Full(tau=50.0))),
        (Full(tau="auto"), Mpe()),
        *((Diagonal(), criterion) for criterion in (*CRITERIA.values(), Magnified())),
    ],
    ids=repr,
)
def test_fmpes_whole_gradient_matches_finite_differences(task, backend, criterion, work):
    (start, files), random = task, np.random.default_rng(0)
    fmpe = Fmpe.start(start.shards[0].features(), 3)
    origin = 0.01 * random.normal(size=fmpe.projection.shape)

    def visit(change):
        moved = replace(fmpe, projection=(origin + change).astype(np.float32))
        shards = transform(
            start.shards, lambda s: moved.shifted(s.features(), s.speech().offsets), work
        )
        trained = replace(start, system=replace(start.system, mapping=moved), shards=shards)
        trained = refit(trained, backend, work)
        objective = LatticeObjective(criterion, shards, files, backend.full_statistics, work)
        return trained, objective(trained.mixtures)

    trained, evaluation = visit(0)
    found = fmpe_gradient(trained, start.shards, files, criterion, evaluation, backend, work)
    gradient = evaluation.scale * found.total
    assert_is_gradient(gradient, lambda change: visit(change)[1].value, step=0.005)


@pytest.mark.parametrize("form", range(1, 6))
def test_a_mappings_mce_gradient_matches_finite_differences(task, form, work):
    (trained, files), shard = task, task[0].shards[0]
    utterances = [shard.features()[span] for span in shard.speech().utterances()]
    mapping = VectorMapping.identity(form, Environments.train(utterances, 2, 2))
    origin = 0.2 * np.random.default_rng(0).normal(size=mapping.parameters.shape)

    def visit(change):
        moved = replace(mapping, parameters=origin + change)
        return mce_gradient(moved, trained.mixtures, trained.shards, files, work)

    gradient = Mce().acoustic_scale * visit(0).gradient.total
    assert_is_gradient(gradient, lambda change: visit(change).value)


@each_criterion
def test_training_raises_the_criterion_and_keeps_the_model_that_dev_chose(task, criterion, work):
    (start, files), wers = task, iter([9.0, 8.0, 5.0, 7.0])
    criterion, stopping = replace(criterion, iterations=3), Stopping(lambda system: next(wers))
    trained = train_discriminatively(start, files, criterion, Ebw(), Diagonal(), stopping, work)
    kept = LatticeObjective(criterion, start.shards, files, False, work)(trained.mixtures)
    assert chosen_iteration(trained) == 2
    assert kept.value / kept.frames == pytest.approx(objectives(trained)[2])
    assert objectives(trained)[2] > objectives(trained)[0]


def test_fmpe_training_raises_mpe_and_returns_the_features_of_its_map(task, work):
    start, files = task
    trained = FmpeTraining(iterations=2).train_jointly(start, files, Diagonal(), Stopping(), work)
    kept = LatticeObjective(Mpe(), trained.shards, files, False, work)(trained.mixtures)
    assert kept.value / kept.frames == pytest.approx(objectives(trained)[-1])
    assert objectives(trained)[-1] > objectives(trained)[0] + 0.01


def test_fmpe_raises_the_criterion_that_it_is_given_whatever_its_units(
    task, work, tmp_path_factory
):
    start, files = task
    plain, magnified = (
        FmpeTraining(iterations=1, criterion=criterion).train_jointly(
            start, files, Diagonal(), Stopping(), workspace(tmp_path_factory.mktemp("run"))
        )
        for criterion in (Mmi(boost=0.1), Magnified(boost=0.1))
    )
    kept = LatticeObjective(Mmi(boost=0.1), plain.shards, files, False, work)(plain.mixtures)
    assert kept.value / kept.frames == pytest.approx(objectives(plain)[1])
    assert objectives(plain)[1] > objectives(plain)[0]
    assert objectives(magnified) == pytest.approx(50 * objectives(plain), rel=1e-3)


def test_fmpe_follows_the_runs_criterion_unless_it_has_its_own():
    def used(mapping, criterion):
        (stage,) = mapping.stages(Diagonal(), criterion, [])
        return stage.inputs["self"].criterion

    assert used(FmpeTraining(), None) == used(FmpeTraining(), Mpe(iterations=2)) == Mpe()
    assert used(FmpeTraining(), Magnified(boost=0.3)) == Magnified(boost=0.3)
    for name in groups()["criterion"].keys() - {"ml"}:
        assert used(FmpeTraining(criterion=name), Magnified()) == choice("criterion", name)


def train_model(start, files, stopping, work, iterations=None):
    criterion = Mmi(iterations=iterations)
    return train_discriminatively(start, files, criterion, Ebw(), Diagonal(), stopping, work)


def train_features(start, files, stopping, work, iterations=None):
    fmpe = FmpeTraining(iterations=iterations)
    return fmpe.train_jointly(start, files, Diagonal(), stopping, work)


@pytest.mark.parametrize("train", [train_model, train_features])
def test_training_goes_on_with_new_lattices_while_dev_improves(task, train, tmp_path_factory):
    def run(stopping, folder=None, **keys):
        return train(*task, stopping, workspace(folder or tmp_path_factory.mktemp("run")), **keys)

    def dev(*wers):
        remaining = iter(wers)
        return Stopping(lambda _: next(remaining))

    whole = run(dev(9, 8, 9, 9, 9, 7, 8, 8, 8, 8))
    assert (chosen_iteration(whole), len(whole.iterations)) == (5, 10)
    assert [n for n, note in enumerate(whole.iterations) if "new_lattices" in note] == [5, 9]

    folder = tmp_path_factory.mktemp("killed")
    with pytest.raises(StopIteration):
        run(dev(9, 8, 9, 9, 9, 7), folder)
    resumed, twin = run(dev(8, 8, 8, 8), folder), run(Stopping(iteration=5))
    assert resumed.iterations == whole.iterations
    for other in (resumed, twin):
        assert np.array_equal(other.mixtures.gaussians.means, whole.mixtures.gaussians.means)

    counted = run(dev(9, 8, 7, 6, 5, 4), iterations=5)
    assert not any("new_lattices" in note for note in counted.iterations)
    assert objectives(counted)[:5].tolist() == objectives(whole)[:5].tolist()
    assert objectives(counted)[5] != objectives(whole)[5]


def test_mce_training_of_a_mapping_raises_mce(task, work):
    (start, files), svm = task, Svm(form=5, environments=1, components=2, iterations=1)
    trained = svm.train_mce(svm.train_jointly(start, Diagonal(), work), files, Stopping(), work)
    kept = LatticeObjective(Mce(), trained.shards, files, False, work)(trained.mixtures)
    assert kept.value / kept.frames == pytest.approx(objectives(trained)[-1])
    assert np.diff(objectives(trained)).min() >= 0
    assert objectives(trained)[-1] > objectives(trained)[0]


@each_criterion
def test_a_shard_with_nothing_aligned_adds_nothing(task, criterion, work):
    (trained, files), (first, second) = task, task[0].shards
    shards = [first, second.with_alignment(Alignment.missing(second.frames), work.folder)]
    emptied = make_lattices(replace(trained, shards=shards), SEARCH, work)
    found = LatticeObjective(criterion, shards, emptied, False, work)(trained.mixtures)
    alone = LatticeObjective(criterion, [first], files, False, work)(trained.mixtures)
    assert (found.value, found.frames) == (alone.value, alone.frames)
    assert np.array_equal(found.difference().sums, alone.difference().sums)
