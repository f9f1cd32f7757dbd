"""Every command's arguments."""

import argparse
import os
import re
from pathlib import Path
from typing import NoReturn


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib import metadata

        print("asrcov", metadata.version("asrcov"))
        parser.exit()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"asrcov: {message}. See `{self.prog} --help`.\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="asrcov", description="Train, compare and use HMM speech recognisers.")
    top.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".")
        added.add_argument("-q", "--quiet", action="store_true", help="print no progress")
        return added

    _run(command("run", "train, decode and score"))

    _table(command("table", "print the tables of finished runs"))
    _plot(command("plot", "draw a plot of finished runs"))
    _decode(command("decode", "transcribe recordings"))
    _align(command("align", "find the times of known words and their phones"))
    _export(command("export", "write features, and each frame's state and phone"))
    _evaluate(command("evaluate", "decode a corpus, and score the result"))
    _score(command("score", "count word errors"))

    info = command("info", "describe a model")
    _model(info)
    info.add_argument("--json", action="store_true", help="print one JSON object")

    check = command("check", "describe a corpus, and list every problem with it")
    check.add_argument("corpus", metavar="CORPUS", help="a folder, a manifest or a corpus's name")
    check.add_argument("--lexicon", type=_path, metavar="FILE", help="count the words it lacks")
    check.add_argument("--thorough", action="store_true", help="read every sample")
    check.add_argument("--frame-rate", type=float, metavar="N", help="check features, not audio")
    _tiers(check)

    fetch = command("fetch", "download a corpus")
    fetch.add_argument("names", nargs="+", metavar="CORPUS", help="see `asrcov list downloads`")
    fetch.add_argument("--mirror", metavar="URL", help="or a folder; by default ASRCOV_MIRROR")

    listed = command("list", "show corpora, experiments and the choices of each group")
    listed.add_argument("topic", nargs="?", help="a group, `experiments` or `downloads`")

    cache = command("cache", "show or prune the stage cache")
    cache.add_argument("action", nargs="?", choices=("show", "prune"), default="show")
    cache.add_argument("--older-than", type=_amount, metavar="DAYS", help="prune idle stages")
    cache.add_argument("--max-size", type=_size, metavar="SIZE", help="prune to, say, 500M or 2G")
    cache.add_argument("--all", action="store_true", help="prune every stage")
    return top


def _run(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="see `asrcov list` and --cfg job")
    add("-m", "--multirun", action="store_true", help="sweep over KEY=A,B,...")
    add("-r", "--run", action="store_true", help="run one job, which is the default")
    add("-cn", "--config-name", default="config", metavar="NAME", help="your own main config")
    add("-cd", "--config-dir", type=_path, metavar="DIR", help="a folder of your own configs")
    add("-cp", "--config-path", type=_path, metavar="DIR", help="the same, and searched first")
    stop = command.add_mutually_exclusive_group().add_argument
    stop("--show", action="store_true", help="check each job, print its settings, and stop")
    stop("-c", "--cfg", choices=("job", "hydra", "all"), help="print the config, and stop")
    topics = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
    stop("-i", "--info", nargs="?", const="all", choices=topics, help="print what Hydra sees")
    stop("--hydra-help", action="store_true", help="print Hydra's help")
    add("--resolve", action="store_true", help="with --cfg, fill in each ${...}")
    add("-p", "--package", metavar="KEY", help="with --cfg, print only this part")
    _baseline(command)


def _baseline(command: argparse.ArgumentParser) -> None:
    purpose = "what to compare with, along that key; by default its first value"
    command.add_argument(
        "--baseline", action="append", default=[], metavar="KEY=VALUE", help=purpose
    )


def _results(command: argparse.ArgumentParser) -> None:
    command.add_argument("folders", nargs="+", type=_path, metavar="DIR", help="a run's out_dir")
    command.add_argument("--set", choices=("dev", "test"), help="by default test, if all have it")
    _baseline(command)


def _table(command: argparse.ArgumentParser) -> None:
    _results(command)
    command.add_argument("--format", choices=("md", "csv", "tex", "html"), default="md")
    for side in ("rows", "columns"):
        command.add_argument(
            f"--{side}",
            action="extend",
            type=lambda keys: keys.split(","),
            default=[],
            metavar="KEY",
            help=f"pivot, with this setting in the {side}; commas separate several",
        )


def _plot(command: argparse.ArgumentParser) -> None:
    _results(command)
    add = command.add_argument
    add("-o", "--output", type=_path, required=True, metavar="FILE", help="a PDF, SVG or PNG")
    add(
        "--kind",
        help="gaussians, parameters, cost or a numeric setting, for WER against it; objective, "
        "dev_wer or likelihood, for training curves; gain; or covariance",
    )


def _model(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", type=_path, metavar="MODEL", help="english, a file or an out_dir")
    command.add_argument(
        "--import",
        dest="modules",
        action="append",
        default=[],
        metavar="MODULE",
        help="your own module, if the model holds a class from it",
    )


def _reading(command: argparse.ArgumentParser, built_in_set: str) -> None:
    """Add the options of every command that takes a model through a corpus."""
    add = command.add_argument
    _set(command)
    command.set_defaults(built_in_set=built_in_set)
    add("--lexicon", type=_path, metavar="FILE", help="more pronunciations")
    add("--channel", type=int, metavar="N", help="the channel to read, from 0; by default a mix")
    add("--workers", type=int, metavar="N", help="threads; by default one for each core")


def _set(command: argparse.ArgumentParser) -> None:
    purpose = "of a corpus that has official sets"
    command.add_argument("--set", choices=("train", "dev", "test"), help=purpose)


def _tiers(command: argparse.ArgumentParser) -> None:
    purpose = "a tier of TextGrids to read; by default they are detected"
    command.add_argument("--tier", action="append", default=[], metavar="NAME", help=purpose)


def _grammar(command: argparse.ArgumentParser) -> None:
    add = command.add_mutually_exclusive_group().add_argument
    add("--lm", type=_path, metavar="ARPA", help="another language model")
    add("--words", type=_path, metavar="FILE", help="recognise only these words")


def _evaluate(command: argparse.ArgumentParser) -> None:
    _model(command)
    add = command.add_argument
    add("corpus", metavar="CORPUS", help="a folder, a manifest or a corpus's name")
    add("--json", action="store_true", help="print one JSON object")
    add("--skip-bad", action="store_true", help="leave out what cannot be read, and list it")
    _grammar(command)
    _reading(command, "test")
    _tiers(command)


def _listening(command: argparse.ArgumentParser, formats: tuple[str, ...], many: str) -> None:
    add = command.add_argument
    add("--format", choices=formats, default=formats[0])
    add("-o", "--output", type=_path, metavar="PATH", help=f"a file, or a folder for {many}")


def _decode(command: argparse.ArgumentParser) -> None:
    _model(command)
    add = command.add_argument
    add("inputs", nargs="+", metavar="AUDIO", help="a file, folder, manifest or corpus's name")
    _listening(command, ("text", "ctm", "json", "textgrid"), "TextGrids")
    _grammar(command)
    command.set_defaults(tier=())
    add("--by-recording", action="store_true", help="give recordings' ids, channels and times")
    add("--one-speaker", action="store_true", help="adapt to all the audio together")
    _reading(command, "test")


def _align(command: argparse.ArgumentParser) -> None:
    _model(command)
    add, corpora = command.add_argument, "a folder, a manifest or a corpus's name"
    add("audio", type=_path, metavar="AUDIO|CORPUS", help=f"a recording, or {corpora}")
    text = add("text", type=_path, metavar="[TRANSCRIPT_FILE]", help="a recording's text")
    text.required = False  # With nargs="?", it could not come after an option.
    _listening(command, ("ctm", "json", "textgrid"), "TextGrids or a corpus")
    command.set_defaults(format=None)  # CTM for a recording, and all of them for a corpus.
    add("--phones", action="store_true", help="list a recording's phones, not words, in CTM")
    add("--no-gaps", dest="gaps", action="store_false", help="place every word, whatever its fit")
    _tiers(command)
    _reading(command, "test")


def _export(command: argparse.ArgumentParser) -> None:
    _model(command)
    add = command.add_argument
    add("corpus", metavar="CORPUS", help="a folder, a manifest or a corpus's name")
    add("-o", "--output", type=_path, required=True, metavar="DIR", help="a new folder")
    add("--format", choices=("kaldi", "npy"), default="kaldi")
    kinds = ("final", "frontend")
    add("--features", choices=kinds, default="final", help="what the Gaussians score, or cepstra")
    add("--no-alignments", action="store_true", help="write only features, and need no transcript")
    _tiers(command)
    _reading(command, "train")


def _score(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("reference", type=_path, metavar="REF", help="lines of `id word ...`, trn, or a corpus")
    add("hypothesis", type=_path, metavar="HYP")
    add(
        "other", type=_path, nargs="?", metavar="HYP2", help="a system to compare, in a paired test"
    )
    add("--json", action="store_true", help="print one JSON object")
    add("--alignments", action="store_true", help="show each utterance that has errors")
    add("--per-speaker", action="store_true", help="show each speaker's errors")
    add("--speakers", type=_path, metavar="FILE", help="lines of `id speaker`")
    add("--confusions", action="store_true", help="show the 20 commonest errors")
    add("--sclite", action="store_true", help="use sclite's costs, and ignore letter case")
    add("--normalize", action="store_true", help="ignore case and punctuation, as training does")
    add("--no-ids", dest="ids", action="store_false", help="pair plain sentences by their order")
    _set(command)
    add("--unit", choices=("word", "character"), help="by default, words if the script has them")
    add("--lexicon", type=_path, metavar="FILE", help="leave out its silence and noise words")


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on a name such as ~take1)


def _amount(text: str) -> float:
    if not re.fullmatch(r"\d+\.?\d*|\.\d+", text):
        raise argparse.ArgumentTypeError(f'"{text}" is not a number from 0 up')
    return float(text)


def _size(text: str) -> float:
    from asrcov.base.folders import parse_size

    if (size := parse_size(text)) is None:
        raise argparse.ArgumentTypeError(f'"{text}" is not a size, such as 500M or 2G')
    return size
