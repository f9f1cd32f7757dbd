"""`python -m asrcov` is the `asrcov` command."""

import sys

from asrcov.cli import main

if __name__ == "__main__":
    sys.exit(main())
