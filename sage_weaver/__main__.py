"""``python -m sage_weaver`` runs the command."""

import sys

from sage_weaver.cli import main

if __name__ == "__main__":
    sys.exit(main())
