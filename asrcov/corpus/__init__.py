"""Utterances and transcripts: readers, downloads, splits and simulated conditions."""

from asrcov.corpus.an4 import An4
from asrcov.corpus.audio import Audio, AudioArray, AudioFile
from asrcov.corpus.augmentation import augment
from asrcov.corpus.car_digits import CarDigits
from asrcov.corpus.check import CorpusReport, check_corpus
from asrcov.corpus.containers import AUDIO_SUFFIXES
from asrcov.corpus.custom import Custom
from asrcov.corpus.demo import Demo
from asrcov.corpus.downloads import DOWNLOADS, fetch
from asrcov.corpus.fingerprints import file_fingerprint
from asrcov.corpus.fsdd import Fsdd
from asrcov.corpus.layouts import read_utterances
from asrcov.corpus.librispeech import LibriSmall, LibriSpeech
from asrcov.corpus.source import Corpus, Source, Utterance

__all__ = [
    "AUDIO_SUFFIXES",
    "DOWNLOADS",
    "An4",
    "Audio",
    "AudioArray",
    "AudioFile",
    "CarDigits",
    "Corpus",
    "CorpusReport",
    "Custom",
    "Demo",
    "Fsdd",
    "LibriSmall",
    "LibriSpeech",
    "Source",
    "Utterance",
    "augment",
    "check_corpus",
    "fetch",
    "file_fingerprint",
    "read_utterances",
]
