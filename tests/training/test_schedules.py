"""How a recipe shares its Gaussians among states, and when it realigns."""

import numpy as np
import pytest

from asrcov.gaussians import Layout, Stats
from asrcov.hmm import SILENCE
from asrcov.training import reestimation
from asrcov.training.recipes import Sat, Tri
from tests.training.synthetic import corpus


def one_gaussian_a_state(leaves, frames):
    phones = np.where(np.arange(leaves) < 5, SILENCE, SILENCE + 1)
    layout = Layout.of(np.ones(leaves, int), phones, np.zeros(leaves, int))
    counts = np.where(phones == SILENCE, 0.2 * frames / 5, 0.8 * frames / (leaves - 5))
    return Stats(layout, counts, np.zeros((leaves, 1)), np.ones((leaves, 1)))


@pytest.mark.parametrize(("leaves", "frames"), [(700, 2e6), (2000, 6e6), (1500, 5e5)])
def test_silence_has_one_share_however_a_size_is_reached(leaves, frames):
    stats = one_gaussian_a_state(leaves, frames)
    split, rebuilt = (recipe.sizes(stats, 10_000) for recipe in (Sat(), Tri()))
    merged = reestimation.mixture_sizes(stats.layout, stats.counts, 10_000)
    assert split[:5].sum() == rebuilt[:5].sum() == merged[:5].sum()
    assert merged[:5].sum() == pytest.approx(500, rel=0.06)  # The other states' sizes are rounded.


def test_the_default_size_doubles_by_sixteen_hours():
    hours = {hours: Sat().default_gaussians(360_000 * hours) for hours in (1, 5, 16)}
    assert hours == {1: 3272, 5: 16_363, 16: 48_000}


@pytest.mark.parametrize("iterations", range(2, 10))
@pytest.mark.parametrize("alignments", [1, 14])
def test_any_viterbi_schedule_ends_by_training_on_all_the_data(
    work, monkeypatch, iterations, alignments
):
    frames, maximise = [], reestimation.maximise

    def noting(trained, expectations, backend):
        frames.append(expectations.stats.counts.sum())
        return maximise(trained, expectations, backend)

    monkeypatch.setattr(reestimation, "maximise", noting)
    trained = corpus(work, 20)
    schedule = reestimation.Schedule(iterations=iterations, alignments=alignments)
    schedule.run(trained, len(trained.mixtures.log_weights), work, stride=3)
    assert frames[-1] == pytest.approx(trained.frames)
