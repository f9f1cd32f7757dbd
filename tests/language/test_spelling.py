"""Text in other languages and scripts, and marks for silence and noise."""

import itertools

import pytest

from asrcov.language import Lexicon, NgramModel, Spelling, read_sentences, whole_word_lexicon
from asrcov.recognizer import Vocabulary
from asrcov.recognizer.language import respelled

TAGS = ["<sil>", "!SIL", "[noise]", "<SPOKEN_NOISE>", "++BREATH++", "{laugh}"]


def vocabulary_of(text, words=""):
    given = whole_word_lexicon(words.split()) if words else None
    return Vocabulary.of([line.split() for line in text.splitlines()], given, False)


@pytest.mark.parametrize(
    ("words", "transcript", "expected"),
    [
        ("iki ışık istanbul", "İki Işık İSTANBUL", "iki ışık istanbul"),
        ("İKİ IŞIK", "iki ışık sıcak işçi", "İKİ IŞIK SICAK İŞÇİ"),
        ("sır sir internet", "SIR SİR INTERNET Sık", "sır sir internet sık"),
        ("iki i\u0307l", "İki İL", "iki i\u0307l"),
        ("i it", "I IT", "i it"),
        ("maße masse straße", "Masse Maße MASSE STRAẞE STRASSE", "masse maße masse straße straße"),
        ("οδός πότε", "ΟΔΟΣ Οδός οδόσ ποτέ", "οδός οδός οδός ποτέ"),
        ("ΟΔΟΣ", "οδός", "ΟΔΟΣ"),
        (
            "j' ai qu' est-ce aujourd'hui",
            "J’ai qu'est-ce qu'aujourd'hui",
            "j' ai qu' est-ce qu' aujourd'hui",
        ),
        (
            "l' école va t' en c'est c'",
            "l´école va-t'en, l'zork C'est",
            "l' école va t' en l' zork c'est",
        ),
        ("dell' anno po'", "Dell'anno po’.", "dell' anno po'"),
        ("porta 'm col·legi", "Porta'm coŀlegi", "porta 'm col·legi"),
        ("l école", "l'école", "l école"),
        ("hello", "\u200ehel\u2060lo\ufe0f \u202bhe\u200dllo\u202c \u200f", "hello hello"),
        ("hello 12", "ＨＥＬＬＯ！ １２", "hello 12"),
        ("fine m²", "ﬁne m²", "fine m²"),
        ("كتاب لا", "كتـــاب، ﻻ؟ كِتَاب", "كتاب لا كتاب"),
        ("می\u200cروم", "میروم", "می\u200cروم"),
        ("میروم", "می\u200cروم", "میروم"),
        ("हिंदी है", "हिंदी है। हद", "हिंदी है हद"),
        ("צה״ל", 'צה"ל', "צה״ל"),
        ("ինչու", "Ինչո՞ւ։", "ինչու"),
        ("sil laugh yes", "{Laugh}, !SIL yes[noise] ++UM++", "{laugh} !SIL yes [noise] ++um++"),
        ("th[e]- !sil", "th[e]- !SIL", "th[e]- !sil"),
    ],
    ids=itertools.count(),
)
def test_a_lexicons_words_are_found(words, transcript, expected):
    spelling = Spelling(words.split())
    assert spelling.match(transcript.split()) == tuple(expected.split())
    assert spelling.match(expected.split()) == tuple(expected.split())


def test_an_english_lexicon_keeps_contractions_whole():
    spelling = Spelling(["'s", "cat", *(f"dog{n}'s" for n in range(100))])
    assert spelling.match(["cat's"]) == ("cat's",)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Işık İki", "ışık iki"),
        ("IŞIK İKİ", "ışık iki"),
        ("ΟΔΟΣ", "οδοσ"),
        ("हिंदी।", "हिंदी"),
        ("می\u200cروم", "میروم"),
    ],
)
def test_letters_are_the_units_without_a_lexicon(text, expected):
    vocabulary = vocabulary_of(text)
    words = vocabulary.spell(text.split())
    ways = vocabulary.lexicon(words).pronunciations
    assert [ways[word][0].phones for word in words] == [tuple(w) for w in expected.split()]


@pytest.mark.parametrize(("word", "units"), [("izzu", "letters"), ("yes", "english")])
def test_a_tag_is_one_unit_and_is_not_scored(word, units):
    text = " ".join([word, *TAGS, "[door slam]"])
    vocabulary = vocabulary_of(text)
    _, *tags = words = vocabulary.spell(text.split())
    lexicon = vocabulary.lexicon(words)
    assert vocabulary.units == units and vocabulary.scored(words) == (word,)
    units = [lexicon.pronunciations[tag][0].phones for tag in tags]
    assert units == [("[silence]",)] * 2 + [("[noise]",)] * 5


def test_a_lexicon_says_which_words_are_silence_or_noise():
    entries = ["SIL sil", "pause sp", "NOISE NSN", "HUH spn", "UM +UM+", "SPIN sp IH N", "A AH"]
    given = Lexicon.from_entries((e.split()[0], e.split()[1:], 1.0) for e in entries)
    vocabulary = Vocabulary.of([], given, False)
    words = vocabulary.spell(["sil", "a", "pause", "noise", "huh", "um", "spin"])
    assert len(words) == 7 and vocabulary.scored(words) == ("A", "SPIN")


@pytest.mark.parametrize(
    ("words", "text", "expected"),
    [
        ("", "我们喜欢，iPhone１２。[noise]你", "我 们 喜 欢 iphone12 [noise] 你"),
        ("", "ｺｰﾋｰを飲みたいです", "コ ー ヒ ー を 飲 み た い で す"),
        ("", "น้ำดื่ม", "น้ ำ ดื่ ม"),
        ("我 我们 喜欢 你", "我们很喜欢你。", "我们 很 喜欢 你"),
        ("", "我们 喜欢 你", "我们 喜欢 你"),
        ("", "いち\nいち\nいち", "いち いち いち"),
        ("", "안녕하세요 여러분", "안녕하세요 여러분"),
    ],
    ids=itertools.count(),
)
def test_only_text_without_spaces_is_divided(words, text, expected):
    vocabulary = vocabulary_of(text, words)
    assert vocabulary.spell(text.split()) == tuple(expected.split())
    assert vocabulary.unspaced == (text.split() != expected.split())


def test_a_language_models_words_and_text_are_normalised_alike(tmp_path):
    lm = NgramModel.uniform(["IŞIK", "İki\u200e"])
    assert respelled(lm, vocabulary_of("", "ışık iki")).words[2:] == ("ışık", "iki")
    texts = {"tr": "Işık İki {laugh}", "zh": "我喜欢你。你好！", "ur": "ہاں۔ جی۔", "en": "A {b} c."}
    for name, text in texts.items():
        (tmp_path / name).write_text(text, "utf-8")
    sentences = [" ".join(words) for words in read_sentences(tmp_path / name for name in texts)]
    assert sentences == ["ışık iki {laugh}", "我 喜 欢 你", "你 好", "ہاں", "جی", "a b c"]
