"""Time and peak memory of one training iteration, as the audio and the Gaussians grow."""

import multiprocessing
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from asrcov.base import Floats
from asrcov.gaussians import Diagonal, split
from asrcov.parallel import Threads
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.keys import Part
from asrcov.pipeline.plan import Plan
from asrcov.pipeline.settings import Augment, Settings
from asrcov.training import Shard, Trained, Workspace
from asrcov.training.passes import align, refit
from asrcov.training.recipes import Mono, Tri
from asrcov.training.shards import Folder, transform
from scripts.bench.measure import Row, interleave
from scripts.bench.setting import Setting


def rows(setting: Setting) -> Iterator[Row]:
    corpus, factors = setting.corpus, (3,) if setting.quick else (3, 10)
    folder, rounds = Folder(setting.folder), setting.rounds(3)
    with Threads() as executor:
        settings = Settings(recipe=Mono() if setting.quick else Tri())
        cache = Cache(setting.folder / "growth", executor)
        plan = Plan(cache, settings, corpus, Part(corpus.train), Part(corpus.dev))
        base, grown = plan.base.value, {}

        def project(shard: Shard) -> Floats:
            speech = shard.speech()
            return base.system.projection(speech.cepstra, speech.offsets)

        for factor in factors:
            noisy = replace(settings, augment=Augment(noisy_copies=factor - 1))
            shards = replace(plan, settings=noisy).features(plan.train).value
            shards = transform(shards, project, Workspace(folder, executor))
            grown["audio", factor] = replace(base, shards=shards)
            sizes = factor * base.mixtures.layout.sizes
            grown["Gaussians", factor] = base.with_mixtures(split(base.mixtures, sizes))

    seconds, peak = _in_new_process(base, folder, rounds)
    yield Row("Aligning and re-estimating once", "", seconds, "s", note=_describe(base, peak))
    for (what, factor), trained in sorted(grown.items()):
        longer, peak = _in_new_process(trained, folder, rounds)
        ratios, note = longer / np.median(seconds), _describe(trained, peak)
        yield Row(f"{factor} times the {what}", "once", ratios, "times as long", None, factor, note)


def _describe(trained: Trained, peak: float) -> str:
    size = f"{trained.frames:,} frames, {len(trained.mixtures.log_weights):,} Gaussians"
    return f"{size}, {peak:.0f} MB at the peak"


def _in_new_process(trained: Trained, folder: Folder, rounds: int) -> tuple[Floats, float]:
    """A child of the fork server, unlike a spawned one, does not inherit this process's peak."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_iterate, trained, folder, rounds).result()


def _iterate(trained: Trained, folder: Folder, rounds: int) -> tuple[Floats, float]:
    """Return each round's seconds, and the peak resident megabytes."""
    with Threads(1) as executor:
        work = Workspace(folder, executor)

        def iterate(trained: Trained) -> Trained:
            return refit(align(trained, work), Diagonal(), work)

        iterate(replace(trained, shards=trained.shards[:1]))  # Loads the kernels.
        (seconds,) = interleave(rounds, lambda: iterate(trained))
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
