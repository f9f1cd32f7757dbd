"""Training and decoding on simulated network features: wide, slow, and with no energy in them."""

import json
import shutil

import numpy as np
import pytest
from filelock import FileLock

from asrcov import FeatureArray, InputError, Recognizer, Utterance, train
from asrcov.corpus import read_utterances
from asrcov.corpus.datasets.demo import Demo
from asrcov.frontend import Mfcc, Precomputed, add_deltas, splice
from asrcov.frontend.precomputed import TrainedPrecomputed
from asrcov.gaussians import Layout, Stats, global_variances
from asrcov.scoring import count_errors
from asrcov.transforms import LdaStats, Projection
from tests.pipeline.runs import stages

WIDTH, RATE = 120, 50
SMALL = ("frontend=precomputed", f"frontend.frame_rate={RATE}", "workers=1")


@pytest.fixture(scope="session")
def folder(session_folder):
    """The demo's spliced cepstra, at half the rate and through a random layer."""
    folder, random = session_folder / "network-features", np.random.default_rng(0)
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            (demo,), layer = Demo(fraction=0.3).folds(), random.standard_normal((65, WIDTH)) / 100
            for name, part in {"train": demo.train, "dev": demo.dev}.items():
                for u in part:
                    (cepstra,) = Mfcc(sample_rate=8000).cepstra([u.audio.read(8000)])
                    values = splice(cepstra, np.array([0, len(cepstra)]), 2)[::2] @ layer
                    (own := folder / name / u.speaker).mkdir(parents=True, exist_ok=True)
                    np.save(own / f"{u.id}.npy", values + random.normal(0, 0.05, values.shape))
                    (own / f"{u.id}.txt").write_text(" ".join(u.words))
    return folder


def corpus(folder):
    sets = {"train": "train", "dev": "dev", "test": "dev"}
    return ["corpus=custom", *(f"corpus.{key}={folder / name}" for key, name in sets.items())]


@pytest.fixture
def model(asrcov, folder, session_folder):
    out = session_folder / "network-model"
    with FileLock(f"{out}.lock"):
        recipe = ("recipe=lda_mllt", "recipe.dimension=20", "recipe.iterations=6", "dev_only=true")
        if not (out / "result.json").exists():
            status, _, errors = asrcov("run", *corpus(folder), *SMALL, *recipe, f"out_dir={out}")
            assert status == 0, errors
    return out


def test_wide_features_are_reduced_without_splicing_and_recognised(asrcov, model, folder):
    assert json.loads((model / "result.json").read_text())["sets"]["dev"]["wer"] < 20
    system = Recognizer.load(model).model.system
    assert (system.projection.context, system.projection.affine.matrix.shape) == (0, (20, WIDTH))
    status, output, _ = asrcov("decode", model, folder / "dev", "--workers=1")
    assert status == 0
    assert sorted(output.splitlines()) == (model / "dev.hyp.txt").read_text().splitlines()
    assert f"features of {WIDTH} dimensions" in asrcov("check", folder / "dev")[1]


def rewritten(folder, place, change):
    """Return the overrides for a copy of the corpus in which `change` has been applied."""
    shutil.copytree(folder, place)
    for number, file in enumerate(sorted(place.rglob("*.npy"))):
        np.save(file, change(np.load(file)[:, :20], number))
    return [*corpus(place), *SMALL, "recipe=mono", "dev_only=true"]


def test_one_wild_frame_is_named_and_spoils_nothing(asrcov, folder, tmp_path):
    def spike(values, number):
        values[20] = -1e4 if number % 40 == 0 else values[20]
        return values

    rates = []
    for name, change in {"clean": lambda values, _: values, "wild": spike}.items():
        settings = rewritten(folder, tmp_path / name, change)
        err = asrcov("run", "-q", *settings, f"out_dir={tmp_path / 'out'}")[2]
        rates.append(json.loads((tmp_path / "out/result.json").read_text())["sets"]["dev"]["wer"])
        status, out, _ = asrcov("check", tmp_path / name / "train")
        assert ("frame 20 is an outlier" in err) == ("frame 20" in out) == bool(status)
    assert status == 2 and rates[1] < rates[0] + 3


def test_an_utterance_on_another_scale_is_named(asrcov, folder, tmp_path):
    settings = rewritten(
        folder, tmp_path / "c", lambda x, number: x * (1000 if number == 60 else 1)
    )
    name = sorted(tmp_path.rglob("*.npy"))[60].name
    assert name in asrcov("run", "-q", *settings, f"out_dir={tmp_path / 'out'}")[2]
    assert name in asrcov("check", tmp_path / "c/train")[1]


def test_a_subspace_model_trains_on_dependent_features(asrcov, folder, tmp_path):
    settings = rewritten(folder, tmp_path / "c", lambda x, _: x - x.mean(1, keepdims=True))
    assert asrcov("run", "-q", *settings, "backend=sgmm", f"out_dir={tmp_path / 'out'}")[0] == 0
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert result["sets"]["dev"]["wer"] < 50
    first, *_, last = (step["objective"] for step in result["iterations"]["backend"])
    assert last > first  # There are fewer states than dimensions, and EM still climbs.


def test_times_follow_the_frame_rate_and_long_features_are_cut_in_pauses(model, folder):
    recognizer, dev = Recognizer.load(model), read_utterances(folder / "dev", frame_rate=RATE)
    voices = json.loads((model / "result.json").read_text())["sets"]["dev"]["groups"]
    clearest = voices["names"][np.argmin(voices["errors"])]  # So that errors come from the cuts.
    spoken = [u for u in dev if u.speaker == clearest]
    once = np.vstack([u.audio.values for u in spoken])
    said, seconds = [word for u in spoken for word in u.words], len(once) / RATE
    aligned = recognizer.align(once, said)
    assert aligned.seconds == seconds and seconds - 1 < aligned.words[-1].end <= seconds
    repeats = int(61 // seconds) + 1
    long = FeatureArray(np.tile(once, (repeats, 1)), RATE)
    pieces = list(recognizer.model.frontend.settings.pieces(long))
    assert np.array_equal(np.vstack([v for _, v in pieces]), long.values.astype(np.float32))
    assert len(pieces) > 3
    for start, _ in pieces[1:]:
        assert not any(w.start + 0.05 < start % seconds < w.end - 0.05 for w in aligned.words)
    heard = recognizer.adapt([once], [said]).transcribe(long).words
    assert count_errors(said * repeats, [w.text for w in heard]).errors < 0.2 * len(heard)
    assert heard[-1].end == pytest.approx((repeats - 1) * seconds + aligned.words[-1].end, abs=0.1)


def test_a_corpus_is_aligned_on_its_recordings_clock(asrcov, model, folder, tmp_path):
    file = min(folder.glob("dev/*/*.npy"))
    text, end = file.with_suffix(".txt").read_text(), 10 + len(np.load(file)) / RATE
    row = {"features": str(file), "text": text, "recording_id": "call", "start": 10, "end": end}
    (tmp_path / "m.json").write_text(json.dumps(row))
    assert asrcov("align", model, tmp_path / "m.json", "-o", tmp_path / "out")[0] == 0
    placed = [line.split() for line in (tmp_path / "out/words.ctm").read_text().splitlines()]
    alone = Recognizer.load(model).align(file, text).words
    assert [(row[0], row[4]) for row in placed] == [("call", word) for word in text.split()]
    assert [float(row[2]) - 10 for row in placed] == pytest.approx([w.start for w in alone])


def test_a_model_refuses_the_wrong_input(asrcov, model, folder, mono_model):
    recognizer, file = Recognizer.load(model), next(folder.glob("dev/*/*.npy"))
    with pytest.raises(InputError, match=f"13 dimensions, and the model takes {WIDTH}"):
        recognizer.transcribe(np.zeros((50, 13)))
    with pytest.raises(InputError, match="no sample_rate"):
        recognizer.transcribe(np.zeros(8000), 8000)
    with pytest.raises(InputError, match="is audio"):
        recognizer.transcribe(Demo().folds()[0].dev[0].audio)
    assert recognizer.transcribe(file).words
    for given in (file, folder / "dev"):
        status, _, errors = asrcov("decode", mono_model, given)
        assert status == 2 and "frontend=precomputed" in errors


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("vtln=true", "vtln needs audio"),
        ("augment.speeds=[0.9]", "augment needs audio"),
        ("frontend.sample_rate=8000", "sample_rate needs audio"),
        ("corpus.channel=1", "channel needs audio"),
        ("recipe.splice=1", "frontend.context=true"),
        ("recipe.dimension=121", "over 120"),
    ],
)
def test_the_impossible_is_refused_before_any_work(
    asrcov, folder, tmp_path, monkeypatch, override, message
):
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path))
    status, _, errors = asrcov("run", *corpus(folder), *SMALL, override, f"out_dir={tmp_path}/o")
    assert status == 2 and message in errors
    assert not stages(tmp_path, "frontend")


def test_bad_features_are_named_before_any_training(tmp_path, monkeypatch):
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path))
    good = [Utterance(name, "s", ("a",), FeatureArray(np.eye(50, 9), 100)) for name in "xy"]
    np.save(tmp_path / "bad.npy", np.full((50, 9), np.nan))
    (tmp_path / "bad.txt").write_text("a")
    for dev, message in [
        (tmp_path / "bad.npy", '"bad".*NaN'),
        ([Utterance("bad", "s", ("a",), FeatureArray(np.full((50, 9), np.inf), 100))], '"bad"'),
        ([Utterance("bad", "s", ("a",), FeatureArray(np.eye(50, 8), 100))], "bad has 8"),
        (Demo().folds()[0].dev, "has audio"),
    ]:
        with pytest.raises(InputError, match=message):
            train(good, dev=dev, frontend="precomputed", workers=1)
    assert not stages(tmp_path, "mono")


def test_normalisation_matches_numpy():
    parts = [np.random.default_rng(n).normal(3, 2, (n, 4)).astype(np.float32) for n in (150, 90)]
    whole = np.vstack(parts)

    def normalised(usual=None, **keys):
        return np.vstack([f.values for f in Precomputed(**keys).features(parts, usual=usual)])

    standard = (whole - whole.mean(0)) / whole.std(0)
    np.testing.assert_allclose(normalised(normalize_variance=True), standard, atol=1e-5)
    each = np.vstack([part - part.mean(0) for part in parts])
    np.testing.assert_allclose(normalised(cmvn="utterance"), each, atol=1e-5)
    assert np.array_equal(normalised(cmvn="none"), whole)
    steadied = normalised(np.zeros(4), frame_rate=240)  # One second, of the two that are needed
    np.testing.assert_allclose(steadied, whole - whole.mean(0) / 2, atol=1e-5)


def test_a_flat_start_sees_principal_components_and_their_deltas():
    random = np.random.default_rng(0)
    values = (random.normal(size=(400, 6)) @ random.normal(size=(6, 6))).astype(np.float32)
    settings, offsets = Precomputed(components=2), np.array([0, 400])
    frontend = TrainedPrecomputed.of(settings, settings.moments([values]))
    components = values @ frontend.axes.T
    leading = np.linalg.eigvalsh(np.corrcoef(values.T))[:-3:-1]
    np.testing.assert_allclose(np.cov(components.T, bias=True), np.diag(leading), atol=1e-4)
    projected = Projection.first(frontend)(values, offsets)
    np.testing.assert_allclose(projected[4:-4], add_deltas(components, offsets)[4:-4], atol=1e-4)


def test_a_dimension_that_never_changes_is_left_out(caplog):
    values = np.random.default_rng(0).normal(size=(50, 4)).astype(np.float32) * [1e6, 0, 1e-3, 0]
    values[:, 3], settings = 0.3, Precomputed(context=False, cmvn="none")
    first = Projection.first(TrainedPrecomputed.of(settings, settings.moments([values])))
    np.testing.assert_allclose(first(values, np.array([0, 50])), values[:, ::2], 1e-6)
    assert "1, 3" in caplog.text


def test_rounding_is_not_taken_for_the_variance_of_a_zero_feature():
    sums = Stats(Layout.of([1]), np.array([100.0]), np.zeros((1, 2)), np.array([[4e-12, 1e-42]]))
    np.testing.assert_allclose(global_variances(sums), [4e-14, 1])


def test_lda_sums_wide_features_in_blocks(monkeypatch):
    values, classes = np.random.default_rng(0).normal(size=(95, 4)), np.arange(95) % 4 - 1
    whole = LdaStats.of(values, classes, 3)
    monkeypatch.setitem(LdaStats.of.__globals__, "_BLOCK_VALUES", 40)
    for name, sums in vars(LdaStats.of(values, classes, 3)).items():
        np.testing.assert_allclose(sums, getattr(whole, name), atol=1e-5)
