"""A toy run of the late stages, which compiles their inner loops while a job is in its early ones.

numba compiles one loop at a time in a process, and holds up all its threads meanwhile. So a second
process does this, on the core that would be idle, and the job then finds the machine code on disk.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.compiled import on_first_compilation
from asrcov.frontend import Mfcc, splice
from asrcov.gaussians import Full, Layout, Mixtures, Occupancies, Posteriors, Stats
from asrcov.hmm import AcousticModel, ContextStats, Topology, Transitions, grow_tree
from asrcov.language import NgramModel
from asrcov.parallel.processes import start_process
from asrcov.recognizer import decoding
from asrcov.recognizer.language import Language, Vocabulary
from asrcov.recognizer.model import DecodingModel
from asrcov.recognizer.system import SpeakerSpace, System, TrainedFrontend
from asrcov.scoring import count_errors
from asrcov.search import Aligner
from asrcov.transforms import FmllrStats, estimate_fmllr

_WORDS = ("ab", "ba")
_FRAMES = 400


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Rehearse in another process, as soon as this one turns out to lack a compiled loop."""
    with ExitStack() as stack, on_first_compilation(lambda: start_process(rehearse, stack)):
        yield


def rehearse() -> list[str]:
    """Train on noise, decode it, and return the words.

    The order is that in which most jobs need the loops, less those that a job starts with.
    """
    cepstra = np.random.default_rng(0).standard_normal((_FRAMES, 13), np.float32)
    features = splice(cepstra, np.array([0, _FRAMES]), 1)
    vocabulary = Vocabulary("letters", None, upper_case=False)
    lexicon = vocabulary.lexicon(_WORDS)
    model, aligned = _model(Topology.of(lexicon.phones), features)
    system = System(model, lexicon, speaker_space=SpeakerSpace(model, model))
    Aligner(model, system.compiler()).path(features, _WORDS)

    language = Language(vocabulary, NgramModel.uniform(_WORDS), lexicon)
    whole = DecodingModel(TrainedFrontend(Mfcc()), system, language, language.graph(system))
    passes, utterances = whole.decoding_pass(), decoding.project(system, [cepstra])
    lattice = decoding.second_pass(whole, utterances, passes)[0].lattice
    assert lattice, "Every utterance is decoded."
    lattice.best_path(whole.weights)
    words = decoding.best_words(whole, lattice)[0]
    count_errors(_WORDS, words)

    posteriors = model.mixtures.posteriors(features, aligned, rough=True)
    model.mixtures.reestimate(Full(), Stats.of(model.mixtures.layout, features, posteriors, True))
    estimate_fmllr(FmllrStats.of(model.mixtures, features, posteriors))
    decoding.first_pass(whole, utterances, passes)
    return words


def _model(topology: Topology, features: Floats) -> tuple[AcousticModel, Occupancies]:
    frames = np.arange(len(features))
    arcs, contexts = frames % len(topology.arc_phones), np.zeros((len(frames), 3), np.int64)
    layout, aligned = Layout.of(np.ones(arcs.max() + 1, int)), Occupancies.of_alignment(arcs)
    stats = Stats.of(layout, features, Posteriors(frames, arcs, np.ones(len(frames))), full=False)
    mixtures = Mixtures.from_stats(stats)
    mixtures.accumulate(features, aligned, full=False)
    tree = grow_tree(topology, ContextStats.of(arcs, contexts, features), leaves=1)
    return AcousticModel(tree, Transitions(np.full(len(tree), 0.5)), mixtures), aligned
