"""Synthesise the demo corpus into data/demo. Needs the programs espeak-ng and flite."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from asrcov.base import Floats
from asrcov.corpus import AudioFile
from asrcov.corpus.datasets.fsdd import DIGITS
from asrcov.corpus.simulation.acoustics import (
    ambient_noise,
    band,
    filtered,
    gain,
    generator,
    limited,
    scaled,
)

FOLDER = Path(__file__).resolve().parents[1] / "data" / "demo"
RATE = 8000
LEVEL = 0.06
SNR_DECIBELS = (4.0, 16.0)
STRING_LENGTHS = (1, 2, 3, 3, 4, 4, 5, 5, 5, 6, 6, 7)
OPUS_COMPRESSION = 0.975  # About 12 kbit/s.

ACCENTS = ("en-us", "en-gb", "en-gb-scotland", "en-gb-x-gbclan", "en-gb-x-rp", "en-029")
FLITE_VOICES = ("awb", "kal16", "rms", "slt")
VOICES = {
    "train": "awb kal16 rms slt m1 m2 m3 m4 f1 f2 klatt klatt2 adam Alex Alicia Andrea antonio "
    "aunty benjamin boris caleb Denis ed Gene gustave Henrique iven Jacky john linda marcelo max "
    "Michael Nguyen pablo quincy rob steph grandma croak",
    "dev": "m5 m7 f3 f5 klatt3 Andy belinda david Hugo Mario paul travis",
    "test": "m6 m8 f4 klatt4 Annie anika Diogo Lee michel pedro robert victor",
}


@dataclass(frozen=True)
class Voice:
    """A synthesiser's voice, with its own habits and its own microphone."""

    name: str
    accent: str
    pitch: float
    speed: float
    low_cut: float
    high_cut: float

    def command(self, text: str, speed: float, pitch: float, path: Path) -> list[str]:
        """Return the command that speaks a text into a file."""
        if self.name in FLITE_VOICES:
            stretch = f"duration_stretch={1 / speed:.2f}"
            return ["flite", "-voice", self.name, "--setf", stretch, "-t", text, "-o", str(path)]
        options = f"-z -v {self.accent}+{self.name} -s {175 * speed:.0f} -p {pitch:.0f}"
        return ["espeak-ng", *options.split(), "-w", str(path), text]

    def say(self, words: list[str], random: np.random.Generator) -> Floats:
        """Return the words between short silences, through the microphone and with noise."""
        text = " ".join(word.lower() + "," * (random.random() < 0.1) for word in words)
        speed, pitch = self.speed * random.uniform(0.9, 1.1), self.pitch + random.uniform(-8, 8)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "speech.wav"
            subprocess.run(self.command(text, speed, pitch, path), check=True)
            speech = AudioFile(path).read(RATE)
        loud = np.flatnonzero(np.abs(speech) > 0.01 * np.abs(speech).max())
        speech = filtered(
            speech[loud[0] : loud[-1]], RATE, lambda hertz: band(hertz, self.low_cut, self.high_cut)
        )
        speech = np.pad(scaled(speech, LEVEL), random.integers(RATE // 6, RATE // 3, 2))
        speech = np.pad(speech, (0, -len(speech) % (RATE // 100)))  # Times have two decimals.
        noise = ambient_noise(random, len(speech), RATE)
        return limited(speech + noise * LEVEL * gain(-random.uniform(*SNR_DECIBELS)))


def record(name: str, accent: str) -> list[str]:
    """Write one voice's strings into one file, and return their rows of the manifest."""
    random = generator("demo", name)
    habits = random.uniform([30, 0.85, 80, 2200], [70, 1.15, 400, 4000])
    voice, speaker = Voice(name, accent, *habits), name.lower()
    rows, signals, start = [], [], 0.0
    for number, length in enumerate(random.permutation(STRING_LENGTHS)):
        words = [DIGITS[digit] for digit in random.integers(10, size=length)]
        signals.append(voice.say(words, random))
        end = start + len(signals[-1]) / RATE
        times = f"{start:.2f}\t{end:.2f}"
        rows.append(f"{speaker}-{number:02}\t{speaker}\t{speaker}.opus\t{times}\t{' '.join(words)}")
        start = end
    soundfile.write(
        FOLDER / f"{speaker}.opus",
        np.concatenate(signals),
        RATE,
        format="OGG",
        subtype="OPUS",
        compression_level=OPUS_COMPRESSION,
    )
    return rows


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for part, names in VOICES.items():
        rows = ["id\tspeaker\taudio\tstart\tend\ttext"]
        for index, name in enumerate(names.split()):
            rows += record(name, ACCENTS[index % len(ACCENTS)])
        (FOLDER / f"{part}.tsv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
