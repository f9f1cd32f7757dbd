import bz2
import gzip
import itertools
import lzma
import math
import pickle
import random

import numpy as np
import pytest

from asrcov.base import InputError, text
from asrcov.base.folders import data_folder
from asrcov.base.records import decode, encode
from asrcov.language import NgramModel, read_arpa, write_arpa

CLEAN = """\\data\\
ngram 1=5
ngram 2=3

\\1-grams:
-99\t<s>\t-0.5
-0.7\t</s>\t0
-1.2\t<unk>\t0
-0.4\tcafé\t-0.3
-0.6\tit's\t0

\\2-grams:
-0.1\t<s> café
-0.2\tcafé <unk>
-0.3\tcafé </s>

\\end\\
"""


def load(tmp_path, content):
    path = tmp_path / "model.arpa"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_arpa(path)


def random_table(seed, order):
    """N-grams chosen independently, so that many lack their prefix or their suffix."""
    draw, table = random.Random(seed), {}
    for n in range(1, order + 1):
        for ngram in itertools.product(["<s>", "a", "b", "c", "</s>"], repeat=n):
            possible = "<s>" not in ngram[1:] and "</s>" not in ngram[:-1]
            if n == 1 or (possible and draw.random() < draw.choice([0.05, 0.4])):
                table[ngram] = (-2 * draw.random(), draw.uniform(-1, 0.3) if n < order else 0)
    return table


def as_arpa(table, order):
    levels = {n: [ngram for ngram in table if len(ngram) == n] for n in range(1, order + 1)}
    lines = ["\\data\\", *(f"ngram {n}={len(level)}" for n, level in levels.items())]
    for n, level in levels.items():
        lines.append(f"\\{n}-grams:")
        lines += [f"{table[g][0]} {' '.join(g)} {table[g][1]}" for g in reversed(level)]
    return "\n".join([*lines, "\\end\\"])


def by_definition(table, ngram):
    if ngram in table:
        return table[ngram][0] * math.log(10)
    return table.get(ngram[:-1], (0, 0))[1] * math.log(10) + by_definition(table, ngram[1:])


def acceptor_costs(model, sentences):
    acceptor = model.acceptor
    states, total = np.full(len(sentences), acceptor.start), 0
    for column in zip(*sentences, strict=True):
        costs, states = acceptor.step(states, np.array([model.words.index(w) for w in column]))
        total += costs
    return total + acceptor.finish(states)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_model_and_acceptor_follow_the_definition_of_back_off(tmp_path, order, seed):
    table = random_table(seed, order)
    model = load(tmp_path, as_arpa(table, order))
    for length in (0, 1, 5):
        sentences = list(itertools.product("abc", repeat=length))
        padded = [("<s>", *sentence, "</s>") for sentence in sentences]
        expected = [
            sum(by_definition(table, words[:end]) for end in range(2, length + 3))
            for words in padded
        ]
        assert -acceptor_costs(model, sentences) == pytest.approx(expected, abs=1e-4)
        assert model.log_probability(sentences[-1]) == pytest.approx(expected[-1], abs=1e-4)
        perplexity = math.exp(-np.mean(expected) / (length + 1))
        assert model.perplexity(sentences) == pytest.approx(perplexity, rel=1e-5)


def test_the_acceptor_is_sorted_and_has_no_idle_states(tmp_path):
    model = load(tmp_path, as_arpa(random_table(0, 4), 4))
    acceptor = model.acceptor
    assert {model.words[word] for word in acceptor.words} == set("abc")
    for state, (start, end) in enumerate(itertools.pairwise(acceptor.offsets)):
        assert (np.diff(acceptor.words[start:end]) > 0).all()
        assert end > start or np.isfinite(acceptor.final_costs[state]) or state == acceptor.start
        assert acceptor.backoff_targets[state] < state
    assert acceptor.step(np.array([1]), np.array([model.words.index("<s>")]))[0] == np.inf


@pytest.mark.parametrize("name", ["copy.arpa", "copy.arpa.gz"])
def test_a_model_survives_writing_storing_and_pickling(tmp_path, name):
    model, arrays = load(tmp_path, as_arpa(random_table(1, 4), 4)), []
    write_arpa(model, tmp_path / name)
    assert ((tmp_path / name).read_bytes()[:2] == b"\x1f\x8b") == name.endswith(".gz")
    copy = pickle.loads(pickle.dumps(decode(encode(read_arpa(tmp_path / name), arrays), arrays)))
    sentences = list(itertools.product("abc", repeat=4))
    assert acceptor_costs(copy, sentences) == pytest.approx(acceptor_costs(model, sentences))


def test_a_uniform_model():
    model = NgramModel.uniform(["yes", "no", "yes"])
    assert model.perplexity([["yes", "no"], []]) == pytest.approx(3)
    assert acceptor_costs(model, [["no"]]) == pytest.approx(2 * math.log(3))
    assert model.log_probability(["maybe"]) == -math.inf
    assert model.perplexity([["maybe", "no"]]) == pytest.approx(3)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "Data starts at the mark \\data\\\n\\data\\\nngram 1=nr\n\\1-grams:\n\\end\\\n" + CLEAN,
        CLEAN + "Made by a toolkit.",
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("\t", "   ").replace("=", " = "),
        CLEAN.replace("\t0\n", "\n"),
        CLEAN.replace("-99", "-inf"),
        CLEAN.replace("<unk>", "<UNK>").replace("<s>", "<S>"),
        CLEAN.replace("2=3", "2=3\nngram 3=0"),
        CLEAN.replace("<s> café", "<s> café\t-0.9"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode("utf-8-sig"),
        CLEAN.replace("é", "e\u0301").replace("'", "’").replace("\t", "\u00a0").rstrip(),
    ],
    ids=itertools.count(),
)
def test_dialects_of_arpa_give_the_same_model(tmp_path, content):
    model = load(tmp_path, content)
    assert model.words == ("<s>", "</s>", "<unk>", "café", "it's")
    log10 = -0.1 - 0.2 - 0.6 - 0.4 - (0.3 + 0.6) - 0.7
    sentence = ["café", "zork", "it's", "café", "it's"]
    assert model.log_probability(sentence) == pytest.approx(log10 * math.log(10))


def test_sentence_marks_are_implied(tmp_path):
    model = load(tmp_path, "\\data\\\nngram 1=1\n\\1-grams:\n-1 a\n\\end\\")
    assert acceptor_costs(model, [["a", "a"]]) == pytest.approx(2 * math.log(10))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN[: CLEAN.index("\\end")], "cut short"),
        (CLEAN[: CLEAN.index("é </s>")], ":15: .*cut short"),
        (gzip.compress(CLEAN.encode())[:-6], "cut short"),
        (CLEAN.replace("1=5", "1=6"), ":12: the header counts 6 1-grams"),
        (CLEAN.replace("2=3", "2=2"), ":15: the header counts 2 2-grams"),
        (CLEAN.replace("2=3", "2=4"), ":17: the header counts 4 2-grams"),
        (CLEAN.replace("ngram 2=3\n", ""), ":11: .*should follow"),
        (CLEAN.replace("2=3", "3=3"), ":3: the count of 2-grams"),
        (CLEAN.replace("2=3", "2=3000000000"), ":3: the limits are"),
        (CLEAN.replace("café </s>", "tea </s>"), ":15: 'tea' is not among"),
        (CLEAN.replace("café </s>", "café <unk>"), ":15: .*twice"),
        (CLEAN.replace("-0.4", "0.4"), ":9: the probability"),
        (CLEAN.replace("-0.5", "nan"), ":6: the back-off"),
        (CLEAN.replace("-0.4", "-0,4"), ":9: this is not a number"),
        (CLEAN.encode("cp1252"), ":9: .*Windows-1252"),
        ("one two\n", "ARPA format"),
    ],
    ids=itertools.count(),
)
def test_faulty_files_are_refused_with_their_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"model.arpa.*{message}"):
        load(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"mmap lm http://kheafield.com/code format version 5\n\0\x80", "a KenLM binary"),
        (gzip.compress(b"mmap lm http://kheafield.com/code format"), "a KenLM binary"),
        (b"Trie Language Model\x03\x91", "a Sphinx binary"),
        (b"\x11\0\0\0Darpa Trigram LM\0", "a Sphinx binary"),
        (b"SRILM_BINARY_NGRAM_002\n", "an SRILM binary"),
        (b"iARPA\n\n" + CLEAN.encode(), "in IRSTLM's own format"),
        ((2125659606).to_bytes(4, "little") + b"\6\0\0\0vector", "an OpenFst binary"),
        (lzma.compress(CLEAN.encode()), "xz data"),
        (bz2.compress(CLEAN.encode()), "bzip2 data"),
        (b"PK\3\4\x14\0" + CLEAN.encode(), "a zip archive"),
        (b"lm.arpa".ljust(257, b"\0") + b"ustar\0" + CLEAN.encode(), "a tar archive"),
        (random.Random(0).randbytes(5000), "binary data"),
        (np.arange(500, dtype="<i4").tobytes(), "binary data"),
    ],
    ids=itertools.count(),
)
def test_other_formats_are_named(tmp_path, content, kind):
    with pytest.raises(InputError, match=f"model.arpa: this is {kind}.*not ARPA"):
        load(tmp_path, content)


@pytest.mark.parametrize("block_bytes", [7, 2**20])
def test_numbers_are_read_in_any_notation_and_block(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(text, "_BLOCK_BYTES", block_bytes)
    for number in ["-1", "-1.", "-.25", "-2.5e-05", "-1E-3", "-0.1e+1", "-0." + "3" * 50, "+0"]:
        model = load(tmp_path, CLEAN.replace("-0.2", number).replace("\n", " \r\n\r\n"))
        node = model.children([1 + model.ids["café"]], [model.ids["<unk>"]])
        assert model.log_probabilities[node] == pytest.approx(float(number) * math.log(10))
    with pytest.raises(InputError, match=":15: the probability"):
        load(tmp_path, CLEAN.replace("-0.3\tcafé", "0.3\tcafé"))


def test_an4s_model_is_flat():
    path = data_folder() / "an4" / "etc" / "an4.lm"
    if not path.exists():
        pytest.skip("AN4 is not in ASRCOV_DATA")
    model = read_arpa(path)
    assert model.sizes == (107, 1)
    assert model.perplexity([["YES", "GO"]]) == pytest.approx(10**2.0253)
