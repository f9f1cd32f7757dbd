"""Words that a corpus takes from CMUdict, for training only."""

from dataclasses import replace

from asrcov.corpus.datasets.demo import Demo
from asrcov.language import english_lexicon
from asrcov.parallel import Threads
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.keys import Part
from asrcov.pipeline.plan import Plan
from asrcov.pipeline.settings import Settings


def test_cmudict_adds_training_words_but_none_to_decode(tmp_path):
    (corpus,) = Demo(fraction=0.1).folds()
    given = {word for utterance in corpus.train for word in utterance.words} - {"NINE", "TWO"}
    lines = (f"{word} {' '.join(phones)}\n" for word, phones, _ in english_lexicon(given).entries())
    (path := tmp_path / "lexicon.txt").write_text("".join(lines))

    def words(cmudict):
        own = replace(corpus, lexicon=path, grammar="ngram", cmudict_for_training=cmudict)
        plan = Plan(Cache(tmp_path, Threads(1)), Settings(), own, Part(own.train), Part(own.dev))
        return set(plan.lexicon.value.words) - {"<unk>"}, set(plan.language.value.lm.words)

    (plain, decoded), (added, still_decoded) = words(False), words(True)
    assert (plain, added) == (given, given | {"NINE"})  # No other digit has the vowel of TWO.
    assert decoded == still_decoded and "NINE" not in decoded
