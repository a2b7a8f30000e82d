"""``python -m geoopt``."""

import sys

from geoopt.cli import main

if __name__ == "__main__":
    sys.exit(main())
