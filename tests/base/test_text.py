"""Text files as editors, operating systems and accidents leave them."""

import gzip

import numpy as np
import pytest

from asrcov.base import InputError, text

CLEAN = "a1 café l'eau\na2 NULL 007\n"
LINES = [(1, "a1 café l'eau"), (2, "a2 NULL 007")]
FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "lone cr": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN.rstrip().encode(),
    "blank lines": (CLEAN + "\n \t\n").encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "decomposed accents": CLEAN.replace("é", "e\u0301").encode(),
    "curly apostrophes": CLEAN.replace("'", "\u2019").encode(),
    "files joined with their marks": CLEAN.replace("a2", "\ufeffa2").encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
}


def lines_of(folder, content, **options):
    (folder / "text").write_bytes(content)
    return list(text.read_lines(folder / "text", **options))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(tmp_path, form):
    assert lines_of(tmp_path, FORMS[form]) == LINES


@pytest.mark.parametrize("size", range(4, 20))
def test_a_block_may_end_inside_a_character_or_a_line_end(tmp_path, monkeypatch, size):
    monkeypatch.setattr(text, "_BLOCK_BYTES", size)
    assert lines_of(tmp_path, FORMS["crlf"]) == LINES


def test_blank_lines_still_count(tmp_path):
    assert lines_of(tmp_path, b"\r\na\r\rb") == [(2, "a"), (4, "b")]


def test_verbatim_lines_keep_a_path_as_it_is(tmp_path):
    path = "cafe\u0301\u2019s.wav"
    assert lines_of(tmp_path, path.encode(), verbatim=True) == [(1, path)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            f"first\n{CLEAN}".encode("cp1252"),
            r"text:2: byte 0xE9 .* Windows-1252\. Save it as UTF-8",
        ),
        (FORMS["gzip"][:-12], "gzip data is cut short"),
        (b"a1 some words\n" * 40 + b"\0\0\0", "text:41: this is not text"),
        (b"a1 plain\na2 \x1b[31mred\x1b[0m\n", "text:2: the line has a terminal's escape code"),
        (b"a\n" + b"x" * (text.MAX_LINE_CHARACTERS + 1), "text:2: the line has over"),
    ],
    ids=["code page", "cut gzip", "binary", "colour", "long line"],
)
def test_bad_text_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        lines_of(tmp_path, content)


def test_decompressed_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match="over 1,000 bytes"):
        lines_of(tmp_path, gzip.compress(b"a\n" * 501))


@pytest.mark.parametrize("name", ["missing", "."])
def test_a_path_that_is_no_file_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="Check the path"):
        list(text.read_lines(tmp_path / name))


@pytest.mark.parametrize("form", FORMS)
def test_damaged_text_gives_lines_or_our_error(tmp_path, form):
    random = np.random.default_rng(0)
    for _ in range(30):
        content = bytearray(FORMS[form][: random.integers(1, 2 * len(FORMS[form]))])
        content[random.integers(len(content))] = random.integers(256)
        try:
            assert not any(set(line) & set("\0\r\n") for _, line in lines_of(tmp_path, content))
        except InputError as error:
            assert str(error).startswith(str(tmp_path))
