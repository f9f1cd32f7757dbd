"""What is counted: words or characters, without silence and noise."""

from collections.abc import Container, Sequence

from asrcov.base import normalization
from asrcov.base.normalization import is_punctuation, join_tags, normalize, tag_in, without_joiners


def scored_tokens(
    words: Sequence[str], characters: bool = False, non_speech: Container[str] = ()
) -> tuple[str, ...]:
    """Return a transcript without its tags and `non_speech` words, in normalised letters.

    With `characters`, scripts without spaces are split and punctuation is left out.
    """
    tokens = join_tags(without_joiners(normalize(w)) for w in words if w not in non_speech)
    if characters:
        pieces = (piece for token in tokens for piece in normalization.characters(token))
        tokens = [p.strip("".join(filter(is_punctuation, p))) for p in pieces if not tag_in(p)]
    return tuple(token for token in tokens if token and not tag_in(token))
