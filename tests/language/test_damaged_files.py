"""Whatever is done to a file, its reader gives a usable result or our own one-line error."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrcov.base import InputError
from asrcov.language import KneserNey, Spelling, read_arpa, read_lexicon, read_sentences

ARPA = (
    b"\\data\\\nngram 1=4\nngram 2=2\nngram 3=1\n\\1-grams:\n-99 <s> -1\n-1 </s>\n-1 a -0.5\n-1 b\n"
    b"\\2-grams:\n-0.5 <s> a -1\n-0.5 a b\n\\3-grams:\n-0.1 b a </s>\n\\end\\\n"
)
LEXICON = b";;; Words\na 0.5 AH\na(2) 1 EY # remark\n#b 1 AH\n"
PROSE = "“Mr. Lee?” said I--twice.\n\nIt's [noise] half-past\n3.5 o'clock!".encode()
SPLINTERS = [b"", b"\0", b"\xff", *b"\n \t 0 9 - . # ( \\ nan 1e999 inf <s> \\end\\".split(b" ")]


def use_arpa(path):
    model = read_arpa(path)
    assert np.isfinite(model.log_probabilities).all()
    assert np.isfinite(model.acceptor.finish(np.array([model.acceptor.start]))).all()


def use_lexicon(path):
    assert all(phones and 0 < p <= 1 for _, phones, p in read_lexicon(path).entries())


def use_prose(path):
    sentences = list(read_sentences([path]))
    assert np.isfinite(KneserNey().estimate(sentences).perplexity(sentences))


@pytest.mark.parametrize(
    ("use", "clean"),
    [
        (use_arpa, ARPA),
        (use_arpa, gzip.compress(ARPA, mtime=0)),
        (use_lexicon, LEXICON),
        (use_prose, PROSE),
    ],
    ids=["arpa", "gzip", "lexicon", "prose"],
)
@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(random=st.randoms(use_true_random=True))
def test_damaged_files(tmp_path_factory, use, clean, random):
    content = bytearray(clean)
    for _ in range(random.randint(1, 3)):
        start = random.randint(0, len(content))
        patch = random.choice([*SPLINTERS, b" ", clean[random.randrange(len(clean)) :][:12]])
        content[start : start + random.choice([0, 0, 1, 1, 2, 8, 500])] = patch
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    try:
        use(path)
    except InputError as error:
        assert "\n" not in str(error)


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.text("aAß1 '’.,-—[]<>_\\*\u0301"))
def test_any_text_is_respelled_as_whole_words(text):
    assert all(word.split() == [word] for word in Spelling(["A", "A'A"]).match(text.split()))
