"""`python -m hgp_stim` is `hgp-stim`."""

import sys

from hgp_stim.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
