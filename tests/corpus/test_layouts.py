"""One small corpus, written in every layout, reads the same; faults are all listed."""

import gzip
import json
import unicodedata

import numpy as np
import pytest
import soundfile

from asrcov.base import InputError
from asrcov.corpus import read_utterances

RATE = 8000
SAID = [("007", "ann", "NULL NaN"), ("a2", "ann", "Café, l'eau!"), ("b1", "bob", "NA")]
SIGNALS = np.random.default_rng(0).integers(-9999, 9999, (3, RATE // 2), dtype=np.int16)
AUDIO = "é, (x=1)"


def rows(template, header=""):
    """Fill in a line per utterance, in reverse order."""
    lines = [
        template.format(
            id=name, who=who, text=text, file=f"{AUDIO}/{name}.wav", start=i / 2, end=i / 2 + 0.5
        )
        for i, (name, who, text) in enumerate(SAID)
    ]
    return header + "\n".join(reversed(lines)) + "\n"


def kaldi(scp, **more):
    return {"wav.scp": scp, "text": rows("{id}\t{text}"), "utt2spk": rows("{id} {who}"), **more}


def json_lines(objects):
    return "".join(json.dumps(item) + "\n" for item in objects)


RECORDING = {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": "all.wav"}]}
SUPERVISIONS = [
    {
        "id": name,
        "recording_id": "r",
        "start": i / 2,
        "duration": 0.5,
        "channel": 1,
        "text": text,
        "speaker": who,
    }
    for i, (name, who, text) in enumerate(SAID)
]
LAYOUTS = {
    "kaldi": kaldi(rows("{id} {file}")),
    "kaldi flac": kaldi(rows("{id} flac -c -d -s '{file}' |")),
    "kaldi sox": kaldi(rows('{id} /usr/bin/sox "{file}" -r 8000 -b 16 -c 1 -t wav - |')),
    "kaldi segments": kaldi(
        "r sph2pipe -f wav -p -c 2 all.wav|\n",
        segments=rows("{id} r {start} {end}").replace("1.5", "-1"),
    ),
    "csv": {"a.csv": rows('{id},{who},"{file}","{text}"', "ID,Speaker,Audio,Text\n")},
    "spreadsheet": {
        "a.csv": rows(
            "all.wav;{start};{end};1;{id};{who};{text};",
            "My corpus;;\n\naudio;start;end;channel;id;speaker id;transcript;\n;;;;;;;\n",
        ).replace(".5", ",5")
    },
    "common voice": {
        "a.tsv": rows("{who}\t{id}.wav\t{text}\t2\t", "client_id\tpath\tsentence\tup_votes\tage\n")
    },
    "nemo": {
        "a.json": rows(
            '{{"audio_filepath": "{file}", "duration": 0.5, "text": "{text}", "speaker": "{who}"}}'
        )
    },
    "nemo offsets": {
        "a.jsonl": rows(
            '{{"audio_filepath": "all.wav", "offset": {start}, "duration": 0.5, "channel": 1, '
            '"id": "{id}", "text": "{text}", "speaker": "{who}"}}'
        )
    },
    "lhotse": {
        "recordings.jsonl": json_lines([RECORDING]),
        "supervisions.jsonl": json_lines(SUPERVISIONS),
    },
    "lhotse cuts": {
        "cuts.jsonl": json_lines(
            {"start": s["start"], "supervisions": [s | {"start": 0}], "recording": RECORDING}
            for s in SUPERVISIONS
        )
    },
    "txt": {"README.txt": "Notes", **{f"{who}/{name}.txt": text for name, who, text in SAID}},
    "lab": {f"{who}/{name}.lab": text.replace(" ", "\n") for name, who, text in SAID},
    "librispeech": {
        "ann/ann.trans.txt": "007 NULL NaN\na2 Café, l'eau!",
        "bob/bob.trans.txt": "b1 NA",
    },
}
FORMS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n\r\n").rstrip().encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r").replace("L N", "L\u00a0N").encode("utf-16"),
    "typeset": lambda text: unicodedata.normalize("NFD", text.replace("l'e", "l\u2019e")).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def write(folder, files, encode=str.encode):
    """Write a layout's text files, and the audio where it expects it."""
    beside = any("/" in name for name in files)
    for (name, who, _), samples in zip(SAID, SIGNALS, strict=True):
        for place in [who] if beside else [AUDIO, "clips"]:
            (folder / place).mkdir(exist_ok=True)
            soundfile.write(folder / place / f"{name}.wav", samples, RATE)
    if not beside:
        soundfile.write(folder / "all.wav", np.c_[-SIGNALS.ravel(), SIGNALS.ravel()], RATE)
    for name, text in files.items():
        (folder / name).write_bytes(encode(text))
    return folder


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_and_form_reads_the_same(tmp_path, layout, form):
    utterances = read_utterances(write(tmp_path, LAYOUTS[layout], FORMS[form]))
    assert [(u.id, u.speaker, " ".join(u.words)) for u in utterances] == SAID
    np.testing.assert_array_equal([u.audio.read(RATE) * 2**15 for u in utterances], SIGNALS)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_damaged_tables_give_utterances_or_our_error(tmp_path, damaged, layout):
    write(tmp_path, LAYOUTS[layout])
    for name, text in LAYOUTS[layout].items():
        for content in damaged(text.encode(), 90 // len(LAYOUTS[layout])):
            (tmp_path / name).write_bytes(content)
            try:
                assert all(u.id.split() == [u.id] for u in read_utterances(tmp_path))
            except InputError as error:
                assert str(error).startswith(str(tmp_path))
                assert "\n" not in str(error)
        (tmp_path / name).write_bytes(text.encode())


@pytest.mark.parametrize(
    ("layout", "name", "old", "new", "message"),
    [
        ("kaldi", "text", "b1\t", "a2\t", "text: duplicate ids: a2.*no transcript: b1"),
        ("kaldi", "text", "NA\n", "NA\nc1 GO\nc2 GO\n", "transcripts with no audio: c1, c2"),
        ("kaldi", "utt2spk", "b1 bob", "b1", "utt2spk: no speaker: b1"),
        ("kaldi", "wav.scp", "a2.wav", "a3.wav", r"wav.scp:2: .*a3.wav\" is not found"),
        ("kaldi segments", "segments", "0.5 1.0", "0.5 0.2", "segments:2: .* from 0.5 to 0.2"),
        ("kaldi segments", "segments", "b1 r", "b1 q", 'segments:1: "q" is not in wav.scp'),
        ("csv", "a.csv", "b1,", "007,", "duplicate ids: 007"),
        ("csv", "a.csv", '"Café, l\'eau!"', "Café, l'eau!", "a.csv:3: the row has 5 fields"),
        ("csv", "a.csv", '"NA"', '"NA', "a.csv:2: a quoted field is not closed"),
        ("csv", "a.csv", "Audio", "Sound", "no header row.*Name the columns"),
        ("spreadsheet", "a.csv", "1,5", "1:30", 'a.csv:5: "1:30" is not a time'),
        ("nemo", "a.json", '"NA"', "null", "a.json:1: .*b1.wav has no transcript"),
        ("nemo", "a.json", '"NA"', '["NA"]', "a.json:1: the text field"),
        ("nemo", "a.json", '"NA"', "NA", "a.json:1: this is not JSON"),
        ("lhotse cuts", "cuts.jsonl", '"sources"', '"other"', "cuts.jsonl:1: .* lhotse cut"),
        ("librispeech", "bob/bob.trans.txt", "b1", "b2", "no transcript: b1.*no audio: b2"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, layout, name, old, new, message):
    files = LAYOUTS[layout] | {name: LAYOUTS[layout][name].replace(old, new)}
    with pytest.raises(InputError, match=message):
        read_utterances(write(tmp_path, files))


@pytest.mark.parametrize(
    "command",
    [
        "touch {marker}",
        "flac -cds all.wav; touch {marker}",
        "sox all.wav -t wav - | tee {marker}",
        "sox $(touch {marker}) -t wav -",
        "sox all.wav -t wav - speed 0.9",
        "sox -r 16000 all.wav -t wav -",
    ],
)
def test_other_pipes_are_refused_and_not_run(tmp_path, command):
    write(tmp_path, kaldi(rows(f"{{id}} {command.format(marker=tmp_path / 'ran')} |")))
    with pytest.raises(InputError, match=r"wav\.scp:1: commands are never run"):
        read_utterances(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_a_legacy_code_page_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv:2: .*Windows-1252"):
        read_utterances(write(tmp_path, LAYOUTS["csv"], lambda text: text.encode("cp1252")))


def test_an_unclosed_quotation_mark_in_a_tsv_swallows_no_rows(tmp_path):
    table = LAYOUTS["common voice"]["a.tsv"].replace("NA", '"NA')
    utterances = read_utterances(write(tmp_path, {"a.tsv": table}) / "a.tsv")
    assert [u.words[0] for u in utterances] == ["NULL", "Café,", '"NA']


def test_unpaired_files_are_listed_unless_only_audio_is_needed(tmp_path):
    (write(tmp_path, LAYOUTS["txt"]) / "bob/b1.txt").rename(tmp_path / "bob/b2.txt")
    with pytest.raises(InputError, match=r"no transcript: bob/b1\..*no audio: bob/b2\."):
        read_utterances(tmp_path)
    assert read_utterances(tmp_path, need_words=False)[-1].words == ()


def test_names_that_repeat_across_speakers_get_their_folder(tmp_path):
    write(tmp_path, LAYOUTS["txt"])
    for suffix in ("wav", "txt"):
        (tmp_path / f"bob/b1.{suffix}").rename(tmp_path / f"bob/007.{suffix}")
    (tmp_path / "bob/._007.wav").write_text("macOS leaves these")
    (tmp_path / "bob/loop").symlink_to(tmp_path)
    assert [u.id for u in read_utterances(tmp_path)] == ["ann-007", "ann-a2", "bob-007"]


def test_a_chosen_channel_applies_where_the_layout_names_none(tmp_path):
    write(tmp_path, {"a.csv": "audio,text\nall.wav,GO"})
    (utterance,) = read_utterances(tmp_path / "a.csv", channel=0)
    np.testing.assert_array_equal(utterance.audio.read(RATE) * 2**15, -SIGNALS.ravel())


def test_an_empty_missing_or_ambiguous_place_is_refused(tmp_path):
    with pytest.raises(InputError, match="no utterances are found"):
        read_utterances(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        read_utterances(tmp_path / "missing")
    with pytest.raises(InputError, match=r"several manifests: a\.csv, a\.tsv"):
        read_utterances(write(tmp_path, LAYOUTS["csv"] | LAYOUTS["common voice"]))


def test_a_manifest_without_ids_tells_files_of_one_name_apart(tmp_path, caplog):
    write(tmp_path, {"a.tsv": f"audio\ttext\nclips/a2.wav\tGO\n{AUDIO}/a2.wav\t\n"})
    assert [u.id for u in read_utterances(tmp_path)] == ["clips-a2", "é,_(x=1)-a2"]
    assert "empty transcripts, so silence: é,_(x=1)-a2." in caplog.text
