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
