"""The English model that comes with the package."""

import shutil
from importlib import resources

import pytest

from asrcov import Recognizer, choice
from asrcov.base.folders import data_folder
from asrcov.language import english_lexicon
from asrcov.scoring import score_transcripts
from scripts import dictation


def test_it_is_small_and_a_path_of_its_name_comes_first(mono_model, tmp_path, monkeypatch):
    assert len((resources.files("asrcov.data") / "english.asrcov").read_bytes()) <= 25e6
    monkeypatch.chdir(tmp_path)
    shutil.copy(mono_model, "english")
    assert Recognizer.load("english").sample_rate == 8000


@pytest.mark.skipif(not (data_folder() / "an4").exists(), reason="AN4 is not in ASRCOV_DATA")
def test_it_recognises_speech_unlike_its_training_data():
    english, spoken = Recognizer.load("english"), choice("corpus", "an4").folds()[0].dev[::10]
    heard = {u.id: english.transcribe(u.audio).text.split() for u in spoken}
    assert len(english.vocabulary) > 40_000
    assert score_transcripts({u.id: u.words for u in spoken}, heard).total.wer < 25


def test_dictated_numbers_are_english():
    assert dictation.cardinal(2_040_015, "and ") == "two million forty thousand and fifteen"
    assert list(map(dictation.ordinal, (4, 20, 31))) == ["fourth", "twentieth", "thirty first"]
    assert dictation.in_pairs(19, 5, "hundred") == "nineteen oh five"


def test_the_dictionary_is_the_same_with_any_pocketsphinx():
    entries = english_lexicon(["aalto", "aneurysm"]).entries()
    assert [" ".join(phones) for _, phones, _ in entries] == ["AA L T OW", "AE N Y UH R IH Z AH M"]
