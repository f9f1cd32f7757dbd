"""fMLLR: one affine map of the features for each speaker."""

from dataclasses import dataclass, replace

from asrcov.base import stored
from asrcov.recognizer import Adaptation, DecodingPass, Utterances
from asrcov.recognizer.adaptation import fit_fmllr


@stored("fmllr_adaptation")
@dataclass(frozen=True, kw_only=True)
class Fmllr(Adaptation):
    """x → Ax + b, at the highest likelihood under the latest pass (Gales 1998)."""

    def adapt(
        self, utterances: Utterances, latest: Utterances, decoding: DecodingPass
    ) -> Utterances:
        pairs = zip(utterances, latest, strict=True)
        return fit_fmllr([replace(u, lattice=last.lattice) for u, last in pairs], decoding)[1]
