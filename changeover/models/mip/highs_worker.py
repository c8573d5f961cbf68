"""The process in which HiGHS runs. It imports nothing of Changeover, so that it starts fast."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

OPTIONS = {"log_to_console": False, "mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8}
"""The tolerance times a big M must stay well below a unit of time. The default, 1e-6, does not at the largest."""


class Refusal(Exception):
    """HiGHS has returned an error, after which it would go on with something else than was asked."""


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise Refusal(f"an error in {what}")


def solve(request: dict[str, Any], send: Callable[..., None]) -> None:
    """Solve one MIP, sending each log line, solution and bound, and then how it ended."""
    highs = highspy.Highs()
    for option, value in (OPTIONS | request["options"]).items():
        _require(highs.setOptionValue(option, value), f"its option {option}")
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.offset_ = len(request["cost"]), len(request["row_lower"]), request["offset"]
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = request["cost"], request["lower"], request["upper"]
    lp.row_lower_, lp.row_upper_ = request["row_lower"], request["row_upper"]
    lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in request["integer"]]
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = request["starts"], request["columns"], request["values"]
    _require(highs.passModel(lp), "taking the model")
    if request["start"] is not None:
        solution = highspy.HighsSolution()
        solution.col_value = request["start"]
        _require(highs.setSolution(solution), "taking the start")

    progress = [-np.inf, 0]

    def report(event: Any) -> None:
        news = [event.data_out.mip_dual_bound, event.data_out.mip_node_count]
        if news[0] > progress[0] + 0.1 or news[1] > 1.1 * progress[1]:
            progress[:] = news
            send("progress", news)

    highs.cbLogging.subscribe(lambda event: send("log", event.message))
    highs.cbMipImprovingSolution.subscribe(lambda event: send("solution", np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(report)
    _require(highs.run(), "solving")
    info, status = highs.getInfo(), highs.getModelStatus()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        send("solution", np.array(highs.getSolution().col_value))
    if status.name in ("kOptimal", "kTimeLimit", "kSolutionLimit"):
        send("progress", [info.mip_dual_bound, max(0, info.mip_node_count)])
    send("done", status.name)


def serve(receive: Callable[[], dict[str, Any]], send: Callable[[object], None]) -> None:
    """Solve one MIP after another, as the parent process sends them."""
    while True:
        try:
            solve(receive(), lambda *news: send(news))
        except Refusal as refusal:
            send(("done", str(refusal)))
