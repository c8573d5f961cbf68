"""Size limits, checked before anything of that size is allocated."""

from changeover.core.errors import InputError

MAX_OPERATIONS = 200_000
MAX_MACHINES = 2_000
MAX_FAMILIES = 10_000
MAX_RESOURCES = 10_000
MAX_MATERIALS = 100_000
MAX_STOCK = 10**15  # one amount of a material
MAX_LOT = 10**9  # the whole of a transfer; its square fits 64 bits
MAX_PARTS = 100  # of one lot
MAX_MODES = 1_000  # of one operation
MAX_PICKS = 10**15  # the ways to take one of each list; times the modes, it fits 64 bits
MAX_ASSIGNMENTS = 20_000_000  # operations × machines
MAX_SETUP_CELLS = 200_000_000  # over all matrices
MAX_FILE_BYTES = 1_000_000_000

MAX_TIME = 10**12
MAX_SETUP = 10**9  # fits 32 bits
MAX_VARIATION = 3
MAX_RUNS, MAX_PLAYED = 100_000, 10**8
"""The most runs of `risk`, and the most of those times the jobs, whose completions it keeps."""
MAX_WEIGHT = 10**9
MAX_COST = 10**15
MAX_AMOUNT = 10**6  # of a resource; times the longest time, it fits 64 bits
MAX_WORKERS = 256
MAX_SEED = 2**63 - 1
MAX_OBJECTIVE = 2**53  # exact as a float, and so in MIP solvers and in every JSON reader


def check_size(operations: int, machines: int, families: int = 0, matrices: int = 0) -> None:
    """Refuse a problem of these dimensions if it passes a limit."""
    for what, count, limit in (
        ("jobs or operations", operations, MAX_OPERATIONS),
        ("machines", machines, MAX_MACHINES),
        ("families", families, MAX_FAMILIES),
        ("operations × machines", operations * machines, MAX_ASSIGNMENTS),
        ("setup matrix cells", matrices * families**2, MAX_SETUP_CELLS),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} pass the limit of {limit:,}; split the problem into smaller ones")
