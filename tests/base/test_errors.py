from asrcov.base import counted


def test_a_count_agrees_with_its_noun():
    assert [counted(n, "word") for n in (0, 1, 1200)] == ["0 words", "1 word", "1,200 words"]
    assert [counted(n, "word is", "words are") for n in (1, 2)] == ["1 word is", "2 words are"]
