"""Print a model's errors on AN4's test set, with every file converted to another form.

asrcov run corpus=an4 recipe=mono out_dir=mono
python scripts/measure_audio_forms.py mono
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import soundfile
import soxr

from asrcov import AudioFile, Recognizer, Utterance, choice
from asrcov.scoring import count_errors

RATE = 16000
FORMS = {  # The suffix, libsndfile's subtype and the sample rate.
    "Original": ("wav", "PCM_16", RATE),
    "µ-law": ("wav", "ULAW", RATE),
    "Opus": ("ogg", "OPUS", RATE),
    "Via 44.1 kHz": ("wav", "PCM_16", 44100),
    "Vorbis": ("ogg", "VORBIS", RATE),
    "MP3": ("mp3", "MPEG_LAYER_III", RATE),
    "8-bit": ("wav", "PCM_U8", RATE),
    "8 kHz": ("wav", "PCM_16", 8000),
}


def main() -> None:
    recognizer, test = Recognizer.load(sys.argv[1]), choice("corpus", "an4").folds()[0].test

    def errors(utterances: list[Utterance]) -> int:
        heard = recognizer.transcribe_corpus(utterances)
        return sum(count_errors(u.words, heard[u.id].text).errors for u in utterances)

    with tempfile.TemporaryDirectory() as folder:
        for name, form in FORMS.items():
            print(f"{name}: {errors([_converted(u, Path(folder), *form) for u in test])}")
    print(f"Each file as its own speaker: {errors([replace(u, speaker=u.id) for u in test])}")


def _converted(said: Utterance, folder: Path, suffix: str, subtype: str, rate: int) -> Utterance:
    path = folder / f"{said.id}-{subtype}-{rate}.{suffix}"
    soundfile.write(path, soxr.resample(said.audio.read(RATE), RATE, rate), rate, subtype)
    return replace(said, audio=AudioFile(path))


if __name__ == "__main__":
    main()
