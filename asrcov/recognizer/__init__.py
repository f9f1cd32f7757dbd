"""A trained system: transcribe, align, adapt, save and load."""

from asrcov.recognizer.recognizer import Recognizer
from asrcov.recognizer.transcript import Phone, Transcript, Word

__all__ = ["Phone", "Recognizer", "Transcript", "Word"]
