"""Word errors, confidence intervals and paired tests."""

from asrcov.scoring.errors import ErrorCounts, WordPair, align_words, count_errors
from asrcov.scoring.scores import Scores, score_transcripts
from asrcov.scoring.significance import (
    PairedTest,
    Verdict,
    bootstrap_interval,
    paired_test,
    verdict,
)
from asrcov.scoring.transcripts import read_transcripts

__all__ = [
    "ErrorCounts",
    "PairedTest",
    "Scores",
    "Verdict",
    "WordPair",
    "align_words",
    "bootstrap_interval",
    "count_errors",
    "paired_test",
    "read_transcripts",
    "score_transcripts",
    "verdict",
]
