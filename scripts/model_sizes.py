"""Mean sizes and LP bounds of the exact models: python scripts/model_sizes.py FILE...

The LP bound is given as a share of the optimum, which `cp` proves.
"""

import logging
import re
import sys
from statistics import mean

import pyomo.environ as pyo

import changeover as co


class Sizes(logging.Handler):
    """Picks the size of each model out of CP-SAT's log."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[int, int]] = []

    def emit(self, record: logging.LogRecord) -> None:
        """The log's first description of a model lists its variables, and its constraints by kind."""
        text = record.getMessage().replace("'", "")
        if "Initial optimization model" in text:
            constraints = sum(map(int, re.findall(r"#k\w+: (\d+)", text)))
            self.rows.append((int(re.findall(r"#Variables: (\d+)", text)[0]), constraints))


def main(problems: list[co.Problem]) -> None:
    """Print variables, constraints and the LP bound."""
    log, sizes = logging.getLogger("changeover.solver"), Sizes()
    log.setLevel(logging.DEBUG)
    log.addHandler(sizes)
    optima = [co.solve(problem, "cp", time_limit=60).objective[0] for problem in problems]
    print("cp", *(round(mean(column)) for column in zip(*sizes.rows, strict=True)))
    for method in ("m1", "m2", "m3", "m4", "m5", "m6"):
        rows = []
        for problem, optimum in zip(problems, optima, strict=True):
            model = co.mip_model(problem, method)
            model.last_end.deactivate()  # Only users' copies have it, where there are no releases.
            pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
            pyo.SolverFactory("highs").solve(model)
            rows.append((model.nvariables(), model.nconstraints(), 100 * model.objective() / optimum))
        print(method, *(round(mean(column), 1) for column in zip(*rows, strict=True)))


if __name__ == "__main__":
    main([co.read(path) for path in sys.argv[1:]])
