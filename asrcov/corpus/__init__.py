"""Utterances and transcripts: readers, downloads, splits and simulated conditions."""

from asrcov.corpus.an4 import An4
from asrcov.corpus.audio import Audio, AudioArray, AudioFile
from asrcov.corpus.containers import AUDIO_SUFFIXES
from asrcov.corpus.demo import Demo
from asrcov.corpus.fingerprints import file_fingerprint
from asrcov.corpus.fsdd import Fsdd
from asrcov.corpus.librispeech import LibriSmall, LibriSpeech
from asrcov.corpus.source import Corpus, Source, Utterance

__all__ = [
    "AUDIO_SUFFIXES",
    "An4",
    "Audio",
    "AudioArray",
    "AudioFile",
    "Corpus",
    "Demo",
    "Fsdd",
    "LibriSmall",
    "LibriSpeech",
    "Source",
    "Utterance",
    "file_fingerprint",
]
