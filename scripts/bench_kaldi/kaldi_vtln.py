"""Kaldi's warps, by linear VTLN against one mixture of all speech.

Kaldi's language recognition recipes find warps so. steps/train_lvtln.sh would need one more
triphone system, its graph and a decode of dev and test; this needs no transcripts. Like ours, it
listens to the louder frames of each speaker's first half minute.
"""

from scripts.bench_kaldi.kaldi_folder import KaldiFolder
from scripts.bench_kaldi.processes import CORES
from scripts.bench_kaldi.task import openings

_WARPS = tuple(round(0.86 + 0.02 * step, 2) for step in range(15))  # The same as ours.
_SECONDS_OF_EACH_SPEAKER = 30.0
_SECONDS_FOR_MATRICES = 120.0
_GAUSSIANS = (4, 16, 64)  # A large mixture of unwarped speech would fit every voice as it is.
_HELD_OUT_PASSES = 2

_JOBS = range(1, CORES + 1)
_LOUD = "compute-vad --vad-energy-threshold=0 --vad-energy-mean-scale=1"
_LVTLN = "exp/vtln/lvtln"


def find_warps(folder: KaldiFolder) -> None:
    """Write each set's spk2warp, which steps/make_mfcc.sh then follows."""
    corpus = folder.task.corpus
    (folder.path / "exp/vtln").mkdir(parents=True, exist_ok=True)
    _fit_matrices(folder)
    for name, utterances in {"train": corpus.train, "held_out": corpus.dev + corpus.test}.items():
        folder.write_data(f"vtln_{name}", openings(utterances, _SECONDS_OF_EACH_SPEAKER))
        _extract(folder, name)
    for turn, gaussians in enumerate(_GAUSSIANS):
        mixture = _fit_mixture(folder, turn, gaussians)
        _choose(folder, "train", turn, mixture)
    for turn in range(_HELD_OUT_PASSES):
        _choose(folder, "held_out", turn, mixture)
    folder.step(
        "vtln.warps",
        *(
            f"sort exp/vtln/*.warps | utils/filter_scp.pl data/{name}/spk2utt >data/{name}/spk2warp"
            for name in folder.task.sets
        ),
    )


def _fit_matrices(folder: KaldiFolder) -> None:
    """Fit, for each warp, the matrix that takes plain features nearest to warped ones."""
    firsts = openings(folder.task.corpus.train, 1.0)
    stride = max(1, int(sum(u.audio.seconds for u in firsts) / _SECONDS_FOR_MATRICES))
    folder.write_data("vtln_matrices", firsts[::stride])
    folder.step(
        "vtln.warped_features",
        *(
            f"compute-mfcc-feats --config=conf/mfcc.conf --dither=0 --vtln-warp={warp} "
            f"scp:data/vtln_matrices/wav.scp ark:- | add-deltas ark:- ark:exp/vtln/{warp}.ark"
            for warp in _WARPS
        ),
    )
    loud = "'ark:select-voiced-frames ark:exp/vtln/{}.ark ark:exp/vtln/vad ark:- |'".format
    commands = [
        f"{_LOUD} ark:exp/vtln/1.0.ark ark:exp/vtln/vad",
        f"gmm-init-lvtln --dim=39 --num-classes={len(_WARPS)} "
        f"--default-class={_WARPS.index(1.0)} {_LVTLN}",
        *(
            f"gmm-train-lvtln-special --normalize-var=true --warp={warp} {index} "
            f"{_LVTLN} {_LVTLN} {loud(1.0)} {loud(warp)}"
            for index, warp in enumerate(_WARPS)
        ),
    ]
    folder.step("vtln.matrices", "\n".join(commands))


def _extract(folder: KaldiFolder, name: str) -> None:
    """Keep every third loud frame, with deltas and without its mean."""
    folder.step(f"vtln.split_{name}", f"utils/split_data.sh data/vtln_{name} {CORES}")
    commands = []
    for job in _JOBS:
        stem = f"exp/vtln/{name}.{job}"
        commands.append(
            f"compute-mfcc-feats --config=conf/mfcc.conf scp:{_split(name, job)}/wav.scp "
            f"ark:{stem}.mfcc\n{_LOUD} ark:{stem}.mfcc ark:{stem}.vad\n"
            f"add-deltas ark:{stem}.mfcc ark:- | apply-cmvn-sliding --center=true ark:- ark:- | "
            f"select-voiced-frames ark:- ark:{stem}.vad ark:- | "
            f"subsample-feats --n=3 ark:- ark:{stem}.feats"
        )
    folder.step(f"vtln.features_{name}", *commands)


def _fit_mixture(folder: KaldiFolder, turn: int, gaussians: int) -> str:
    """Fit a mixture to the training speakers as they are warped so far, and return its file."""
    features = "; ".join(_warped("train", job, turn) for job in _JOBS)
    mixture = f"exp/vtln/{turn}.ubm"
    folder.step(
        f"vtln.mixture_{turn}",
        f"({features}) | gmm-global-init-from-feats --num-gauss={gaussians} --num-iters=10 "
        f"--num-frames=30000 --num-threads={CORES} ark:- {mixture}",
    )
    return mixture


def _choose(folder: KaldiFolder, name: str, turn: int, mixture: str) -> None:
    """Choose warps, with posteriors from the features as they are warped so far."""
    commands = []
    for job in _JOBS:
        stem = f"exp/vtln/{name}.{job}"
        commands.append(
            f"{_warped(name, job, turn)} | gmm-global-get-post --n=10 {mixture} ark:- ark:- | "
            f"gmm-global-est-lvtln-trans --logdet-scale=0 "
            f"--spk2utt=ark:{_split(name, job)}/spk2utt {mixture} {_LVTLN} "
            f"ark:{stem}.feats ark:- ark:{stem}.{turn}.trans ark,t:{stem}.warps"
        )
    folder.step(f"vtln.choose_{name}_{turn}", *commands)


def _split(name: str, job: int) -> str:
    return f"data/vtln_{name}/split{CORES}/{job}"


def _warped(name: str, job: int, turn: int) -> str:
    """Return a command that prints a job's features as the turn before left them."""
    stem = f"exp/vtln/{name}.{job}"
    if not turn:
        return f"cat {stem}.feats"
    return (
        f"transform-feats --utt2spk=ark:{_split(name, job)}/utt2spk "
        f"ark:{stem}.{turn - 1}.trans ark:{stem}.feats ark:-"
    )
