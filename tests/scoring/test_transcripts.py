import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrcov.base import InputError
from asrcov.scoring import read_transcripts, score_transcripts

CLEAN = "007 NULL café's\nquiet\nb-2 NaN (laughs)\n"
TRN = "NULL café's (007)\n(quiet)\nNaN (laughs) (b-2)\n"
EXPECTED = {"007": ("NULL", "café's"), "quiet": (), "b-2": ("NaN", "(laughs)")}


def load(tmp_path, content):
    path = tmp_path / "words.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_transcripts(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "\n".join(reversed(CLEAN.splitlines())),
        ";; A comment\n" + TRN,
        "<s> NULL café's </s> (007 -4312)\n (quiet 0)\nNaN (laughs) (b-2 -9)",
        CLEAN.replace("\n", "\r\n\r\n").replace(" ", "\t").encode("utf-16"),
        TRN.replace("\n", " \r").encode("utf-8-sig"),
        CLEAN.replace("é", "e\u0301").replace("'", "’").replace(" ", "\u00a0"),
    ],
    ids=itertools.count(),
)
def test_every_form_gives_the_same_transcripts(tmp_path, content):
    transcripts = load(tmp_path, content)
    assert transcripts == EXPECTED
    assert score_transcripts(EXPECTED, transcripts).total.errors == 0


def test_a_repeated_last_word_in_brackets_is_not_an_id(tmp_path):
    assert load(tmp_path, "a (um)\nb so (um)") == {"a": ("(um)",), "b": ("so", "(um)")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "quiet a\n007\n", ":4: ids are repeated: quiet, 007"),
        (TRN + "NaN (007)\n", ":4: ids are repeated: 007"),
        (TRN + "no id\n", ":4: the line does not end in"),
        (CLEAN.encode("cp1252"), ":1: .*Windows-1252"),
    ],
    ids=itertools.count(),
)
def test_faulty_files_are_refused_with_their_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"words.txt{message}"):
        load(tmp_path, content)


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(
    st.sampled_from([CLEAN.encode(), TRN.encode()]),
    st.integers(0, len(TRN)),
    st.integers(0, 20),
    st.binary(max_size=3) | st.text("() \n\r;a\x1c").map(str.encode),
)
def test_damage_gives_a_result_or_our_own_error(tmp_path_factory, clean, start, cut, patch):
    try:
        found = load(tmp_path_factory.getbasetemp(), clean[:start] + patch + clean[start + cut :])
    except InputError as error:
        assert "words.txt" in str(error)
    else:
        assert score_transcripts(EXPECTED, found).total.words == 4
