"""`asrcov score`: word errors, and a paired test of two systems."""

import argparse
import json
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from asrcov.base import InputError, counted, listing
from asrcov.base.normalization import is_turkic, join_tags
from asrcov.cli.columns import columns
from asrcov.scoring import Scores, WordPair, paired_test, read_transcripts, score_transcripts
from asrcov.scoring.scores import Transcripts, needs_characters
from asrcov.scoring.significance import LEAST_SPEAKERS

log = logging.getLogger(__name__)

_MANIFEST = re.compile(r"\.(csv|tsv|jsonl?|list|parquet)(\.gz)?$", re.IGNORECASE)
_CONFUSIONS = 20
_PAIRS_IN_A_ROW = 12

Figures = dict[str, Any]


def main(arguments: argparse.Namespace) -> int:
    corpus = _corpus(arguments)
    references = {u.id: u.words for u in corpus} or read_transcripts(
        arguments.reference, ids=arguments.ids
    )
    if not references:
        problem = "there are no utterances. Give lines of `utterance-id word word ...`."
        raise InputError.at(arguments.reference, None, problem)
    speakers = _speakers(arguments.speakers, arguments.reference)
    speakers = speakers or {u.id: u.group or u.speaker for u in corpus} or None
    paths = [path for path in (arguments.hypothesis, arguments.other) if path]
    sides: list[Transcripts] = [
        references,
        *(read_transcripts(p, ids=arguments.ids) for p in paths),
    ]
    if corpus or arguments.normalize:
        sides = _normalized(sides)
    elif not arguments.sclite and _shared_words(_normalized(sides)) > 1.1 * _shared_words(sides):
        log.warning("The files differ in case or punctuation. To ignore that, give --normalize.")
    if arguments.lexicon:
        sides = _without_non_speech(sides, arguments.lexicon)
    characters = arguments.unit == "character" if arguments.unit else needs_characters(*sides)
    scores = [
        score_transcripts(sides[0], side, arguments.sclite, characters=characters)
        for side in sides[1:]
    ]
    figures = [_figures(system, speakers, arguments) for system in scores]
    if not arguments.other:
        print(_json(figures[0]) if arguments.json else described(figures[0]))
        return 0
    test = _compared(scores, speakers)
    if arguments.json:
        print(_json({"a": figures[0], "b": figures[1], "paired_test": test}))
    else:
        for letter, path, system in zip("AB", paths, figures, strict=True):
            print(f"{letter}: {path}\n{described(system)}\n")
        print(_conclusion(test))
    return 0


def _corpus(arguments: argparse.Namespace) -> Sequence[Any]:
    """Return the utterances of the reference, if it is a corpus and not a file of transcripts."""
    path = arguments.reference
    if path.is_file() and not _MANIFEST.search(path.name):
        return ()
    from asrcov.corpus.readers.layouts import survey
    from asrcov.corpus.readers.listing import Listing, refuse
    from asrcov.corpus.readers.manifests import is_manifest
    from asrcov.pipeline.choices import choice, groups

    if not path.exists() and str(path) in groups()["corpus"]:
        return list(getattr(choice("corpus", str(path)).folds()[0], arguments.set or "test"))
    if not (path.is_dir() or (path.is_file() and is_manifest(path, Listing()))):
        return ()
    refuse((found := survey(path)).problems)
    return found.chosen(arguments.set, "test")


def _normalized(sides: list[Transcripts]) -> list[Transcripts]:
    """Return each side as training would spell it."""
    from asrcov.language import Spelling

    turkic = is_turkic(word for words in sides[0].values() for word in words)
    match = Spelling((), turkic=turkic).match
    return [{name: match(join_tags(words)) for name, words in side.items()} for side in sides]


def _shared_words(sides: list[Transcripts]) -> int:
    return sum(len({*words} & {*sides[1].get(name, ())}) for name, words in sides[0].items())


def _without_non_speech(sides: list[Transcripts], path: Path) -> list[Transcripts]:
    from asrcov.language import read_lexicon

    lexicon = read_lexicon(path)
    spoken = set(lexicon.words) - lexicon.non_speech
    quiet = {form for word in lexicon.non_speech for form in (word, word.lower(), word.upper())}
    quiet -= spoken
    return [
        {name: [word for word in words if word not in quiet] for name, words in side.items()}
        for side in sides
    ]


def _speakers(path: Path | None, reference: Path) -> dict[str, str] | None:
    """Read the given list of speakers, or the one that a run wrote beside its references."""
    if not path and reference.name.endswith(".ref.txt"):
        beside = reference.with_name(reference.name.removesuffix("ref.txt") + "speakers.txt")
        path = beside if beside.is_file() else None
    if not path:
        return None
    rows = read_transcripts(path)
    if unclear := [name for name, fields in rows.items() if len(fields) != 1]:
        problem = f"{listing(unclear)} need one speaker each. Give lines of `utterance-id speaker`."
        raise InputError.at(path, None, problem)
    return {name: speaker for name, (speaker,) in rows.items()}


def _figures(
    scores: Scores, speakers: dict[str, str] | None, arguments: argparse.Namespace
) -> Figures:
    figures: Figures = scores.total.as_dict()
    if scores.characters:
        figures["metric"] = "CER"
    if arguments.alignments:
        pairs = scores.alignments.items()
        figures["alignments"] = {name: a for name, a in pairs if scores.utterances[name].errors}
    if arguments.per_speaker:
        figures["speakers"] = {k: v.as_dict() for k, v in scores.by_speaker(speakers).items()}
    if arguments.confusions:
        figures["confusions"] = [
            {"reference": said, "hypothesis": heard, "count": count}
            for (said, heard), count in scores.confusions(_CONFUSIONS)
        ]
    return figures


def _compared(scores: list[Scores], speakers: dict[str, str] | None) -> Figures:
    unit, groups = "speaker", [system.by_speaker(speakers) for system in scores]
    if len(groups[0]) < LEAST_SPEAKERS:
        unit, groups = "utterance", [system.utterances for system in scores]
    a, b = ([counts.errors for counts in system.values()] for system in groups)
    test = asdict(paired_test(a, b, [counts.words for counts in groups[0].values()]))
    finite = {key: value if math.isfinite(value) else None for key, value in test.items()}
    return finite | {"unit": unit, "groups": len(a)}


def _conclusion(test: Figures) -> str:
    difference = f"A - B: {test['difference']:+.2f} points"
    if test["low"] is None:
        return f"{difference}. One utterance is too few for a test."
    better = "A is better" if test["high"] < 0 else "B is better" if test["low"] > 0 else None
    return (
        f"{difference}, 95% interval {test['low']:+.2f} to {test['high']:+.2f}, "
        f"p = {test['p_value']:.3g} over {test['groups']} {test['unit']}s. "
        f"{better or 'The difference is not significant'}."
    )


def _json(figures: Figures) -> str:
    return json.dumps(figures, ensure_ascii=False)


def described(figures: Figures) -> str:
    parts = [f"{name}\n{_aligned(pairs)}" for name, pairs in figures.get("alignments", {}).items()]
    metric = figures.get("metric", "WER")
    unit = "character" if metric == "CER" else "word"
    if speakers := figures.get("speakers"):
        keys = ("errors", "words", "substitutions", "deletions", "insertions")
        rows = [[name, f"{c['wer']:.2f}", *map(c.get, keys)] for name, c in speakers.items()]
        parts.append(columns([["speaker", metric, "errors", f"{unit}s", *keys[2:]], *rows]))
    if confusions := figures.get("confusions"):
        rows = [[value or "***" for value in confusion.values()] for confusion in confusions]
        parts.append(columns([list(confusions[0]), *rows], left=2))
    errors, *kinds = (
        counted(figures[f"{kind}s"], kind)
        for kind in ("error", "substitution", "deletion", "insertion")
    )
    total = f"{errors} in {counted(figures['words'], unit)}: {', '.join(kinds)}"
    # Scripts parse this line, so its numbers have no commas.
    total = re.sub(r"(?<=\d),(?=\d)", "", total)
    return "\n\n".join([*parts, f"{metric} {figures['wer']:.2f}% ({total})"])


def _aligned(pairs: tuple[WordPair, ...]) -> str:
    blocks = []
    for first in range(0, len(pairs), _PAIRS_IN_A_ROW):
        table = [("  REF", "  HYP", "")]
        for said, heard in pairs[first : first + _PAIRS_IN_A_ROW]:
            mark = "" if said == heard else "I" if not said else "D" if not heard else "S"
            table.append((said or "***", heard or "***", mark))
        blocks.append(columns(zip(*table, strict=True), left=len(table), gap=" "))
    return "\n".join(blocks)
