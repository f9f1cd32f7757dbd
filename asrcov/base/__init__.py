"""What every layer needs: errors, array types, checks, text input and storage."""

from asrcov.base.arrays import Array, Bools, Floats, Ints, Sums, contiguous, offsets_of, owners_of
from asrcov.base.checks import Checked, Count, Natural, NonNegative, Positive, Share, require
from asrcov.base.errors import InputError, NotFoundError, counted, listing
from asrcov.base.folders import File
from asrcov.base.invariants import Conditions, have_length, within
from asrcov.base.records import stored
from asrcov.base.text import canonical, read_lines
