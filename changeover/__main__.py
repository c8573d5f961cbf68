"""`python -m changeover`."""

from changeover.cli import console

console()
