"""Features in place of audio: each layout gives the matrices that were written."""

import json
import struct

import numpy as np
import pytest
import soundfile

from asrcov import InputError
from asrcov.corpus import read_utterances
from asrcov.corpus.check import check_corpus
from asrcov.corpus.datasets.custom import Custom
from asrcov.frontend import Precomputed

kaldi = pytest.importorskip("kaldi_native_io")

RANDOM = np.random.default_rng(0)
MATRICES = {
    name: RANDOM.standard_normal((frames, 5), np.float32)
    for name, frames in {"a": 100, "b": 150, "c": 200}.items()
}


def read(path, frame_rate=100.0):
    frontend = Precomputed(frame_rate=frame_rate)
    return {u.id: frontend.read(u.audio) for u in read_utterances(path, frame_rate=frame_rate)}


def kaldi_folder(folder, writer="FloatMatrixWriter", form="ark,scp", method=None):
    with getattr(kaldi, writer)(f"{form}:{folder}/feats.ark,{folder}/feats.scp") as archive:
        for name, matrix in MATRICES.items():
            values = matrix.astype(float) if "Double" in writer else matrix
            archive.write(
                name, values, *[getattr(kaldi.CompressionMethod, method)] if method else []
            )
    (folder / "text").write_text("".join(f"{name} one\n" for name in MATRICES))
    return folder


def npy_folder(folder, **changed):
    for name, matrix in (MATRICES | changed).items():
        np.save(folder / f"{name}.npy", matrix)
        (folder / f"{name}.txt").write_text("one")
    return folder


@pytest.mark.parametrize(
    ("form", "tolerance"),
    [
        ((), 0),
        (("DoubleMatrixWriter",), 0),
        (("FloatMatrixWriter", "ark,t,scp"), 1e-5),
        (("CompressedMatrixWriter", "ark,scp", "kSpeechFeature"), 0.03),
        (("CompressedMatrixWriter", "ark,scp", "kTwoByteAuto"), 1e-4),
        (("CompressedMatrixWriter", "ark,scp", "kOneByteAuto"), 0.02),
    ],
)
def test_kaldi_archives_are_read(tmp_path, form, tolerance):
    found = read(kaldi_folder(tmp_path, *form))
    for name, matrix in MATRICES.items():
        np.testing.assert_allclose(found[name], matrix, atol=tolerance, rtol=0)


def test_kaldi_ranges_include_their_ends(tmp_path):
    table = kaldi_folder(tmp_path) / "feats.scp"
    lines = zip(
        table.read_text().splitlines(), ["[10:19]", "[:,1:2]", "[190:201,0:0]"], strict=True
    )
    table.write_text("".join(f"{line}{span}\n" for line, span in lines))
    found, (a, b, c) = read(table), MATRICES.values()
    assert all(map(np.array_equal, found.values(), [a[10:20], b[:, 1:3], c[190:, :1]]))


@pytest.mark.parametrize(
    "entry", ["touch ran |", "| touch ran", "touch ran |:0", "touch ran |[0:1]"]
)
def test_a_pipe_is_never_run(tmp_path, monkeypatch, entry):
    monkeypatch.chdir(kaldi_folder(tmp_path))
    (tmp_path / "touch ran |").write_bytes(b"not a matrix")
    (tmp_path / "feats.scp").write_text(f"a {entry}\n")
    (tmp_path / "text").write_text("a one\n")
    with pytest.raises(InputError, match=r"never run|no whole Kaldi matrix"):
        read(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_only_the_kind_that_is_asked_for_is_read(tmp_path):
    kaldi_folder(tmp_path)
    with pytest.raises(InputError, match=r"has features.*frontend=precomputed"):
        read_utterances(tmp_path)
    (tmp_path / "wav.scp").write_text("a lost.wav\n")
    assert list(read(tmp_path)) == list(MATRICES)
    soundfile.write(tmp_path / "a.wav", np.zeros(800), 8000)
    (tmp_path / "wav.scp").write_text("".join(f"{name} a.wav\n" for name in MATRICES))
    (tmp_path / "feats.scp").write_text("a lost.ark:3\n")
    assert [u.audio.seconds for u in read_utterances(tmp_path)] == [0.1] * 3
    (tmp_path / "feats.scp").unlink()
    with pytest.raises(InputError, match=r"has audio.*feats.scp"):
        read(tmp_path)


def test_segments_place_features_and_do_not_cut_them(tmp_path):
    kaldi_folder(tmp_path)
    (tmp_path / "segments").write_text("a call 1 2.02\nb call 4 5.52\nc other 0.5 -1\n")
    utterances = read_utterances(tmp_path, frame_rate=100)
    places = [(u.origin.recording, u.audio.start, u.origin.audio.seconds) for u in utterances]
    assert places == [("call", 1, 5.5), ("call", 4, 5.5), ("other", 0.5, 2.5)]
    assert np.array_equal(read(tmp_path)["b"], MATRICES["b"])
    with pytest.raises(InputError, match=r"feats.scp:1: .*frame_rate"):
        read(tmp_path, 50)


def test_kaldis_frame_shift_must_agree(tmp_path):
    (kaldi_folder(tmp_path) / "frame_shift").write_text("0.02\n")
    assert len(read(tmp_path, 50)) == 3
    with pytest.raises(InputError, match=r"frame_shift:1: .*frame_rate"):
        read(tmp_path)


def test_npy_files_beside_transcripts(tmp_path):
    a, b, c = MATRICES.values()
    found = read(npy_folder(tmp_path, a=a[None], b=np.asfortranarray(b, ">f8"), c=c[:0]))
    assert all(map(np.array_equal, found.values(), [a, b, c[:0]]))


def test_a_manifests_times_cut_only_features_that_are_longer(tmp_path):
    npy_folder(tmp_path)
    rows = "id,audio,features,text,start,end\nx,x.wav,c.npy,one,0.5,1\ny,x.wav,a.npy,one,7,8.02\n"
    (tmp_path / "m.csv").write_text(rows)
    found = read(tmp_path / "m.csv")
    assert np.array_equal(found["x"], MATRICES["c"][50:100])
    assert np.array_equal(found["y"], MATRICES["a"])
    row = {"features": "a.npy", "text": "one", "duration": 1.0}
    (tmp_path / "m.jsonl").write_text(json.dumps(row))
    assert np.array_equal(read(tmp_path / "m.jsonl")["a"], MATRICES["a"])
    with pytest.raises(InputError, match=r"m.jsonl:1: .*frame_rate"):
        read(tmp_path / "m.jsonl", 50)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.zeros((5, 150)), "mixed dimensions: most have 5, b has 150"),
        (np.r_[np.zeros((7, 5)), np.full((1, 5), np.nan)], 'utterance "b".*frame 7 .*NaN'),
        (np.full((9, 5), 1e300), 'utterance "b".*frame 0 .*infinite'),
        (np.zeros(9), r'utterance "b".*shape \(9,\)'),
        (np.array([[None]]), 'utterance "b".*no array of numbers'),
    ],
)
def test_check_names_the_bad_utterance(tmp_path, matrix, message):
    report = check_corpus(Custom(train=str(npy_folder(tmp_path, b=matrix))).of_features(100))
    (problem,) = report.problems
    with pytest.raises(InputError, match=message):
        raise InputError(problem)


@pytest.mark.parametrize("file", ["feats.ark", "compressed.ark", "a.npy"])
def test_damage_gives_features_or_a_message(tmp_path, damaged, file):
    if file == "a.npy":
        npy_folder(tmp_path)
    else:
        compressed = ("CompressedMatrixWriter", "ark,scp", "kSpeechFeature")
        kaldi_folder(tmp_path, *compressed * (file != "feats.ark"))
    path = tmp_path / file.replace("compressed", "feats")
    whole, refused = path.read_bytes(), 0
    huge = whole[:15] + struct.pack("<ii", 2**16, 2**16) + whole[23:]
    for content in (huge, whole[:60], *damaged(whole, 30, within=30)):
        path.write_bytes(content)
        try:
            read(tmp_path)
        except InputError as error:
            refused += 1
            assert path.name in str(error) and "\n" not in str(error)
    assert refused > 2


def test_fingerprints_follow_content_and_not_paths(tmp_path):
    def fingerprints(name, frame_rate=100, **changed):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        utterances = read_utterances(npy_folder(folder, **changed), frame_rate=frame_rate)
        return np.array([u.audio.fingerprint() for u in utterances])

    first = fingerprints("first")
    assert (first == fingerprints("moved")).all()
    assert (first != fingerprints("first", 50)).all()
    assert (first != fingerprints("first", b=MATRICES["b"] + 1)).tolist() == [False, True, False]
