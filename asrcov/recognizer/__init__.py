"""A trained system: transcribe, align, adapt, save and load."""

from asrcov.recognizer.adaptation import Adaptation, DecodedUtterance, DecodingPass, Utterances
from asrcov.recognizer.language import Language, Vocabulary
from asrcov.recognizer.model import DecodingModel
from asrcov.recognizer.recognizer import Recognizer
from asrcov.recognizer.system import FeatureMap, System, TrainedFrontend
from asrcov.recognizer.transcript import Gap, Phone, Transcript, Word
