"""`python -m rosseck`."""

import sys

from ._cli.main import program as _main

if __name__ == "__main__":
    sys.exit(_main())
