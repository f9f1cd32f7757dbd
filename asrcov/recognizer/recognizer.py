"""The public face of a trained system."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import resources
from pathlib import Path

import numpy as np

from asrcov.base import (
    Count,
    File,
    Floats,
    InputError,
    archive,
    canonical,
    counted,
    listing,
    read_lines,
    require,
)
from asrcov.corpus import Audio, Utterance
from asrcov.corpus.readers.layouts import as_utterances
from asrcov.frontend import Frontend
from asrcov.language import Lexicon, NgramModel, read_arpa, read_lexicon
from asrcov.recognizer.alignment import (
    SpeakerAligner,
    compiler_for,
    misfit,
    name_of,
    warn_of_faults,
)
from asrcov.recognizer.decoding import best_sentences, recognize, timed_words
from asrcov.recognizer.enrolment import enrolled, with_speaker_frontend
from asrcov.recognizer.model import DecodingModel, load_model, packed
from asrcov.recognizer.parameters import GaussianTable
from asrcov.recognizer.recordings import Recording, as_audio, map_speakers
from asrcov.recognizer.transcript import Transcript, Word
from asrcov.recognizer.vocabulary import with_vocabulary

Text = str | Sequence[str]


@dataclass(frozen=True, eq=False, repr=False)
class Recognizer:
    """Turns audio into words. It never changes, so threads may share one.

    A recording is a path, an `AudioFile`, an `AudioArray`, or an array with its `sample_rate`.
    After training with `frontend=precomputed`, it is a `.npy` file or a (frames, dimensions) array.
    """

    model: DecodingModel

    @classmethod
    def load(cls, path: File) -> "Recognizer":
        """Read and check a model file, the model in a run's folder, or the one named "english"."""
        file = Path(path).expanduser()
        if str(file) == "english" and not file.exists():
            file = Path(str(resources.files("asrcov.data") / "english.asrcov"))
        model = file / "model.asrcov" if file.is_dir() else file
        jobs = [] if model.exists() else sorted(file.glob("*/model.asrcov"))
        if jobs:
            folders = listing(str(job.parent) for job in jobs)
            raise InputError.at(file, None, f"this is a sweep. Give one of {folders}.")
        return cls(load_model(model))

    def save(self, path: File, *, graph: bool = True) -> None:
        """Write the model. Without its `graph` it is far smaller, and builds that at first use."""
        model = replace(self.model, built_graph=self.model.graph) if graph else packed(self.model)
        archive.save(Path(path).expanduser(), model)

    @cached_property
    def gaussians(self) -> GaussianTable:
        """Each Gaussian's state, weight, mean and covariance, and its family's own parts."""
        return GaussianTable(self.model.system.model)

    @property
    def sample_rate(self) -> int:
        """The rate that all audio is resampled to, or 0 if the model takes features."""
        return self._frontend.rate

    @property
    def _frontend(self) -> Frontend:
        return self.model.frontend.settings

    @property
    def vocabulary(self) -> tuple[str, ...]:
        """The words that can be recognised."""
        return tuple(word for word in self.model.language.lexicon.words if word != "<unk>")

    def __repr__(self) -> str:
        heard = f"at {self.sample_rate} Hz" if self.sample_rate else "from features"
        return f"<Recognizer of {counted(len(self.vocabulary), 'word')} {heard}>"

    def transcribe(self, recording: Recording, sample_rate: int | None = None) -> Transcript:
        """Return the words of a recording of any length."""
        return self.transcribe_speaker([recording], sample_rate)[0]

    def transcribe_speaker(
        self, recordings: Iterable[Recording], sample_rate: int | None = None
    ) -> list[Transcript]:
        """Transcribe one speaker's recordings, normalising and adapting over all of them."""
        audios = _audios(recordings, sample_rate, self._frontend)
        words: list[list[Word]] = [[] for _ in audios]
        for segment, _, lattice in recognize(self.model, audios):
            words[segment.recording] += timed_words(self.model, segment, lattice)
        return [Transcript(tuple(w), audio.seconds) for w, audio in zip(words, audios, strict=True)]

    def nbest(
        self, recording: Recording, n: int = 10, sample_rate: int | None = None
    ) -> list[tuple[str, float]]:
        """Return up to `n` different texts with their log scores, best first.

        A score is ln p(words) + ln p(audio | words) / LM weight, less the insertion penalties.
        """
        require("n", n, Count)
        decoded = recognize(self.model, [as_audio(recording, sample_rate, self._frontend)])
        return best_sentences(self.model, (lattice for _, _, lattice in decoded), n)

    def log_likelihoods(self, recording: Recording, sample_rate: int | None = None) -> Floats:
        """Return ln p(frame | state), as (frames, states), after any adaptation to the recording.

        A frame that the front-end drops, such as one of digital silence, has no row.
        """
        model = self.model.system.model
        decoded = recognize(self.model, [as_audio(recording, sample_rate, self._frontend)])
        scores = ((u.mixtures or model.mixtures).score(u.features) for _, u, _ in decoded)
        return np.vstack([np.empty((0, len(model.tree)), np.float32), *scores])

    def transcribe_corpus(
        self,
        corpus: File | Iterable[Utterance],
        *,
        workers: int | None = None,
        on_error: Callable[[InputError], None] | None = None,
    ) -> dict[str, Transcript]:
        """Return each utterance's transcript by its id, adapting to each speaker.

        With `on_error`, audio that cannot be read is reported to it and left out.
        """
        utterances = list(as_utterances(corpus, False, self._frontend.stored_rate))

        def decode(spoken: Sequence[Utterance]) -> list[Transcript]:
            return self.transcribe_speaker(u.audio for u in spoken)

        return map_speakers(decode, utterances, self._frontend, workers, on_error, "Decoding")

    def align(
        self,
        recording: Recording,
        text: Text,
        sample_rate: int | None = None,
        *,
        lexicon: File | Lexicon | None = None,
        gaps: bool = True,
    ) -> Transcript:
        """Return the times of known words and of their phones. A lexicon adds pronunciations.

        With `gaps`, sound that has no text and text that is not said are passed over, with a
        warning. Without, every word is placed.
        """
        audio, said = as_audio(recording, sample_rate, self._frontend), [_split(text)]
        compiler = compiler_for(self.model, said, _lexicon(lexicon))
        (transcript,) = SpeakerAligner(self.model, compiler, gaps).transcripts([audio], said)
        lost = sum(len(gap.text.split()) for gap in transcript.gaps)
        if lost and not transcript.words:
            raise misfit(name_of(audio), lost)
        warn_of_faults(name_of(audio), transcript)
        return transcript

    def align_corpus(
        self,
        corpus: File | Iterable[Utterance],
        *,
        lexicon: File | Lexicon | None = None,
        gaps: bool = True,
        workers: int | None = None,
        on_error: Callable[[InputError], None] | None = None,
    ) -> dict[str, Transcript]:
        """Return each utterance's alignment by its id, adapting to each speaker.

        A bad transcript is no error: its `fit` and `gaps` show it. With `on_error`, audio that
        cannot be read is reported to it and left out.
        """
        utterances = list(as_utterances(corpus, True, self._frontend.stored_rate))
        texts = {u.id: _split(u.words) for u in utterances}
        compiler = compiler_for(self.model, texts.values(), _lexicon(lexicon), "passed over")
        aligner = SpeakerAligner(self.model, compiler, gaps)

        def align(spoken: Sequence[Utterance]) -> list[Transcript]:
            return aligner.transcripts([u.audio for u in spoken], [texts[u.id] for u in spoken])

        return map_speakers(align, utterances, self._frontend, workers, on_error, "Aligning")

    def adapt(
        self,
        recordings: Iterable[Recording],
        texts: Iterable[Text] | None = None,
        sample_rate: int | None = None,
    ) -> "Recognizer":
        """Return a recogniser for the speaker of these recordings, supervised by any `texts`."""
        if self.model.adaptation:
            self.model.adaptation.check_enrolment()
        audios = _audios(recordings, sample_rate, self._frontend)
        model = (
            with_speaker_frontend(self.model, audios)
            if any(a.seconds for a in audios)
            else self.model
        )
        if texts is None:
            decoded = list(recognize(model, audios))
            features = [model.system.project(segment.cepstra) for segment, _, _ in decoded]
            paths = [lattice for _, _, lattice in decoded]
        else:
            said = [_split(text) for text in ([texts] if isinstance(texts, str) else texts)]
            if len(said) != len(audios):
                recordings = counted(len(audios), "recording has", "recordings have")
                raise InputError(f"{recordings} {counted(len(said), 'text')}. Give one each.")
            aligner = SpeakerAligner(model, compiler_for(model, said, None))
            found = list(aligner.supervision(audios, said))
            features, paths = [values for values, _ in found], [path for _, path in found]
        if not paths:
            raise InputError("There is no sound to adapt to. Give recordings of speech.")
        return Recognizer(enrolled(model, features, paths))

    def with_language(
        self,
        *,
        lm: File | NgramModel | None = None,
        lexicon: File | Lexicon | None = None,
        words: Text | os.PathLike[str] | None = None,
    ) -> "Recognizer":
        """Return a recogniser for an ARPA model or a list of words, with more pronunciations."""
        if lm is None and lexicon is None and words is None:
            return self
        ngrams = read_arpa(Path(lm).expanduser()) if isinstance(lm, str | os.PathLike) else lm
        if isinstance(words, os.PathLike):
            words = [line for _, line in read_lines(Path(words).expanduser())]
        listed = None if words is None else _split(words)
        return Recognizer(with_vocabulary(self.model, ngrams, _lexicon(lexicon), listed))


def _audios(
    recordings: Iterable[Recording], sample_rate: int | None, frontend: Frontend
) -> list[Audio]:
    if not isinstance(recordings, Iterable) or isinstance(recordings, str | np.ndarray):
        raise InputError("This is one recording, where several are expected. Put it in a list.")
    return [as_audio(recording, sample_rate, frontend) for recording in recordings]


def _split(text: Text) -> list[str]:
    return canonical(text if isinstance(text, str) else " ".join(text)).split()


def _lexicon(given: File | Lexicon | None) -> Lexicon | None:
    return read_lexicon(Path(given).expanduser()) if isinstance(given, str | os.PathLike) else given
