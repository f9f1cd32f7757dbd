"""fMLLR: one affine map of the features for each speaker."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.adaptation.decoding_pass import DecodedUtterance, DecodingPass
from asrcov.adaptation.interface import Adaptation, Utterances
from asrcov.base.records import stored
from asrcov.transforms import Affine, FmllrStats, estimate_fmllr

_ROUNDS = 2


@stored("fmllr_adaptation")
@dataclass(frozen=True, kw_only=True)
class Fmllr(Adaptation):
    """x → Ax + b, at the highest likelihood under the latest pass (Gales 1998)."""

    def adapt(
        self, utterances: Utterances, latest: Utterances, decoding: DecodingPass
    ) -> Utterances:
        pairs = zip(utterances, latest, strict=True)
        return fit_fmllr([replace(u, lattice=last.lattice) for u, last in pairs], decoding)[1]


def fit_fmllr(
    utterances: Utterances, decoding: DecodingPass, name: str = "fmllr"
) -> tuple[Affine, Utterances]:
    """Return one speaker's transform, and their utterances under it with rescored lattices.

    Silence says little about the speaker, so it is left out. `name` labels the count of speakers.
    """
    source, adapted = np.vstack([utterance.features for utterance in utterances]), utterances
    for _ in range(_ROUNDS):
        _, posteriors = decoding.posteriors(adapted, silence=False)
        affine, kind = estimate_fmllr(FmllrStats.of(decoding.mixtures, source, posteriors))
        jacobian = affine.log_determinant
        adapted = [
            decoding.rescore(
                DecodedUtterance(affine(u.features), u.log_jacobian + jacobian, u.lattice)
            )
            for u in utterances
        ]
    decoding.counts[f"speakers_with_{kind}_{name}"] += 1
    return affine, adapted
