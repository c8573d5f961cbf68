"""`python -m changeover`."""

import sys

from changeover.cli import main

sys.exit(main())
