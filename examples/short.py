"""asrcov run --config-dir examples corpus=short recipe=mono"""

from dataclasses import dataclass

from asrcov import Corpus, Source, choice


@dataclass(frozen=True, kw_only=True)
class Short(Source):
    """The demo's shorter utterances."""

    words: int = 3

    def splits(self) -> list[Corpus]:
        (demo,) = choice("corpus", "demo").splits()
        train, dev, test = (
            tuple(u for u in utterances if len(u.words) <= self.words)
            for utterances in (demo.train, demo.dev, demo.test)
        )
        return [Corpus("short", train, dev, test, sample_rate=8000, grammar="loop")]
