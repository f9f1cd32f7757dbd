"""Utterances and transcripts: readers, downloads, splits and simulated conditions."""

from asrcov.corpus.audio.containers import AUDIO_SUFFIXES
from asrcov.corpus.audio.fingerprints import file_fingerprint
from asrcov.corpus.audio.matrices import FeatureArray
from asrcov.corpus.audio.samples import Audio, AudioArray, AudioFile
from asrcov.corpus.check import CorpusReport, check_corpus
from asrcov.corpus.datasets.an4 import An4
from asrcov.corpus.datasets.car_an4 import CarAn4
from asrcov.corpus.datasets.car_digits import CarDigits
from asrcov.corpus.datasets.car_digits_arabic import CarDigitsArabic
from asrcov.corpus.datasets.car_digits_azerbaijani import CarDigitsAzerbaijani
from asrcov.corpus.datasets.custom import Custom
from asrcov.corpus.datasets.demo import Demo
from asrcov.corpus.datasets.downloads import DOWNLOADS, fetch
from asrcov.corpus.datasets.fsdd import Fsdd
from asrcov.corpus.datasets.librispeech import LibriMedium, LibriSmall, LibriSpeech
from asrcov.corpus.readers.layouts import read_utterances
from asrcov.corpus.simulation.augmentation import augment
from asrcov.corpus.source import Corpus, Source, Utterance

__all__ = [
    "AUDIO_SUFFIXES",
    "DOWNLOADS",
    "An4",
    "Audio",
    "AudioArray",
    "AudioFile",
    "CarAn4",
    "CarDigits",
    "CarDigitsArabic",
    "CarDigitsAzerbaijani",
    "Corpus",
    "CorpusReport",
    "Custom",
    "Demo",
    "FeatureArray",
    "Fsdd",
    "LibriMedium",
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
