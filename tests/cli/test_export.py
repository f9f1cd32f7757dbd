"""What `asrcov export` writes is what other programs read, and what the model aligns."""

import json
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
import yaml

from asrcov import Recognizer
from asrcov.corpus import read_utterances
from asrcov.corpus.datasets.demo import Demo

kaldi = pytest.importorskip("kaldi_native_io")


@pytest.fixture
def corpus(tmp_path):
    """Two speakers, in a manifest. One id is no file's name."""
    dev, rows = Demo(fraction=0.3).folds()[0].dev, []
    for number, u in enumerate(dev[:8]):
        soundfile.write(tmp_path / f"{number}.wav", u.audio.read(8000), 8000, "FLOAT")
        name, text = u.id if number else "../é/0", " ".join(u.words)
        rows.append({"id": name, "audio": f"{number}.wav", "speaker": u.speaker, "text": text})
    (tmp_path / "corpus.json").write_text(json.dumps(rows))
    return tmp_path / "corpus.json"


def arrays(folder, kind):
    rows = map(json.loads, (folder / "manifest.jsonl").read_text("utf-8").splitlines())
    return {row["id"]: np.load(folder / row[kind]) for row in rows if kind in row}


def test_both_formats_hold_the_models_features_and_alignments(asrcov, sat_model, corpus, tmp_path):
    ark, npy = tmp_path / "a, b", tmp_path / "npy"
    assert asrcov("export", sat_model, corpus, "-o", ark, "--workers=2")[0] == 0
    assert asrcov("export", sat_model, corpus, "-o", npy, "--format=npy", "--workers=1")[0] == 0
    features, states, phones = (arrays(npy, kind) for kind in ("features", "states", "phones"))
    for name, matrix in kaldi.SequentialFloatMatrixReader(f"ark:{ark}/feats.ark"):
        assert np.array_equal(matrix, features[name])
    for kind, vectors in {"states": states, "phones": phones}.items():
        read = dict(kaldi.SequentialInt32VectorReader(f"scp:{ark}/{kind}.scp"))
        assert list(read.items()) == [(name, vectors[name].tolist()) for name in sorted(features)]
    given = read_utterances(corpus)
    for folder in (ark, npy / "manifest.jsonl"):
        again = read_utterances(folder, frame_rate=100)
        assert [(u.id, u.speaker, u.words) for u in again] == [
            (u.id, u.speaker, u.words) for u in given
        ]
        assert all(np.array_equal(u.audio.values, features[u.id]) for u in again)

    model = Recognizer.load(sat_model).model
    names = np.array([line.split()[0] for line in (ark / "phones.txt").read_text().splitlines()])
    _, owners, counts = np.loadtxt(ark / "states.txt", str, comments=None).T
    assert counts.astype(int).sum() == sum(map(len, features.values()))
    for u in given:
        said = names[phones[u.id]]
        assert np.array_equal(owners[states[u.id]], said)
        changes = said[np.r_[True, np.diff(states[u.id]) < 0] | np.r_[True, said[1:] != said[:-1]]]
        ways = [model.system.lexicon.pronunciations[word] for word in u.words]
        assert (changes != "<sil>").sum() == sum(len(way[0].phones) for way in ways)
        best = model.system.model.mixtures.score(features[u.id]).argmax(axis=1)
        assert (owners[best] == said).mean() > 0.6
    assert yaml.safe_load((ark / "export.yaml").read_text())["format_version"] == 1

    if shutil.which("copy-feats"):
        for program, stem in {"copy-feats": "feats", "copy-int-vector": "states"}.items():
            copy = subprocess.check_output([program, f"scp:{ark}/{stem}.scp", "ark:-"])
            assert sorted(copy) == sorted((ark / f"{stem}.ark").read_bytes())


def test_a_word_with_no_pronunciation_is_not_said_to_be_passed_over(
    asrcov, mono_model, corpus, tmp_path
):
    (row,) = json.loads(corpus.read_text())[1:2]
    corpus.write_text(json.dumps([row | {"text": f"{row['text']} XQZZYV"}]))
    status, _, errors = asrcov("export", mono_model, corpus, "--format=npy", "-o", tmp_path / "o")
    assert status == 0 and "XQZZYV" in errors and "passed over" not in errors
    assert f"no alignment: {row['id']}." in errors and not arrays(tmp_path / "o", "states")


def test_what_cannot_be_exported_is_reported(asrcov, mono_model, corpus, tmp_path):
    rows, out = json.loads(corpus.read_text())[1:5], tmp_path / "out"
    long, broken, silent, padded = rows
    long["text"] = "ONE " * 300
    corpus.write_text(json.dumps(rows))
    (tmp_path / broken["audio"]).write_text("not audio")
    soundfile.write(tmp_path / silent["audio"], np.zeros(8000), 8000)
    samples, _ = soundfile.read(tmp_path / padded["audio"])
    soundfile.write(tmp_path / padded["audio"], np.r_[np.zeros(8000), samples], 8000, "FLOAT")
    command = ("export", mono_model, corpus, "--format=npy", "--features=frontend", "-o")
    status, _, errors = asrcov(*command, out)
    assert status == 2 and broken["audio"] in errors
    assert f"no alignment: {long['id']}." in errors and f"to write: {silent['id']}." in errors
    assert {name: m.shape[1] for name, m in arrays(out, "features").items()} == dict.fromkeys(
        (long["id"], padded["id"]), 13
    )
    assert list(arrays(out, "states")) == [padded["id"]]
    assert arrays(out, "frames")[padded["id"]][0] >= 100

    asrcov(*command, out, "--no-alignments")
    assert arrays(out, "features") and not [*out.glob("states*.txt"), *out.glob("states/*")]
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "text").write_text("mine")
    assert "holds other files" in asrcov(*command, tmp_path / "mine")[2]
    assert "the corpus is in it" in asrcov(*command, tmp_path)[2]
