"""Word errors, confidence intervals and paired tests."""

from asrcov.scoring.errors import ErrorCounts, WordPair, align_words, count_errors
from asrcov.scoring.transcripts import read_transcripts, write_transcripts

__all__ = [
    "ErrorCounts",
    "WordPair",
    "align_words",
    "count_errors",
    "read_transcripts",
    "write_transcripts",
]
