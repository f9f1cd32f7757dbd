import random
import re
import shlex
import shutil
import subprocess

import jiwer
import pytest

from asrcov.base import InputError
from asrcov.scoring import ErrorCounts, align_words, count_errors, score_transcripts


def random_pairs(count):
    """Few distinct words, so that many alignments tie."""
    draw = random.Random(0)
    for _ in range(count):
        words = "abcdef"[: draw.randint(2, 6)]
        longest = draw.choice([4, 12, 90])
        yield (
            draw.choices(words, k=draw.randint(1, longest)),
            draw.choices(words, k=draw.randint(0, longest)),
        )


def test_counts_equal_jiwers():
    for reference, hypothesis in random_pairs(1500):
        oracle = jiwer.process_words(" ".join(reference), " ".join(hypothesis))
        counts = count_errors(reference, hypothesis)
        assert counts == ErrorCounts(
            len(reference), oracle.substitutions, oracle.deletions, oracle.insertions
        )
        assert counts.wer == pytest.approx(100 * oracle.wer)


@pytest.mark.skipif(not shutil.which("sctk"), reason="NIST's sctk is not installed")
def test_counts_equal_sclites(tmp_path):
    pairs = list(random_pairs(600))
    for side, name in enumerate(["ref", "hyp"]):
        lines = (f"{' '.join(pair[side])} (s-{index})\n" for index, pair in enumerate(pairs))
        (tmp_path / name).write_text("".join(lines))
    command = shlex.split("sctk sclite -r ref trn -h hyp trn -i rm -o pralign stdout")
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    found = re.findall(r"id: \(s-(\d+)\)\nScores: \(.*\) \d+ (\d+) (\d+) (\d+)", output.stdout)
    assert len(found) == len(pairs)
    for index, *counts in (map(int, row) for row in found):
        reference, hypothesis = pairs[index]
        assert count_errors(reference, hypothesis, True) == ErrorCounts(len(reference), *counts)


@pytest.mark.parametrize("sclite", [False, True])
def test_an_alignment_holds_both_transcripts_and_the_counted_errors(sclite):
    for reference, hypothesis in random_pairs(200):
        pairs = align_words(reference, hypothesis, sclite)
        assert [said for said, _ in pairs if said] == reference
        assert [heard for _, heard in pairs if heard] == hypothesis
        scores = score_transcripts({"u": reference}, {"u": hypothesis}, sclite)
        assert scores.total == count_errors(reference, hypothesis, sclite)


def test_empty_transcripts():
    assert count_errors([], []).wer == 0
    assert count_errors(["a", "b"], []) == ErrorCounts(2, deletions=2)
    assert count_errors([], ["a", "b"]).as_dict() == {
        "wer": 200,
        "errors": 2,
        "words": 0,
        "substitutions": 0,
        "deletions": 0,
        "insertions": 2,
    }


def test_missing_and_unexpected_hypotheses_are_reported(caplog):
    scores = score_transcripts({"kept": ["a"], "lost": ["a", "b"]}, {"stray": ["c"], "kept": ["a"]})
    assert scores.total == ErrorCounts(3, deletions=2)
    assert (scores.missing, scores.unexpected) == (("lost",), ("stray",))
    assert ["lost" in caplog.messages[0], "stray" in caplog.messages[1]] == [True, True]


def test_errors_of_case_or_punctuation_alone_are_pointed_out(caplog):
    references = {"u": ["Go", "on!"]}
    assert score_transcripts(references, {"u": ["GO", "ON!"]}, sclite=True).total.errors == 0
    assert not caplog.messages
    assert score_transcripts(references, {"u": ["GO", "on"]}).total.errors == 2
    assert "Go and GO, on! and on" in caplog.text


def test_speakers_and_confusions():
    references = {"ann-1": "a b c", "ann-2": "a b", "bob_1": "d"}
    scores = score_transcripts(references, {"ann-1": "a x c", "ann-2": "a x", "bob_1": "d e"})
    assert scores.by_speaker() == {"ann": ErrorCounts(5, 2), "bob": ErrorCounts(1, insertions=1)}
    assert scores.by_speaker(dict.fromkeys(references, "all")) == {"all": scores.total}
    assert scores.confusions() == [(("b", "x"), 2), ((None, "e"), 1)]
    with pytest.raises(InputError, match="ann-2, bob_1"):
        scores.by_speaker({"ann-1": "ann"})


def test_an_utterance_too_long_to_align_is_refused():
    with pytest.raises(InputError, match="Split it"):
        count_errors(["a"] * 40_000, ["b"] * 40_000)


@pytest.mark.parametrize("sclite", [False, True])
def test_a_string_is_scored_by_its_words(sclite):
    expected = ErrorCounts(words=2, substitutions=1)
    assert count_errors("hello world", "hello word", sclite) == expected
    assert score_transcripts({"a": "hello world"}, {"a": "hello word"}, sclite).total == expected
    with pytest.raises(InputError, match="read_transcripts"):
        score_transcripts("ref.txt", "hyp.txt")
