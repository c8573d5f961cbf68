"""Compile everything ahead, for a container image or a cluster."""

from argparse import ArgumentParser, Namespace

from changeover import warm_up
from changeover.core.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """This command takes no arguments."""


def run(arguments: Namespace) -> int:
    """Compile, and say where the code is kept."""
    from changeover.kernels.caching import cache_folder

    if (folder := cache_folder()) is None:
        raise InputError("there is no folder to keep compiled code in; let NUMBA_CACHE_DIR name a writable one")
    warm_up.everything()
    print(f"Everything is compiled, in {folder}")
    return 0
