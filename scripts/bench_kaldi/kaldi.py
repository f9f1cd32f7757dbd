"""Kaldi's side: monophones to SAT, then boosted MMI or MPE, through its own steps/ and utils/."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from asrcov.language import read_lexicon
from scripts.bench_kaldi.kaldi_folder import Installation, KaldiFolder
from scripts.bench_kaldi.kaldi_tuning import transcribe, tune
from scripts.bench_kaldi.kaldi_vtln import find_warps
from scripts.bench_kaldi.processes import CORES
from scripts.bench_kaldi.results import Hypotheses, Result, score
from scripts.bench_kaldi.task import Task, write_lines

_UNKNOWN = "<unknown>"  # In no language model, so it is trained but never recognised, like ours.
_JOBS = f"--nj {CORES}"
_TRAINERS = {"bmmi": "steps/train_mmi.sh --boost 0.1", "mpe": "steps/train_mpe.sh"}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What Kaldi's recipe for a corpus sets. The defaults are those of its scripts."""

    tri_size: tuple[int, int]
    """Leaves and Gaussians."""
    sat_size: tuple[int, int]
    """Also of the LDA+MLLT system."""
    unknown_phone: str
    mono_utterances: int | None = None
    """Train monophones on only so many, the shortest."""
    boost_silence: float = 1.0
    splice: int = 4
    pronunciation_probabilities: bool = False
    first_beam: float = 10.0
    beam: float = 13.0
    lattice_beam: float = 6.0
    last_iterations: int
    """How many of the discriminative iterations are decoded, for dev to pick from."""


RECIPES = {
    "an4": Recipe(
        tri_size=(1800, 9000),
        sat_size=(1800, 9000),
        unknown_phone="SIL",
        first_beam=16.0,
        beam=20.0,
        lattice_beam=10.0,
        last_iterations=4,
    ),
    "libri_small": Recipe(  # From egs/mini_librispeech, which has as many hours.
        tri_size=(2000, 10000),
        sat_size=(2500, 15000),
        unknown_phone="SPN",
        mono_utterances=500,
        boost_silence=1.25,
        splice=3,
        pronunciation_probabilities=True,
        last_iterations=2,
    ),
}


class Kaldi:
    """A step is named after its group, as in `sat.mono`. The groups say what a time covers."""

    def __init__(self, installation: Installation, task: Task) -> None:
        self._folder = KaldiFolder(installation, task)
        self._task, self._recipe = task, RECIPES[task.corpus.name]
        self._step = self._folder.step
        self._lang = "data/lang_probs" if self._recipe.pronunciation_probabilities else "data/lang"
        self._beams = f"--beam {self._recipe.beam} --lattice-beam {self._recipe.lattice_beam}"

    def sat(self) -> Result:
        self._make_lang()
        self._make_features()
        self._train()
        self._make_graph()
        for name in ("dev", "test"):
            self._step(
                f"sat.decode_{name}",
                f"steps/decode_fmllr.sh {_JOBS} --skip-scoring true {self._beams} --first-beam "
                f"{self._recipe.first_beam} exp/graph data/{name} exp/sat/{name}",
            )
        _, rule, dev = tune(self._folder, "sat.tune", "exp/sat/dev")
        test = transcribe(self._folder, "sat.transcribe", "exp/sat/test", "test", [rule])[rule]
        return self._result(("vtln", "sat"), (), asdict(rule), dev, test)

    def discriminative(self, criterion: str, iterations: int) -> Result:
        """Go on from `sat`, with its last alignments and transforms."""
        self._step(
            "lattices.denominator",
            f"steps/make_denlats.sh {_JOBS} --transform-dir exp/sat "
            f"data/train {self._lang} exp/sat exp/lattices",
        )
        self._step(
            f"{criterion}.train",
            f"{_TRAINERS[criterion]} --num-iters {iterations} "
            f"data/train {self._lang} exp/sat exp/lattices exp/{criterion}",
        )
        group, tuned = f"{criterion}_decoding", {}
        for iteration in range(iterations, 0, -1)[: self._recipe.last_iterations]:
            lattices = self._decode(criterion, iteration, "dev")
            tuned[iteration] = tune(self._folder, f"{group}.tune_{iteration}", lattices)
        best = min(tuned, key=lambda iteration: tuned[iteration][0])
        (_, rule, dev), lattices = tuned[best], self._decode(criterion, best, "test")
        test = transcribe(self._folder, f"{group}.transcribe", lattices, "test", [rule])[rule]
        picked = asdict(rule) | {"iteration": best}
        return self._result(("lattices", criterion), (group,), picked, dev, test)

    def best(self, criteria: Sequence[str], iterations: int) -> Result:
        """Return the system that dev prefers, with the cost of all that leads to its hypotheses."""
        sat = self.sat()
        systems = {"sat": sat} | {name: self.discriminative(name, iterations) for name in criteria}
        errors = {
            name: sum(score(self._task, "dev", system.hypotheses["dev"])["errors"])
            for name, system in systems.items()
        }
        chosen = systems[name := min(errors, key=errors.__getitem__)]
        steps = {**sat.steps, **chosen.steps}
        return replace(
            chosen,
            seconds=sum(cost["seconds"] for cost in steps.values()),
            peak_bytes=max(sat.peak_bytes, chosen.peak_bytes),
            steps=steps,
            tuned={**chosen.tuned, "system": name},
        )

    def _make_lang(self) -> None:
        lexicon, unknown = read_lexicon(self._task.lexicon), self._recipe.unknown_phone
        entries = [" ".join((word, *phones)) for word, phones, _ in lexicon.entries()]
        for name, lines in {
            "lexicon": [f"{_UNKNOWN} {unknown}", *entries],
            "nonsilence_phones": lexicon.phones,
            "silence_phones": sorted({"SIL", unknown}),
            "optional_silence": ["SIL"],
            "extra_questions": [] if unknown == "SIL" else [f"SIL {unknown}"],
        }.items():
            write_lines(self._folder.path / f"data/dict/{name}.txt", lines)
        self._step("sat.lang", _prepare_lang("data/dict", "data/lang"))

    def _make_features(self) -> None:
        for name, utterances in self._task.sets.items():
            self._folder.write_data(name, utterances)
        find_warps(self._folder)
        for name in self._task.sets:
            self._step(
                f"sat.features_{name}",
                f"steps/make_mfcc.sh {_JOBS} data/{name}\nsteps/compute_cmvn_stats.sh data/{name}",
            )

    def _train(self) -> None:
        recipe, data = self._recipe, "data/train"
        boost = f"--boost-silence {recipe.boost_silence}"
        splice = f"--splice-opts '--left-context={recipe.splice} --right-context={recipe.splice}'"
        tri_size, sat_size = (" ".join(map(str, s)) for s in (recipe.tri_size, recipe.sat_size))
        brief = "--num-iters 5" if self._task.quick else ""
        if recipe.mono_utterances:
            count, data = min(recipe.mono_utterances, len(self._task.corpus.train)), "data/short"
            self._step(
                "sat.shortest", f"utils/subset_data_dir.sh --shortest data/train {count} {data}"
            )
        self._step(
            "sat.mono", f"steps/train_mono.sh {_JOBS} {brief} {boost} {data} data/lang exp/mono"
        )
        reuse = "--use-graphs true"
        for source, aligning, target, trainer in (
            (
                "mono",
                boost if recipe.mono_utterances else f"{boost} {reuse}",
                "tri",
                f"train_deltas.sh {brief} {boost} {tri_size}",
            ),
            ("tri", reuse, "lda_mllt", f"train_lda_mllt.sh {brief} {splice} {sat_size}"),
            ("lda_mllt", reuse, "sat", f"train_sat.sh {brief} {sat_size}"),
        ):
            given, alignments = "data/train data/lang", f"exp/{source}_ali"
            self._step(
                f"sat.align_{source}",
                f"steps/align_si.sh {_JOBS} {aligning} {given} exp/{source} {alignments}",
            )
            self._step(f"sat.{target}", f"steps/{trainer} {given} {alignments} exp/{target}")

    def _make_graph(self) -> None:
        if self._recipe.pronunciation_probabilities:
            counts = (f"exp/sat/{kind}_counts_nowb.txt" for kind in ("pron", "sil", "pron_bigram"))
            self._step(
                "sat.pronunciations",
                "steps/get_prons.sh data/train data/lang exp/sat\n"
                "utils/dict_dir_add_pronprobs.sh --max-normalize true "
                f"data/dict {' '.join(counts)} data/dict_probs\n"
                + _prepare_lang("data/dict_probs", self._lang),
            )
        self._step(
            "sat.lm",
            f"utils/format_lm.sh {self._lang} {self._task.lm} data/dict/lexicon.txt data/lang_lm",
        )
        self._step("sat.graph", "utils/mkgraph.sh data/lang_lm exp/sat exp/graph")

    def _decode(self, criterion: str, iteration: int, name: str) -> str:
        """Decode a set with the SAT system's transforms, and return the lattices' folder."""
        lattices = f"exp/{criterion}/{name}_{iteration}"
        self._step(
            f"{criterion}_decoding.{name}_{iteration}",
            f"steps/decode.sh {_JOBS} --skip-scoring true {self._beams} --iter {iteration} "
            f"--transform-dir exp/sat/{name} exp/graph data/{name} {lattices}",
        )
        return lattices

    def _result(
        self,
        timed: tuple[str, ...],
        untimed: tuple[str, ...],
        tuned: Mapping[str, Any],
        dev: Hypotheses,
        test: Hypotheses,
    ) -> Result:
        costs = {k: cost for k, cost in self._folder.costs.items() if _group(k) in timed + untimed}
        return Result(
            seconds=sum(cost.seconds for step, cost in costs.items() if _group(step) in timed),
            peak_bytes=max(cost.peak_bytes for cost in costs.values()),
            steps={step: asdict(cost) for step, cost in costs.items()},
            tuned=tuned,
            hypotheses={"dev": dev, "test": test},
        )


def _group(step: str) -> str:
    return step.partition(".")[0]


def _prepare_lang(dictionary: str, lang: str) -> str:
    return f"utils/prepare_lang.sh {dictionary} '{_UNKNOWN}' {lang}_work {lang}"
