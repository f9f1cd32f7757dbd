import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile

import asrcov
from asrcov import InputError, Recognizer
from asrcov.corpus.datasets.demo import Demo
from asrcov.recognizer import recordings
from asrcov.scoring import count_errors, read_transcripts

RATE = 8000


def wer(utterances, transcripts):
    said = [word for utterance in utterances for word in utterance.words]
    return count_errors(said, [word.text for t in transcripts for word in t.words]).wer


def joined(utterances):
    return np.concatenate([utterance.audio.read(RATE) for utterance in utterances])


@pytest.mark.parametrize("recipe", ["mono", "sat"])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_corpus_gives_the_pipelines_words(demo_run, recipe, workers):
    out_dir, test = demo_run(f"recipe={recipe}"), Demo(fraction=0.3).folds()[0].test
    found = Recognizer.load(out_dir).transcribe_corpus(test, workers=workers)
    words = {name: tuple(transcript.text.split()) for name, transcript in found.items()}
    assert words == read_transcripts(out_dir / "test.hyp.txt")


def test_adapting_to_an_utterance_starts_from_the_unadapted_systems_weights(demo_run):
    plain = Recognizer.load(demo_run("recipe=mono"))
    out_dir = demo_run("recipe=mono", "adaptation=stochastic_matching")
    adapting = Recognizer.load(out_dir)
    assert adapting.model.decoding_pass().weights == plain.model.weights
    found = adapting.transcribe_corpus(Demo(fraction=0.3).folds()[0].test)
    words = {name: tuple(transcript.text.split()) for name, transcript in found.items()}
    assert words == read_transcripts(out_dir / "test.hyp.txt")


def test_an_array_is_heard_as_its_file_is(recognizer, spoken, tmp_path):
    samples = (spoken[0].audio.read(RATE) * 32767).astype(np.int16)
    soundfile.write(tmp_path / "a.wav", samples, RATE)
    transcript = recognizer.transcribe(samples, RATE)
    assert transcript.words and transcript == recognizer.transcribe(str(tmp_path / "a.wav"))
    assert all(0 < word.confidence <= 1 and word.start < word.end for word in transcript.words)
    assert all(a.end <= b.start for a, b in pairwise(transcript.words))
    with pytest.raises(InputError, match="sample_rate"):
        recognizer.transcribe(samples)
    with pytest.raises(InputError, match="in a list"):
        recognizer.transcribe_speaker(samples, RATE)


def test_times_count_the_frames_that_were_dropped(recognizer, spoken):
    first, second = (utterance.audio.read(RATE) for utterance in spoken[:2])
    padded = np.concatenate([np.zeros(3 * RATE), first, np.zeros(2 * RATE), second])
    plain, said = np.concatenate([first, second]), spoken[0].words + spoken[1].words
    for hear in (recognizer.transcribe, lambda x, rate: recognizer.align(x, said, rate)):
        before, after = hear(plain, RATE).words, hear(padded, RATE).words
        assert after[0].end == pytest.approx(before[0].end + 3, abs=0.05)
        assert after[-1].start == pytest.approx(before[-1].start + 5, abs=0.05)


@pytest.mark.parametrize("level", [0.0, 0.25])
def test_digital_silence_has_no_words(recognizer, level):
    assert recognizer.transcribe(np.full(2 * RATE, level), RATE) == asrcov.Transcript((), 2.0)


@pytest.mark.parametrize("samples", [0, 100])
def test_no_audio_is_an_empty_result_and_a_warning(recognizer, samples, caplog):
    assert recognizer.transcribe(np.ones(samples), RATE).text == ""
    assert "under one frame" in caplog.text


def test_a_few_frames_do_no_harm(recognizer):
    noise = np.random.default_rng(0).normal(0, 0.1, 600)
    for samples in range(200, 600, 80):
        assert len(recognizer.transcribe(noise[:samples], RATE).words) <= 1


def test_a_long_recording_is_decoded_in_bounded_memory(recognizer, spoken, tmp_path, monkeypatch):
    monkeypatch.setattr(recordings, "MAX_PART_SECONDS", 50.0)
    once, peaks = joined(spoken), []
    apart = wer(spoken, recognizer.transcribe_speaker(u.audio for u in spoken))
    for repeats in (6, 18):
        soundfile.write(tmp_path / "long.wav", np.tile(once, repeats), RATE)
        tracemalloc.start()
        transcript = recognizer.transcribe(tmp_path / "long.wav")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert wer(spoken * repeats, [transcript]) <= apart + 5
        assert all(a.end <= b.start for a, b in pairwise(transcript.words))
        assert transcript.seconds - 1 < transcript.words[-1].end <= transcript.seconds
    assert peaks[1] < 1.3 * peaks[0]


def test_aligned_words_fall_inside_their_own_utterances(recognizer, spoken):
    utterances = spoken * 4  # Long enough to be cut at pauses.
    text = ", ".join(" ".join(utterance.words).lower() for utterance in utterances) + "."
    aligned = recognizer.align(joined(utterances), text, RATE)
    assert aligned.seconds > recordings.MAX_WHOLE_SECONDS
    words, start, lexicon = iter(aligned.words), 0.0, recognizer.model.language.lexicon
    for utterance in utterances:
        end = start + utterance.audio.seconds
        for said, word in zip(utterance.words, words, strict=False):
            assert word.text == said and start < (word.start + word.end) / 2 < end
            ways = [way.phones for way in lexicon.pronunciations[said]]
            assert tuple(phone.text for phone in word.phones) in ways
        start = end
    assert len(aligned.words) == len(text.split())


def test_what_cannot_be_aligned_is_refused(recognizer, spoken):
    with pytest.raises(InputError, match="100 words do not fit"):
        recognizer.align(spoken[0].audio, ["seven"] * 100)
    with pytest.raises(InputError, match="1 word does not fit"):
        recognizer.align(np.zeros(RATE), "one", RATE)
    with pytest.raises(InputError, match="no pronunciation of JUDGE"):
        recognizer.align(spoken[0].audio, "one judge")


@pytest.mark.parametrize("supervised", [False, True])
@pytest.mark.parametrize("recipe", ["mono", "sat"])
def test_adaptation_fits_unheard_speech_better(demo_run, spoken, recipe, supervised, tmp_path):
    general, enrolment = Recognizer.load(demo_run(f"recipe={recipe}")), spoken[:8]
    texts = [utterance.words for utterance in enrolment] if supervised else None
    general.adapt([utterance.audio for utterance in enrolment], texts).save(tmp_path / "own")
    adapted = Recognizer.load(tmp_path / "own")

    def fit(model, acoustic):
        cepstra = np.vstack([f.values for f in model.frontend([joined(spoken[8:])])])
        projection = model.system.projection
        scores = acoustic.mixtures.score(projection(cepstra, np.array([0, len(cepstra)])))
        return scores.max(axis=1).mean() + projection.log_determinant

    space, system = general.model.system.speaker_space, adapted.model.system
    before = fit(general.model, space.unadapted if space else general.model.system.model)
    assert fit(adapted.model, system.model) > before + 0.5
    assert system.speaker_space is None
    assert wer(spoken[8:], [adapted.transcribe(u.audio) for u in spoken[8:]]) < 25


def test_adaptation_needs_speech_and_a_text_for_each_recording(recognizer, spoken):
    with pytest.raises(InputError, match="no sound"):
        recognizer.adapt([np.zeros(RATE)], sample_rate=RATE)
    with pytest.raises(InputError, match="one each"):
        recognizer.adapt([spoken[0].audio], ["one", "two"])


def test_a_word_list_may_hold_words_that_were_never_trained(recognizer, spoken, caplog):
    homophones = {"ONE": "WON", "TWO": "TOO", "FOUR": "FORE", "EIGHT": "ATE"}
    words = [homophones.get(word, word).lower() for word in recognizer.vocabulary]
    changed = recognizer.with_language(words=[*words, "judge"])
    assert "JUDGE" in caplog.text and "WON" in changed.vocabulary
    renamed = [replace(u, words=[homophones.get(w, w) for w in u.words]) for u in spoken]
    audio = [utterance.audio for utterance in spoken]
    usual = wer(spoken, recognizer.transcribe_speaker(audio))
    assert wer(renamed, changed.transcribe_speaker(audio)) <= usual + 3
    with pytest.raises(InputError, match="No word can be said"):
        recognizer.with_language(words="judge")


def test_single_words_gain_from_the_training_speakers_mean(mono_model, spoken):
    steadied = Recognizer.load(mono_model)
    frontend = replace(steadied.model.frontend, mean_cepstrum=None)
    alone = Recognizer(replace(steadied.model, frontend=frontend))
    words = [
        (word.text, u.audio.read(RATE)[round(word.start * RATE) : round(word.end * RATE)])
        for u in spoken
        for word in steadied.align(u.audio, u.words).words
    ]
    before, after = (
        sum(model.transcribe(samples, RATE).text != text for text, samples in words)
        for model in (alone, steadied)
    )
    assert after < 0.75 * before


def test_a_language_model_from_text_serves_for_decoding(recognizer, spoken, tmp_path):
    text, arpa = tmp_path / "text.txt", tmp_path / "lm.arpa.gz"
    text.write_text("".join(" ".join(utterance.words) + "\n" for utterance in spoken))
    asrcov.estimate_lm(text, arpa, order=4, prune=0)
    informed, audio = recognizer.with_language(lm=arpa), [utterance.audio for utterance in spoken]
    assert informed.model.language.lm.order == 4
    assert "<unk>" in informed.model.language.lm.words  # Or it could not rescore every model.
    usual = wer(spoken, recognizer.transcribe_speaker(audio))
    assert wer(spoken, informed.transcribe_speaker(audio)) <= usual
    with pytest.raises(InputError, match="cannot be written"):
        asrcov.estimate_lm(text, text / "lm.arpa")


def test_the_wrong_kind_of_argument_is_explained(recognizer, tmp_path):
    with pytest.raises(InputError, match="transcribe_speaker"):
        recognizer.transcribe(["a.wav"])
    with pytest.raises(InputError, match="is no corpus"):
        recognizer.transcribe_corpus(["a.wav"])
    recognizer.save(tmp_path / "backend=diag" / "model.asrcov")
    with pytest.raises(InputError, match=r"a sweep\. Give one of .*backend=diag"):
        Recognizer.load(tmp_path)


def test_training_from_python_gives_the_command_lines_model(mono_model, tmp_path):
    asrcov.train(Demo(fraction=0.3), recipe="mono", workers=1).save(tmp_path / "model")
    assert (tmp_path / "model").read_bytes() == mono_model.read_bytes()


def test_a_given_dev_set_spares_the_training_data(spoken, caplog):
    trained = asrcov.train(spoken[2:], dev=spoken[:2], recipe="mono", gaussians=70, workers=1)
    assert "optimistic" not in caplog.text
    assert set(trained.vocabulary) == {word for u in spoken[2:] for word in u.words}


def test_training_on_a_folder(spoken, tmp_path):
    for utterance in spoken:
        soundfile.write(tmp_path / f"{utterance.id}.wav", utterance.audio.read(RATE), RATE)
        (tmp_path / f"{utterance.id}.txt").write_text(" ".join(utterance.words))
    backend = {"name": "full", "tau": 50}
    settings = {"recipe": "mono", "gaussians": 70, "backend": backend, "search": {"beam": 17}}
    trained = asrcov.train(tmp_path, workers=1, **settings)
    assert trained.model.search.beam == 17
    assert trained.sample_rate == RATE
    assert wer(spoken, trained.transcribe_speaker(u.audio for u in spoken)) < 25


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"backend": "spamm"}, "Choose from diag"),
        ({"gausians": 1}, "Did you mean gaussians"),
        ({"backend": 3}, "Choose from diag"),
        ({"recipe": {"dimension": 20}}, "not a key of recipe=mono"),
        ({"dev": ["a.wav"]}, "A str is no corpus"),
        ({"search": 14}, "Give a dictionary"),
        ({"search": {"bean": 14}}, "Did you mean search.beam"),
        ({"augment": {"speeds": [0.9, -1]}}, "augment.speeds is -1"),
    ],
)
def test_training_refuses_unknown_settings(settings, message):
    with pytest.raises(InputError, match=message):
        asrcov.train("demo", **settings)
