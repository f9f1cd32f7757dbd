"""What was said in a recording, and when. Times are in seconds from the recording's start."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Phone:
    text: str
    start: float
    end: float


@dataclass(frozen=True)
class Word:
    text: str
    start: float
    end: float
    confidence: float = 1.0
    """The word's probability among the lattice's alternatives. It is 1 in an alignment."""
    phones: tuple[Phone, ...] = ()
    """Only an alignment has them."""


@dataclass(frozen=True)
class Transcript:
    words: tuple[Word, ...]
    """In order. They never overlap, and each lasts at least one frame."""
    seconds: float
    """The recording's duration."""

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    def __str__(self) -> str:
        return self.text
