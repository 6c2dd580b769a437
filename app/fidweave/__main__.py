"""`python -m fidweave`, which is also where the desktop bundle starts."""

import multiprocessing
import sys

from fidweave._cli import main

if __name__ == "__main__":
    multiprocessing.freeze_support()
    sys.exit(main())
