"""Shell pipes that only convert one file, understood and never run."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path

from asrcov.base import InputError, counted
from asrcov.corpus.readers.listing import locate
from asrcov.corpus.readers.streams import Stream

Opener = Callable[[str], Stream]
Options = dict[str, str]

_STANDARD = ("-", "pipe:", "pipe:0", "pipe:1", "/dev/stdin", "/dev/stdout")
_LOSSLESS = "wav|wavpcm|flac|sph|nist|aiff?|au|sox|w64|caf"
_CONTAINERS = f"{_LOSSLESS}|mp3|ogg|vorbis|opus"
_DECODERS = {  # The arguments of each that leave the samples as they are.
    "cat": "",
    "flac": r"-[cdsfF]+|--(decode|stdout|silent|totally-silent|force)|-o",
    "lame": "--decode|--quiet|--silent|-S",
    "mpg123": "-q|--quiet|-w|--wav",
    "oggdec": "-Q|--quiet|-o",
    "opusdec": "--quiet|--force-wav",
    "wav-copy": "",
}
_SOX_NAMES = {"--type": "-t", "--rate": "-r", "--channels": "-c", "--bits": "-b"}
_SOX_NAMES["--encoding"] = "-e"
_SOX_FLAGS = r"-[qDRGs2]|-V\d?|--(no-dither|no-show-progress|ignore-length|guard)"
_SOX_ENCODINGS = {"si": "PCM_(16|24|32|S8)", "un": "PCM_U8", "fl": "FLOAT|DOUBLE", "a-": "ALAW"}
_SOX_ENCODINGS |= dict.fromkeys(("u-", "mu"), "ULAW")
_SOX_EFFECTS = ("remix", "channels", "rate", "trim", "dither")
_FFMPEG_FLAGS = "-(y|n|nostdin|hide_banner|nostats|vn|sn|dn|bitexact)"
_FFMPEG_HARMLESS = (
    r"-(v|loglevel|threads|map_metadata|ab|b:a) .*|-(fflags|flags|flags:a) \+?bitexact"
    r"|-(acodec|c|c:a|codec:a) (pcm_[sf](16|24|32|64)[lb]e|flac|copy)|-sample_fmt (s16|s32|flt)"
    r"|-map 0(:a|:a:0|:0)?"
)


def read_pipe(command: str, folder: Path) -> Stream:
    """Return what a command, or a chain of them, would write."""
    stream = None
    for program, *arguments in _commands(command):
        stream = _interpret(Path(program).name.removesuffix(".exe"), arguments, stream, folder)
    if stream is None:
        raise _refusal("an empty command")
    return stream


def _refusal(what: str) -> InputError:
    return InputError(
        f"commands are never run, and {what} is not part of a plain conversion of one file. "
        "Write the command's output to a file, and name that file."
    )


def _commands(pipe: str) -> list[list[str]]:
    """Split a pipe into commands, with `< FILE` as a `cat` before the first."""
    lexer = shlex.shlex(re.sub(r"\s2> ?/dev/null", "", pipe), posix=True, punctuation_chars=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        words = iter(list(lexer))
    except ValueError:
        raise _refusal("an unclosed quotation mark") from None
    commands: list[list[str]] = [[]]
    for word in words:
        if word == "|":
            commands.append([])
        elif word == "<" and len(commands) == 1:
            commands.insert(0, ["cat", next(words, "")])
        elif re.fullmatch("[();<>|&]+", word):
            raise _refusal(f'"{word}"')
        else:
            commands[-1].append(word)
    return [command for command in commands if command]


def _interpret(program: str, words: list[str], piped: Stream | None, folder: Path) -> Stream:
    def opener(name: str) -> Stream:
        if (name in _STANDARD) != bool(piped):
            raise _refusal(f'the input "{name}" of {program}')
        return piped or Stream(locate(name, folder))

    if program in _DECODERS:
        known = _DECODERS[program]
        files = [w for w in words if w not in _STANDARD and not re.fullmatch(known, w)]
        if strange := [word for word in files if word.startswith("-")] or files[1:]:
            raise _refusal(f'"{program} {strange[0]}"')
        return opener(files[0] if files else "-")
    readers = {"sox": _sox, "ffmpeg": _ffmpeg, "avconv": _ffmpeg, "sph2pipe": _sph2pipe}
    if program not in readers:
        raise _refusal(f'"{program}"')
    try:
        return readers[program](list(words), opener)
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError):  # An argument is missing, or is no number.
        raise _refusal(f'"{program} {shlex.join(words)}"') from None


def _clock(text: str) -> float:
    """Read `[[hours:]minutes:]seconds`."""
    if not re.fullmatch(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)", text):
        raise ValueError(text)
    return sum(float(part) * 60.0**power for power, part in enumerate(reversed(text.split(":"))))


def _hertz(text: str) -> int:
    return round(float(text[:-1]) * 1000 if text.endswith(("k", "K")) else float(text))


def _with_channels(stream: Stream, count: int) -> Stream:
    if count == 1:
        return stream.select(None)
    if stream.channels not in (1, count):
        raise _refusal(f"making {counted(count, 'channel')} of {stream.channels}")
    return stream


def _sph2pipe(words: list[str], opener: Opener) -> Stream:
    options, files = {}, []
    while words:
        if (word := words.pop(0))[:2] in ("-f", "-c", "-t", "-s"):
            options[word[:2]] = word[2:] or words.pop(0)
        elif word != "-p":
            files.append(word)
    if len(files) != 1 or options.get("-f") == "raw":
        raise ValueError(files)
    stream = opener(files[0])
    if "-c" in options:
        stream = stream.select(int(options["-c"]) - 1)
    for option in options.keys() & {"-t", "-s"}:
        first, last = options[option].split(":")
        per_second = stream.rate if option == "-s" else 1
        end = _clock(last) / per_second if last else None
        stream = stream.trim(_clock(first or "0") / per_second, end)
    return stream


def _sox(words: list[str], opener: Opener) -> Stream:
    """Read `sox [options] input [options] - [effects]`."""
    (name, claimed), (output, wanted) = _sox_file(words), _sox_file(words)
    if output not in (*_STANDARD, "-p"):
        raise _refusal(f'a second file, "{output}",')
    stream = opener(name)
    for option, value in claimed.items():
        if not _sox_agrees(stream, option, value):
            raise _refusal(f'"{option} {value}", which overrides the header of {name},')
    for option, allowed in {"-t": _LOSSLESS, "-b": "16|24|32|64", "-e": "(si|fl).*"}.items():
        if option in wanted and not re.fullmatch(allowed, wanted[option].lstrip(".")):
            raise _refusal(f'"sox {option} {wanted[option]}"')
    while words:
        effect, arguments = words.pop(0), []
        while words and words[0] not in _SOX_EFFECTS:
            arguments.append(words.pop(0))
        stream = _sox_effect(stream, effect, arguments)
    if "-c" in wanted:
        stream = _with_channels(stream, int(wanted["-c"]))
    return stream.resample(_hertz(wanted["-r"])) if "-r" in wanted else stream


def _sox_file(words: list[str]) -> tuple[str, Options]:
    """Take the next file's name from the words, with the format options before it."""
    options = {}
    while (word := words.pop(0)).startswith("-") and word not in ("-", "-p"):
        name, _, value = word.partition("=") if word.startswith("--") else (word[:2], "", word[2:])
        if (name := _SOX_NAMES.get(name, name)) in _SOX_NAMES.values():
            options[name] = value or words.pop(0)
        elif not re.fullmatch(_SOX_FLAGS, word):
            raise _refusal(f'"sox {word}"')
    return word, options


def _sox_agrees(stream: Stream, option: str, value: str) -> bool:
    """Return whether an option before the input only repeats what its header says."""
    if option == "-t":
        return bool(re.fullmatch(_CONTAINERS, value.lower().lstrip(".")))
    if option == "-r":
        return _hertz(value) == stream.rate
    if option == "-c":
        return int(value) == stream.channels
    encodings = {"8": "PCM_.8|.LAW", "32": "PCM_32|FLOAT"} | _SOX_ENCODINGS
    return bool(re.fullmatch(encodings.get(value[:2], f"PCM_{value[:2]}"), stream.header.encoding))


def _sox_effect(stream: Stream, effect: str, arguments: list[str]) -> Stream:
    def time(text: str) -> float:
        return int(text[:-1]) / stream.rate if text.endswith("s") else _clock(text)

    match [effect, *(a for a in arguments if effect != "rate" or a not in ("-h", "-v", "-m"))]:
        case ["dither"] | ["rate"]:
            return stream
        case ["rate", rate]:
            return stream.resample(_hertz(rate))
        case ["channels", count]:
            return _with_channels(stream, int(count))
        case ["remix", channel] if channel.isdigit():
            return stream.select(int(channel) - 1)
        case ["remix", mix] if mix == "-" or (mix in ("1,2", "1-2") and stream.channels == 2):
            return stream.select(None)
        case ["trim", start]:
            return stream.trim(time(start), None)
        case ["trim", start, end] if end.startswith("="):
            return stream.trim(time(start), time(end[1:]))
        case ["trim", start, end] if end.startswith("-"):
            return stream.trim(time(start), stream.seconds - time(end[1:]))
        case ["trim", start, length]:
            return stream.trim(time(start), time(start) + time(length))
    raise _refusal(f'the sox effect "{shlex.join([effect, *arguments])}"')


def _ffmpeg(words: list[str], opener: Opener) -> Stream:
    """Read `ffmpeg [options] -i input [options] -`."""
    words = [word for word in words if not re.fullmatch(_FFMPEG_FLAGS, word)]
    if words.count("-i") != 1 or words.pop() not in _STANDARD:
        raise ValueError(words)
    at = words.index("-i")
    stream = opener(words[at + 1])
    for part, formats in ((words[:at], _CONTAINERS), (words[at + 2 :], _LOSSLESS)):
        options = dict(zip(part[::2], part[1::2], strict=True))
        if part.count("-map_channel") > 1:
            raise _refusal("a second -map_channel")
        stream = _ffmpeg_trim(stream, options)
        rate, channels = ("", "") if formats == _CONTAINERS else _ffmpeg_format(options)
        for option, value in options.items():
            stream = _ffmpeg_option(stream, f"{option} {value}", formats)
        if channels == "1" and stream.channels > 2:
            raise _refusal("ffmpeg's weighted mix of over two channels")
        stream = _with_channels(stream, int(channels)) if channels else stream
        stream = stream.resample(_hertz(rate)) if rate else stream
    return stream


def _ffmpeg_format(options: Options) -> tuple[str, str]:
    """Take the output's rate and channel count, which apply after any filter."""
    return options.pop("-ar", ""), options.pop("-ac", "")


def _ffmpeg_trim(stream: Stream, options: Options) -> Stream:
    def time(option: str) -> float | None:
        if (text := options.pop(option, None)) is None:
            return None
        if found := re.fullmatch(r"(.*?)(m|u|)s", text):
            return _clock(found[1]) * {"": 1, "m": 1e-3, "u": 1e-6}[found[2]]
        return _clock(text)

    start, length, end = time("-ss") or 0.0, time("-t"), time("-to")
    return stream.trim(start, end if length is None else start + length)


def _ffmpeg_option(stream: Stream, option: str, formats: str) -> Stream:
    if re.fullmatch(f"{_FFMPEG_HARMLESS}|-f ({formats})", option):
        return stream
    pan = r"-(?:af|filter:a) pan=(?:mono|1c) ?\| ?c0 ?= ?(?:c(\d+)|F([LR]))"
    if found := re.fullmatch(rf"{pan}|-map_channel 0\.0\.(\d+)", option):
        return stream.select("LR".index(found[2]) if found[2] else int(found[1] or found[3]))
    if found := re.fullmatch(r"-(?:af|filter:a) aresample=(\d+)", option):
        return stream.resample(int(found[1]))
    raise _refusal(f'"ffmpeg {option}"')
