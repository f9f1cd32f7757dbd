"""The stages that take audio to a trained system. Each adapts a part of `training` to the cache."""

from dataclasses import replace

from asrcov.base.arrays import Floats
from asrcov.base.errors import InputError
from asrcov.corpus import Utterance, augment
from asrcov.corpus.custom import MAX_TRAINING_SECONDS
from asrcov.frontend import Frontend
from asrcov.pipeline.settings import Augment
from asrcov.recognizer.language import Vocabulary
from asrcov.training.shards import Shard, by_speaker, extract
from asrcov.training.system import Analysis
from asrcov.training.workspace import Workspace
from asrcov.transforms.vtln import Vtln, warped_samples

_VTLN_SPEAKERS = 200


def analysis(work: Workspace, frontend: Frontend, train: list[Utterance] | None) -> Analysis:
    """Return the front-end, with VTLN if there are utterances to train it on."""
    if train is None:
        return Analysis(frontend)

    def sample(spoken: list[Utterance]) -> Floats:
        signals = (utterance.audio.read(frontend.rate) for utterance in spoken)
        return warped_samples(frontend, signals)

    speakers = [spoken for _, spoken in by_speaker(train)]
    samples = work.executor.map(sample, speakers[:: 1 + len(speakers) // _VTLN_SPEAKERS], "VTLN")
    if not any(warped.size for warped in samples):
        raise InputError("No speaker has a second of speech, which VTLN needs. Use vtln=false.")
    return Analysis(frontend, Vtln.train(samples, work.seed))


def features(
    work: Workspace,
    part: list[Utterance],
    analysis: Analysis,
    vocabulary: Vocabulary,
    copies: Augment | None,
) -> list[Shard]:
    """Return a set's shards. A training set is one that has `copies`, even if they are none."""
    spelled = tuple(replace(u, words=vocabulary.spell(u.words)) for u in part)
    if copies:
        for utterance in spelled:
            if utterance.audio.seconds > MAX_TRAINING_SECONDS:
                raise InputError(
                    f'The training utterance "{utterance.id}" is over {MAX_TRAINING_SECONDS:.0f} s '
                    "long. Divide it, for instance with a Kaldi `segments` file."
                )
        spelled += augment(spelled, copies.speeds, copies.noisy_copies, work.seed)
    return extract(spelled, analysis, work)
