import numpy as np
import soundfile


def test_the_demo_has_no_problems(asrcov):
    status, out, _ = asrcov("check", "demo")
    assert status == 0 and "Problems: none" in out and "unknown" not in out


def test_every_problem_is_listed_at_once(asrcov, tmp_path):
    for name in ("good", "untranscribed"):
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(8000), 8000)
    (tmp_path / "broken.wav").write_text("not audio")
    for name in ("good", "broken"):
        (tmp_path / f"{name}.txt").write_text("Yes, zork.")
    (tmp_path / "words.dict").write_text("YES Y EH S\n")
    status, out, _ = asrcov("check", tmp_path, "--lexicon", tmp_path / "words.dict")
    assert status == 2 and "Problems: 2" in out
    assert "untranscribed" in out and "broken.wav" in out and "ZORK (2)" in out


def test_normalisation_is_shown_with_counts_and_examples(asrcov, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(80000), 8000)
    (tmp_path / "a.txt").write_text("J'ai j'ai Vu v\u200eu vu, [rire] euh zork", "utf-8")
    (tmp_path / "words.dict").write_text("j' Z\nai e\nvu v y\neuh spn\n")
    assert asrcov("check", tmp_path, "--lexicon", tmp_path / "words.dict")[1].splitlines()[:7] == [
        "train: 0.00 hours, 1 utterance, 1 speaker, 8 words, 1 at 8000 Hz",
        "  invisible marks or variant letters replaced, 1 time: v<U+200E>u → vu",
        "  letter case or accents changed, 1 time: Vu → vu",
        "  punctuation changed, 1 time: vu, → vu",
        "  silence or noise, trained but not scored, 2 times: [rire], euh",
        "  split at a hyphen or other mark, 2 times: J'ai → j' ai, j'ai → j' ai",
        "  1 unknown word (12.5%): zork (1)",
    ]
