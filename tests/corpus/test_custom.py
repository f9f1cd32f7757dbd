"""Holding out sets from a user's data, and checking it."""

import numpy as np
import pytest
import soundfile

from asrcov.base import InputError
from asrcov.corpus.check import check_corpus
from asrcov.corpus.datasets import custom
from asrcov.corpus.datasets.an4 import An4
from asrcov.corpus.datasets.custom import Custom
from asrcov.corpus.datasets.demo import Demo


def record(folder, speakers, each=2, rate=16000):
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, rate)
    for speaker in range(speakers):
        (folder / f"s{speaker}").mkdir(parents=True)
        for take in range(each):
            soundfile.write(folder / f"s{speaker}/u{speaker}{take}.flac", samples, rate)
            (folder / f"s{speaker}/u{speaker}{take}.txt").write_text("go Zork")
    return str(folder)


def test_missing_sets_are_held_out_by_speaker(tmp_path):
    (corpus,) = Custom(train=record(tmp_path, 12, each=1)).folds()
    sets = [{u.speaker for u in part} for part in (corpus.train, corpus.dev, corpus.test)]
    assert [len(speakers) for speakers in sets] == [8, 2, 2]
    assert len(set.union(*sets)) == 12
    assert corpus.held_out_dev


def test_folds_test_every_speaker_once_and_never_train_on_them(tmp_path):
    folds = Custom(train=record(tmp_path, 12, each=1), cross_validation=3).folds()
    assert sorted(u.speaker for f in folds for u in f.test) == sorted(f"s{n}" for n in range(12))
    for fold in folds:
        assert len({u.id for u in fold.train + fold.dev + fold.test}) == 12
    with pytest.raises(InputError, match="no more folds than speakers"):
        Custom(train=str(tmp_path), cross_validation=13).folds()


def test_a_share_of_the_training_set_leaves_dev_and_test_alone(tmp_path):
    folder = record(tmp_path, 12, each=4)
    (whole,), (half,) = (Custom(train=folder, train_fraction=f).folds() for f in (1.0, 0.5))
    assert len(half.train) == len(whole.train) / 2 and set(half.train) < set(whole.train)
    assert (half.dev, half.test, half.held_out_dev) == (whole.dev, whole.test, False)


def test_few_speakers_are_divided_by_utterance_with_a_warning(tmp_path, caplog):
    record(tmp_path, 2, each=6)
    (corpus,) = Custom(train=str(tmp_path)).folds()
    assert len({u.id for u in corpus.train + corpus.dev + corpus.test}) == 12
    assert [len(corpus.train), len(corpus.dev), len(corpus.test)] == [8, 2, 2]
    assert "optimistic" in caplog.text


@pytest.mark.parametrize(("rate", "chosen"), [(8000, 8000), (11025, 8000), (44100, 16000)])
def test_given_sets_are_kept_and_the_rate_follows_training(tmp_path, caplog, rate, chosen):
    train, dev = record(tmp_path / "a", 2, rate=rate), record(tmp_path / "b", 1)
    (corpus,) = Custom(train=train, dev=dev, test=train).folds()
    assert (len(corpus.train), len(corpus.dev), corpus.held_out_dev) == (4, 2, False)
    assert corpus.sample_rate == chosen
    assert "test has audio that is also in train" in caplog.text
    assert "dev has" not in caplog.text


def test_an_overlong_training_utterance_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(custom, "MAX_TRAINING_SECONDS", 0.9)
    with pytest.raises(InputError, match="u00, u01: too long to train on"):
        Custom(train=record(tmp_path, 1)).folds()


def test_a_check_reports_sizes_and_every_problem(tmp_path):
    record(tmp_path, 3)
    soundfile.write(tmp_path / "s0/u00.flac", np.zeros(16000), 8000)
    (tmp_path / "s0/u01.flac").write_text("not audio")
    (tmp_path / "s1/u10.flac").write_bytes((tmp_path / "s1/u10.flac").read_bytes()[:20000])
    (tmp_path / "s1/u11.txt").unlink()
    (tmp_path / "s2/u22.txt").write_text("go")
    report = check_corpus(tmp_path, {"GO"}, spell=lambda words: [w.upper() for w in words])
    found = report.sets["train"]
    assert (found.utterances, found.speakers, found.words) == (6, 3, 10)
    assert (found.hours, found.rates) == (5 / 3600, {8000: 1, 16000: 3})
    assert found.unknown_words == {"ZORK": 5}
    assert "5 unknown words (50.0%): ZORK (5)" in str(report)
    for problem, name in zip(report.problems, ["u11", "u22", "u01", "u10"], strict=True):
        assert name in problem


def test_decoding_finds_damage_in_the_middle_of_a_file(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.r_[np.nan, np.zeros(8000)], 8000, "FLOAT")
    (tmp_path / "a.txt").write_text("go")
    assert "NaN" in check_corpus(tmp_path, decode=True).problems[0]


def test_a_built_in_corpus_can_be_checked():
    report = check_corpus(Demo(fraction=0.01))
    assert [found.speakers for found in report.sets.values()] == [40, 12, 12]
    assert not report.problems


def test_an4_as_manifests_is_the_same_corpus(tmp_path, require):
    require("an4")
    (an4,) = An4().folds()
    for name, utterances in {"train": an4.dev + an4.train, "test": an4.test}.items():
        lines = [f"{u.audio.path}\t{u.speaker}\t{' '.join(u.words)}\n" for u in utterances]
        (tmp_path / name).write_text("audio\tspeaker\ttext\n" + "".join(lines))
    (corpus,) = Custom(train=str(tmp_path / "train"), test=str(tmp_path / "test")).folds()
    assert (corpus.train, corpus.dev, corpus.test) == (an4.train, an4.dev, an4.test)
