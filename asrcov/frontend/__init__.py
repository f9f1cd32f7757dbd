"""Audio to features: cepstra, VTLN, normalisation, noise reduction, deltas and splicing."""

from asrcov.frontend.base import Features, Frontend
from asrcov.frontend.etsi.frontend import Etsi
from asrcov.frontend.frames import FRAMES_PER_SECOND, add_deltas, splice, split_at_pauses
from asrcov.frontend.mfcc import Mfcc
from asrcov.frontend.plp import Plp
from asrcov.frontend.precomputed import Precomputed
from asrcov.frontend.psf import Psf
from asrcov.frontend.robust import Robust
