"""Utterances and transcripts: readers, downloads, splits and simulated conditions."""

from asrcov.corpus.audio.containers import AUDIO_SUFFIXES
from asrcov.corpus.audio.fingerprints import file_fingerprint
from asrcov.corpus.audio.matrices import FeatureArray
from asrcov.corpus.audio.samples import Audio, AudioArray, AudioFile
from asrcov.corpus.readers.layouts import read_utterances
from asrcov.corpus.source import Corpus, Source, Utterance
from asrcov.corpus.splits import by_speaker, sample_speakers
