import math
import random
from collections import Counter

import numpy as np
import pytest

from asrcov.base import InputError
from asrcov.language import KneserNey, kneser_ney, read_sentences


def text(seed, sentences, size=150):
    """A Markov chain over words with Zipf's frequencies."""
    draw, weights = random.Random(seed), [1 / (rank + 1) ** 1.5 for rank in range(size)]
    for _ in range(sentences):
        words = [0]
        for step in draw.choices(range(size), weights, k=draw.randint(1, 8)):
            words.append(step if draw.random() < 0.5 else (3 * words[-1] + step) % size)
        yield [f"w{word}" for word in words[1:]]


def textbook(sentences, order):
    """Interpolated modified Kneser-Ney, one n-gram at a time."""
    padded = [("<s>", *words, "</s>") for words in sentences]
    raw = Counter(
        s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1)
    )
    del raw["<s>",]
    preceded = Counter(ngram[1:] for ngram in raw)
    counts = {g: c if len(g) == order or g[0] == "<s>" else preceded[g] for g, c in raw.items()}
    n = Counter((len(ngram), count) for ngram, count in counts.items())

    def discount(m, count):
        k, y = min(count, 3), n[m, 1] / (n[m, 1] + 2 * n[m, 2])
        return k - (k + 1) * y * n[m, k + 1] / n[m, k]

    def probability(ngram):
        if not ngram:
            return 1 / sum(len(g) == 1 for g in counts)
        seen = [count for g, count in counts.items() if g[:-1] == ngram[:-1]]
        if not seen:
            return probability(ngram[1:])
        own = counts[ngram] - discount(len(ngram), counts[ngram]) if ngram in counts else 0
        freed = sum(discount(len(ngram), count) for count in seen)
        return (own + freed * probability(ngram[1:])) / sum(seen)

    return probability


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_probabilities_equal_the_textbooks(order):
    sentences = list(text(0, 250))
    model, oracle = KneserNey(order, prune=0).estimate(sentences), textbook(sentences, order)
    for sentence in [*sentences[:5], *text(1, 10)]:
        words = ("<s>", *(word for word in sentence if word in model.words), "</s>")
        ngrams = (words[:end][-order:] for end in range(2, len(words) + 1))
        expected = sum(math.log(oracle(ngram)) for ngram in ngrams)
        assert model.log_probability(words[1:-1]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("prune", [0, 1e-3, 1])
@pytest.mark.parametrize("order", [1, 3, 6])
@pytest.mark.parametrize("sentences", [[["a"]], [["a", "b"]] * 50, [[], ["a"]], list(text(0, 60))])
def test_every_history_sums_to_one(sentences, order, prune):
    model = KneserNey(order, prune).estimate(sentences)
    histories, labels = np.indices((len(model.parents), len(model.words)))
    scores = model.predict(histories.ravel(), labels.ravel())[0].reshape(labels.shape)
    assert np.isfinite(scores).all()
    assert np.exp(scores).sum(1) == pytest.approx(1, abs=1e-5)


def test_pruning_keeps_the_ngrams_that_matter():
    train, held_out = list(text(0, 4000)), list(text(1, 1000))
    whole, default, pruned, unigram = (
        settings.estimate(train)
        for settings in (KneserNey(prune=0), KneserNey(), KneserNey(prune=1e-4), KneserNey(1))
    )
    assert sum(default.sizes) > 0.9 * sum(whole.sizes)
    assert sum(pruned.sizes) < 0.2 * sum(whole.sizes)
    assert pruned.perplexity(held_out) < 1.05 * whole.perplexity(held_out)
    assert pruned.perplexity(held_out) < 0.8 * unigram.perplexity(held_out)


def test_text_is_respelled_to_the_vocabulary():
    model = KneserNey().estimate([["<s>", "Go,", "zork!"], ["go-go"]], {"GO", "STOP"})
    plain = KneserNey().estimate([["GO", "<unk>"], ["GO", "GO"]], {"GO", "STOP"})
    assert model.words == ("<s>", "</s>", "GO", "STOP", "<unk>")
    assert model.log_probabilities == pytest.approx(plain.log_probabilities)
    assert -10 < model.log_probability(["STOP"]) < model.log_probability(["GO"])


@pytest.mark.parametrize("settings", [{"order": 0}, {"order": 2.5}, {"prune": -1}, {"prune": "a"}])
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError):
        KneserNey(**settings)


def test_no_text_and_too_much_are_refused(monkeypatch):
    with pytest.raises(InputError, match="no words"):
        KneserNey().estimate([[]])
    monkeypatch.setattr(kneser_ney, "MAX_TEXT_WORDS", 100)
    with pytest.raises(InputError, match="over 100 words"):
        KneserNey().estimate(text(0, 100))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("GO ON\nST JOHN\n", ["go on", "st john"]),
        ("<s> go on </s>\n<s> <unk> </s>\n", ["go on", "<unk>"]),
        (
            "Title\n\n“Don’t, Mr. J. Lee!” said I. It was\n_half-past_ two--or\nso...\n\n* * *",
            ["title", "don't mister j lee", "said i", "it was half past two or so"],
        ),
        ("¿Qué tal? Große 3.5 Äpfel.", ["qué tal", "große 3.5 äpfel"]),
        ("यह किताब है। 你 好。再 见", ["यह किताब है", "你 好", "再 见"]),
    ],
)
def test_prose_becomes_sentences(tmp_path, content, expected):
    (tmp_path / "book.txt").write_text(content, encoding="utf-8")
    assert [" ".join(words) for words in read_sentences([tmp_path / "book.txt"])] == expected


def test_an_empty_text_file_is_reported(tmp_path, caplog):
    (tmp_path / "book.txt").touch()
    assert not list(read_sentences([tmp_path / "book.txt"]))
    assert "book.txt is empty" in caplog.text
