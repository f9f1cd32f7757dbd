import itertools

import pytest

from asrcov.base import InputError
from asrcov.base.records import decode, encode
from asrcov.language import (
    Lexicon,
    Pronunciation,
    Spelling,
    default_lexicon,
    english_lexicon,
    letter_lexicon,
    lexicon,
    read_lexicon,
    whole_word_lexicon,
)

CLEAN = "NULL N AH L\nA AH\nA EY\nCAFÉ'S K AE F EY Z\n"


def load(tmp_path, content):
    path = tmp_path / "words.dic"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_lexicon(path)


def lines(words):
    return [" ".join([word, *phones]) for word, phones, _ in words.entries()]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("A EY", "A(2) EY"),
        CLEAN + "A AH\n",
        ";;; A comment\n# Another\n#and one more\n" + CLEAN.replace(" L\n", " L # a remark\n"),
        "NULL 1.0 N AH L\nA 1.0 AH\nA 1e-0 EY\nCAFÉ'S 1,0 K AE F EY Z",
        "NULL 1 N AH L\nA 1 AH\nA 1 EY\nCAFÉ'S 1 K AE F EY Z",
        CLEAN.replace("A EY", "A\t1.0\t0.2\t1.3\t0.9\tEY"),
        CLEAN.replace("\n", "\r\n\r\n").replace(" ", "\t").encode("utf-16"),
        "NULL 1 0.0 0.0 0.0 N AH L\nA 1 AH\nA 1 0 1 1 EY\nCAFÉ'S K AE F EY Z",
        "NULL 1 N AH L\nA AH\nA EY\nCAFÉ'S K AE F EY Z",
        "NULL [null] 1.0 N AH L sp\nA [] AH sp\nA AH sil\nA EY sp\nCAFÉ'S K AE F EY Z sp",
        CLEAN.replace("NULL", "\u200eＮＵＬＬ").replace("EY", "EY\u2060"),
        CLEAN.replace("\n", "\r").encode("utf-8-sig"),
        CLEAN.replace("É", "E\u0301").replace("'", "’").replace(" ", "\u00a0").rstrip(),
    ],
    ids=itertools.count(),
)
def test_dialects_give_the_same_lexicon(tmp_path, content):
    words = load(tmp_path, content)
    assert lines(words) == ["A AH", "A EY", "CAFÉ'S K AE F EY Z", "NULL N AH L"]
    assert words.phones == ("AE", "AH", "EY", "F", "K", "L", "N", "Z")
    assert (words.probabilities == 1).all()


@pytest.mark.parametrize(
    "content",
    [
        "a 1 20 3\nb 2 1\nc 1",
        "a 1\nb 1 2",
        "chat ʃ a\nthing θ ɪ ŋ t͡ʃ",
        "#HASH H AE SH\n(PAREN P\nHASH H AE SH",
    ],
)
def test_unusual_phones_and_words_stay_as_they_are(tmp_path, content):
    assert lines(load(tmp_path, content)) == content.splitlines()


def test_probabilities_are_read_beside_numeric_phones(tmp_path):
    variants = load(tmp_path, "a 1 7 1\na 0.25 1\n").pronunciations["a"]
    assert variants == (Pronunciation(("7", "1"), 1), Pronunciation(("1",), 0.25))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a 1 0.0 0.0 0.0 1 2\nb 2 3\nc 0.5 0.1 1 1 4", ["a 1 2", "b 2 3", "c 4"]),
        ("a 1.0 1 2 3 4\nb 3 1\nc 2", ["a 1 2 3 4", "b 3 1", "c 2"]),
        ("eux 1 2\noeuf 9 f\nun 1 9~", ["eux 2", "oeuf 9 f", "un 9~"]),
        ("my m 1\nty t 1\nym 1 m", ["my m 1", "ty t 1", "ym 1 m"]),
    ],
    ids=itertools.count(),
)
def test_plain_lines_mix_with_probabilities_and_numeric_phones(tmp_path, content, expected):
    assert lines(load(tmp_path, content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A AH\n\nZORK\n", ':3: "ZORK" has no phones'),
        ("A 0.5 AH\nZORK 0.5\n", ':2: "ZORK" has no phones'),
        ("a 0.5 2\nb 1 3\nc 4 1\n", ":2: the 1 could be a probability or a phone"),
        ("a 1 0.0 0.0 0.0 2\nb 1 3\n", ":2: the 1 could be"),
        ("A 1.5 AH\n", ":1: .*probability 1.5"),
        ("A -0.5 AH\n", ":1: .*probability -0.5"),
        ("A" + " AH" * 1001, ":1: .*over 1,000 phones"),
        (";;; Nothing\n", ": there are no words"),
        (CLEAN.encode("cp1252"), ":4: .*Windows-1252"),
    ],
    ids=itertools.count(),
)
def test_faulty_files_are_refused_with_their_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"words.dic{message}"):
        load(tmp_path, content)


def test_a_lexicon_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(lexicon, "MAX_PRONUNCIATIONS", 3)
    with pytest.raises(InputError, match=":4: there are over 3"):
        load(tmp_path, CLEAN)


def test_restricting_merging_and_storing():
    ours = Lexicon.from_entries([("a", "x", 0.5), ("b", "yz", 1.0)])
    theirs, arrays = Lexicon.from_entries([("a", "x", 1.0), ("a", "w", 0.1)]), []
    both = decode(encode(ours.merged(theirs).restricted(["a", "c"]), arrays), arrays)
    assert list(both.entries()) == [("a", ("x",), 0.5), ("a", ("w",), 0.1)]
    assert both.phones == ("w", "x")
    assert "a" in both
    assert "b" not in both
    assert ours.restricted([]).words == ()


def test_made_lexicons():
    english = english_lexicon(["READ", "cat", "zzzork"])
    assert lines(english) == ["READ R EH D", "READ R IY D", "cat K AE T"]
    assert lines(letter_lexicon(["L'Été", "-"])) == ["- -", "L'Été l é t é"]
    assert lines(whole_word_lexicon(["one", "one"])) == ["one one"]
    assert default_lexicon(["one", "two", "six", "zzzork"]).words == ("one", "six", "two")
    assert lines(default_lexicon(["die", "fünf", "zwölf"]))[0] == "die d i e"


@pytest.mark.parametrize(
    ("vocabulary", "transcript", "expected"),
    [
        ("HELLO DON'T", "“Hello,” — don’t!", "HELLO DON'T"),
        ("hello", "<s> HELLO Zork. </s>", "hello zork"),
        ("HELLO <unk>", "zork? <UNK> [Noise],", "ZORK <unk> [NOISE]"),
        ("noise", "[noise] (noise)", "[noise] noise"),
        ("us US Paris", "US us Us, US. paris", "US us us US Paris"),
        ("WELL KNOWN X-RAY", "well-known x-ray, so...so", "WELL KNOWN X-RAY SO SO"),
        ("'EM EM BOYS' A.M. MR.", "'em, 'boys' boys'. a.m., Mr", "'EM BOYS BOYS' A.M. MR."),
        ("dont well", "Don't", "dont"),
        ("CATS IT'S", "cat's", "CAT'S"),
        ("straße café", "STRASSE Cafe\u0301", "straße café"),
        ("", "NULL NaN 007 50% a_b <b> =1+1 3,000", "null nan 007 50% a_b <b> =1+1 3,000"),
    ],
)
def test_transcripts_take_the_vocabularys_spelling(vocabulary, transcript, expected):
    spelling = Spelling(vocabulary.split())
    assert spelling.match(transcript.split()) == tuple(expected.split())
    assert spelling.match(expected.split()) == tuple(expected.split())
