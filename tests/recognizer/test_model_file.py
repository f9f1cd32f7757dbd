"""A model file gives a recogniser or our own error, whatever has been done to it."""

import json
import zlib

import numpy as np
import pytest

from asrcov import InputError, Recognizer
from asrcov.base import archive, records


def sealed(header, arrays):
    """Return a file with a correct checksum, following only the documented layout."""
    shapes = [[array.dtype.str, array.shape] for array in arrays]
    text = json.dumps(header | {"arrays": shapes}).encode()
    content = b"ASRCOV\r\n" + len(text).to_bytes(8, "little") + text
    for array in arrays:
        content += bytes(-len(content) % 64) + array.tobytes()
    return content + zlib.crc32(content).to_bytes(4, "little")


def opened(recognizer):
    arrays = []
    value = records.encode(recognizer.model, arrays)
    return {"format_version": archive.FORMAT_VERSION, "value": value}, [a.copy() for a in arrays]


def places(data):
    """Yield each record's fields and the name of each."""
    if isinstance(data, dict) and "fields" in data:
        for name, value in data["fields"].items():
            yield data["fields"], name
            yield from places(value)


def test_saving_and_loading_change_nothing(recognizer, sat_model, tmp_path):
    recognizer.save(tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == sat_model.read_bytes() == sealed(*opened(recognizer))


def test_cut_and_flipped_files_are_refused(sat_model, tmp_path):
    content, random, path = sat_model.read_bytes(), np.random.default_rng(0), tmp_path / "bad"
    for place in (0, 7, 8, 16, 100, len(content) - 1, *random.integers(len(content), size=10)):
        flipped = content[:place] + bytes([content[place] ^ 16]) + content[place + 1 :]
        for damaged in (content[:place], flipped):
            path.write_bytes(damaged)
            with pytest.raises(InputError, match=r"bad: .*(cut short|not a model)"):
                Recognizer.load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": archive.FORMAT_VERSION + 1}, "later asrcov"),
        ({"value": [1, 2]}, "not a model"),
        ({"value": {"record": "this.s", "fields": {}}}, "unknown kind"),
    ],
)
def test_other_content_is_refused(recognizer, tmp_path, change, message):
    header, arrays = opened(recognizer)
    (tmp_path / "bad").write_bytes(sealed(header | change, arrays))
    with pytest.raises(InputError, match=message):
        Recognizer.load(tmp_path / "bad")


@pytest.mark.parametrize(
    "field",
    ["nodes", "targets", "children", "slots", "offsets", "parents", "labels", "phone_ids", "stay"],
)
def test_an_index_out_of_range_is_refused(recognizer, tmp_path, field):
    header, arrays = opened(recognizer)
    fields = next(fields for fields, name in places(header["value"]) if name == field)
    arrays[fields[field]["array"]][2] = 10**6
    (tmp_path / "bad").write_bytes(sealed(header, arrays))
    with pytest.raises(InputError, match="bad: the model is altered"):
        Recognizer.load(tmp_path / "bad")


def altered(array, random):
    match random.integers(6):
        case 0:
            return array[:-1]
        case 1:
            return array[..., :-1] if array.ndim > 1 else array[:, None]
        case 2:
            return array.astype(random.choice(["f2", "i1", "u4", ">f8", "?"]))
    extremes = [np.nan, np.inf, 1e25, -1e5, 0] if array.dtype.kind == "f" else [2**30, -2, -1, 0, 3]
    array.reshape(-1)[random.integers(array.size, size=2)] = random.choice(extremes)
    return array


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(2))
def test_any_field_may_be_altered_under_a_correct_checksum(recognizer, spoken, tmp_path, seed):
    random, refused = np.random.default_rng(seed), 0
    samples, count = (
        spoken[0].audio.read(8000)[:6000],
        len([*places(opened(recognizer)[0]["value"])]),
    )
    for index in range(count):
        header, arrays = opened(recognizer)
        fields, name = [*places(header["value"])][index]
        if isinstance(fields[name], dict) and "array" in fields[name]:
            arrays[fields[name]["array"]] = altered(arrays[fields[name]["array"]], random)
        else:
            values = [None, -1, 0, 10**12, 1e-300, np.nan, "x", [], ["x"], {"array": 0}]
            fields[name] = values[random.integers(len(values))]
        (tmp_path / "bad").write_bytes(sealed(header, arrays))
        try:
            loaded = Recognizer.load(tmp_path / "bad")
        except InputError as error:
            assert str(error).startswith(str(tmp_path / "bad")) and "\n" not in str(error)
            refused += 1
        else:
            assert all(word.end <= 0.75 for word in loaded.transcribe(samples, 8000).words)
    assert refused > count / 2
