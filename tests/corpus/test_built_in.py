"""The built-in corpora have their published sizes, and their sets do not overlap."""

from importlib import resources

import pytest

from asrcov.base import InputError
from asrcov.corpus.datasets.an4 import An4
from asrcov.corpus.datasets.car_digits import CarDigits
from asrcov.corpus.datasets.custom import Custom
from asrcov.corpus.datasets.demo import Demo
from asrcov.corpus.datasets.fsdd import Fsdd
from asrcov.corpus.datasets.librispeech import LibriMedium, LibriSmall, LibriSpeech


def sets(corpus):
    return corpus.train, corpus.dev, corpus.test


def words(utterances):
    return sum(len(u.words) for u in utterances)


def speakers(corpus):
    """Return the number in each set, having checked that none is in two."""
    found = [{u.group or u.speaker for u in part} for part in sets(corpus)]
    assert len(set.union(*found)) == sum(map(len, found))
    return [len(names) for names in found]


def test_demo():
    (corpus,) = Demo().folds()
    assert speakers(corpus) == [40, 12, 12]
    assert min(words(corpus.dev), words(corpus.test)) >= 600
    assert len(corpus.test[-1].audio.read(8000)) == round(8000 * corpus.test[-1].audio.seconds)
    files = (resources.files("asrcov.data") / "demo").iterdir()
    assert sum(len(file.read_bytes()) for file in files) <= 3_000_000


def test_the_demo_split_by_utterances_shares_voices_and_no_recording():
    (usual,), (corpus,) = Demo().folds(), Demo(split="utterances").folds()
    sets = corpus.train, corpus.dev, corpus.test
    assert [(len(part), len({u.speaker for u in part})) for part in sets] == [
        (384, 64),
        (128, 64),
        (256, 64),
    ]
    assert {u for part in sets for u in part} == {*usual.train, *usual.dev, *usual.test}


def test_a_fraction_keeps_every_speaker_and_lies_in_a_larger_one():
    (quarter,), (half,) = Demo(fraction=0.25).folds(), Demo(fraction=0.5).folds()
    assert speakers(quarter) == [40, 12, 12]
    assert len(quarter.train) == 120
    assert set(quarter.train) < set(half.train)


def test_an4(require):
    require("an4")
    (corpus,) = An4().folds()
    assert speakers(corpus) == [62, 12, 10]
    assert (len(corpus.train + corpus.dev), len(corpus.test), words(corpus.test)) == (948, 130, 773)
    assert corpus.train[0].words == ("YES",)
    folds = An4(cross_validation=5).folds()
    tested = sorted(u.id for fold in folds for u in fold.test)
    assert tested == sorted(u.id for u in corpus.train + corpus.dev)
    assert all(sum(speakers(fold)) == 74 for fold in folds)


def test_fsdd(require):
    require("fsdd")
    (corpus,) = Fsdd().folds()
    assert [len(part) for part in sets(corpus)] == [2400, 300, 300]
    assert {u.id.split("_")[2] for u in corpus.test} == set("01234")
    assert {u.words for u in corpus.train if u.id[0] == "7"} == {("SEVEN",)}
    folds = Fsdd(split="speakers").folds()
    assert len({u.id for fold in folds for u in fold.test}) == 3000
    for fold in folds:
        assert {u.speaker for u in fold.test}.isdisjoint(u.speaker for u in fold.train + fold.dev)
        assert [len(part) for part in sets(fold)] == [2250, 250, 500]


def test_libri_small(require):
    require("LibriSpeech/dev-clean", "LibriSpeech/test-clean", "clic")
    (corpus,) = LibriSmall().folds()
    assert speakers(corpus) == [40, 10, 30]
    assert [words(part) for part in sets(corpus)] == [54402, 4324, 20144]
    assert len(corpus.lm_text) == 150
    assert (corpus.dev[0].speaker, corpus.dev[0].group) == ("61-70968", "61")


def test_libri_medium(require):
    parts = ("dev-clean", "train-clean-5", "test-other", "test-clean")
    require(*(f"LibriSpeech/{part}" for part in parts), "clic")
    (corpus,), (small,) = LibriMedium().folds(), LibriSmall().folds()
    assert (len(corpus.train), speakers(corpus)[0], words(corpus.train)) == (7161, 101, 159511)
    assert (corpus.dev, corpus.test, corpus.lm_text) == (small.dev, small.test, small.lm_text)
    assert {u.group for u in corpus.train}.isdisjoint(u.group for u in corpus.dev + corpus.test)
    assert corpus.cmudict_for_training and not small.cmudict_for_training


def test_librispeech_joins_parts_and_needs_the_official_files(tmp_path, monkeypatch):
    monkeypatch.setenv("ASRCOV_DATA", str(tmp_path))
    for reader, part in enumerate(["train-clean-100", "dev-other", "dev-clean", "test-clean"]):
        (chapter := tmp_path / f"LibriSpeech/{part}/{reader}/5").mkdir(parents=True)
        (chapter / f"{reader}-5.trans.txt").write_text(f"{reader}-5-0000 GO ON\n")
    source = LibriSpeech(train=["train-clean-100", "dev-other"])
    with pytest.raises(InputError, match="asrcov fetch librispeech-lexicon"):
        source.folds()
    (tmp_path / "librispeech-lm").mkdir()
    for name in ("librispeech-lexicon.txt", "3-gram.pruned.1e-7.arpa.gz"):
        (tmp_path / "librispeech-lm" / name).touch()
    (corpus,) = source.folds()
    assert speakers(corpus) == [2, 1, 1]
    assert corpus.lm.name == "3-gram.pruned.1e-7.arpa.gz"


def test_language_files_replace_a_corpus_s_own(tmp_path):
    (file := tmp_path / "a.txt").touch()
    (corpus,) = Demo(lexicon=str(file), lm_text=str(tmp_path)).folds()
    assert (corpus.lexicon, corpus.lm_text, corpus.grammar) == (file, (file,), "ngram")
    with pytest.raises(InputError, match=r"not found\. Check corpus\.lm\."):
        Demo(lm=str(tmp_path / "missing")).folds()


@pytest.mark.parametrize(
    "source", [An4(), Fsdd(), LibriSmall(), LibriMedium(), LibriSpeech(), CarDigits()]
)
def test_a_missing_corpus_says_how_to_get_it(tmp_path, monkeypatch, source):
    monkeypatch.setenv("ASRCOV_DATA", str(tmp_path))
    with pytest.raises(InputError, match="Run `asrcov fetch "):
        source.folds()


@pytest.mark.parametrize(
    ("source", "key", "value"),
    [
        (An4, "cross_validation", 1),
        (Fsdd, "split", "random"),
        (Demo, "fraction", 0),
        (Demo, "split", "words"),
        (LibriSmall, "train_fraction", 1.5),
        (LibriSpeech, "train", "dev-clean"),
        (LibriSpeech, "official_lm", "5-gram"),
        (CarDigits, "condition", "lm"),
        (CarDigits, "source", "timit"),
        (CarDigits, "low_snr", "loud"),
        (Custom, "train", None),
    ],
)
def test_a_bad_setting_is_named(source, key, value):
    with pytest.raises(InputError, match=rf"corpus\.{key}"):
        source(**{key: value})
