"""A corpus's features and each frame's state and phone, from which a neural hybrid is trained."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import Array, InputError, counted, listing
from asrcov.corpus import AudioFile, Utterance, by_speaker
from asrcov.corpus.datasets.custom import MAX_TRAINING_SECONDS
from asrcov.corpus.writers import Writer
from asrcov.language import Lexicon
from asrcov.parallel import Threads
from asrcov.parallel.progress import progress
from asrcov.recognizer.alignment import compiler_for
from asrcov.recognizer.decoding import first_pass, project
from asrcov.recognizer.model import DecodingModel
from asrcov.search import Aligner, GraphCompiler

log = logging.getLogger(__name__)

_SPEAKERS_A_WORKER = 4

Arrays = dict[str, Array]


@dataclass(frozen=True)
class Export:
    """Utterances are taken whole and speaker by speaker, as in training."""

    model: DecodingModel
    on_error: Callable[[InputError], None]
    """Is told of each utterance that cannot be read, which is left out."""
    final_features: bool = True
    """Whether to write what the Gaussians score, and not the front-end's normalised cepstra."""
    alignments: bool = True
    lexicon: Lexicon | None = None

    def write(self, utterances: Sequence[Utterance], writer: Writer, workers: int | None) -> int:
        """Return the number of utterances that were written."""
        utterances = writer.renamed(utterances)
        speakers = [spoken for _, spoken in by_speaker(list(filter(self._fits, utterances)))]
        files = {u.audio.path for u in utterances if isinstance(u.audio, AudioFile)}
        if any(file.resolve().is_relative_to(writer.folder.resolve()) for file in files):
            raise InputError.at(writer.folder, None, "the corpus is in it. Give a new folder.")
        if not speakers:
            return 0
        texts = [utterance.words for utterance in utterances]
        compiler = None
        if self.alignments:
            compiler = compiler_for(
                self.model, texts, self.lexicon, "in utterances that get no labels"
            )
        tree, threads = self.model.system.model.tree, Threads(workers)
        counts, written, unaligned, gapped = np.zeros(len(tree), int), 0, [], []
        size = _SPEAKERS_A_WORKER * threads.workers
        writer.begin({"features": "final" if self.final_features else "frontend"})
        with threads, progress("Exporting", len(speakers)) as advance:
            for first in range(0, len(speakers), size):
                batch = speakers[first : first + size]
                for found in threads.map(lambda spoken: self._speaker(spoken, compiler), batch):
                    for utterance, arrays in found:
                        writer.add(utterance, arrays)
                        if "states" in arrays:
                            counts += np.bincount(arrays["states"], minlength=len(tree))
                        else:
                            unaligned.append(utterance.id)
                        if arrays["frames"][-1] >= len(arrays["frames"]):
                            gapped.append(utterance.id)
                    written += len(found)
                    advance()
        if compiler:
            names = tree.topology.phones
            writer.table("phones.txt", (f"{name} {number}" for number, name in enumerate(names)))
            states = enumerate(zip(tree.phones, counts, strict=True))
            writer.table("states.txt", (f"{s} {names[phone]} {n}" for s, (phone, n) in states))
            _warn(unaligned, "no path through the transcript, so features but no alignment")
        _warn(gapped, "dropped frames, so see `frames` for the time of each row")
        writer.finish()
        return written

    def _fits(self, utterance: Utterance) -> bool:
        try:
            if utterance.audio.seconds <= MAX_TRAINING_SECONDS:
                return True
            problem = f"it lasts over {MAX_TRAINING_SECONDS:.0f} s, the limit for training."
            raise InputError(f"{utterance.id}: {problem} Cut it into segments.")
        except InputError as error:
            self.on_error(error)
            return False

    def _speaker(
        self, spoken: Sequence[Utterance], compiler: GraphCompiler | None
    ) -> list[tuple[Utterance, Arrays]]:
        model, system, signals = self.model, self.model.system, []
        for utterance in spoken:
            try:
                signals.append((utterance, model.frontend.settings.read(utterance.audio)))
            except InputError as error:
                self.on_error(error)
        analysed = zip(signals, model.frontend([signal for _, signal in signals]), strict=True)
        pairs = [(utterance, features) for (utterance, _), features in analysed]
        _warn([u.id for u, features in pairs if not len(features.frames)], "no frames to write")
        pairs = [(u, features) for u, features in pairs if len(features.frames)]
        found: list[tuple[Utterance, Arrays]] = [
            (u, {"features": features.values, "frames": features.frames.astype(np.int32)})
            for u, features in pairs
        ]
        if not found or not (compiler or self.final_features):
            return found
        # fMLLR comes from a decoding pass, so that no transcript leaks into a test set's features.
        projected = project(system, [features.values for _, features in pairs])
        adapted = first_pass(model, projected, model.decoding_pass())
        aligner = compiler and Aligner(system.model, replace(compiler))  # Its graphs can then go.
        for (utterance, arrays), decoded in zip(found, adapted, strict=True):
            final = decoded.mapped(system.mapping).features
            if self.final_features:
                arrays["features"] = final
            if aligner:
                arrays |= self._labels(aligner, final, utterance.words)
        return found

    def _labels(self, aligner: Aligner, features: Array, text: Sequence[str]) -> Arrays:
        words = self.model.language.vocabulary.spell(text)
        if not (aligner.compiler.can_say(words) and (path := aligner.path(features, words))):
            return {}
        states = path.alignment.states.astype(np.int32)
        return {"states": states, "phones": aligner.model.tree.phones[states].astype(np.int32)}


def _warn(names: Sequence[str], what: str) -> None:
    if names:
        number = counted(len(names), "utterance has", "utterances have")
        log.warning("%s %s: %s.", number, what, listing(sorted(names)))
