"""The figures of the planning board, at 2,000 operations: python scripts/board_figures.py [PLANT...].

A plant is plain, shifts, crew, or the path of a problem's file. It needs the extra `board`, Playwright, and
Chromium on the PATH. The window is a laptop's, without a graphics card.
"""

import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

import changeover as co
from changeover.core.problems.parts.shifts import DAY, Shifts

DROPS, FRAMES, SOLVING_SECONDS = 15, 120, 8
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_PLACE = """([name, row]) => {
  const scene = chart.scene, step = scene.named.get(name), corner = $("gantt").getBoundingClientRect();
  return [corner.left + scene.x((step.start + step.end) / 2), corner.top + ((row ?? step.row) + 0.5) * scene.height];
}"""
_TIME_THE_DROP = f"""() => {{
  window.dropTimed = new Promise((done) => addEventListener("pointerup", () => {{
    const began = performance.now();
    setTimeout(() => lastTurn.then(() => {FRAME}).then(() => done(performance.now() - began)));
  }}, {{ once: true }}));
}}"""
_FRAMES = f"""async ([frames, wheel]) => {{
  const canvas = $("gantt"), corner = canvas.getBoundingClientRect(), began = performance.now();
  for (let k = 0; k < frames; k++) {{
    const turn = k % 40 < 20 ? -1 : 1, at = {{ clientX: corner.left + 500, clientY: corner.top + 50, cancelable: true }};
    canvas.dispatchEvent(new WheelEvent("wheel", {{ ...at, ...(wheel === "zoom" ? {{ ctrlKey: true, deltaY: 10 * turn }} : {{ deltaX: 5 * turn }}) }}));
    await {FRAME};
  }}
  return (1000 * frames) / (performance.now() - began);
}}"""  # noqa: E501


def plant(name: str) -> tuple[co.Problem, co.Result]:
    """400 orders through five stages of four machines; with a crew, or with dates, shifts and a past. Or a file's."""
    problem = co.generate("line", jobs=400, stages=5, machines=4, fitters=5 * (name == "crew"))
    problem = co.read(name) if Path(name).suffix else problem
    if name == "shifts":
        week = tuple((day * DAY + 6 * 3600, day * DAY + 22 * 3600) for day in range(6))
        shifts, clock = Shifts({m.name: week for m in problem.machines}), co.Clock("minute", 1, datetime(2027, 3, 1, 6))
        problem = replace(problem, clock=clock, shifts=shifts)
    result = co.solve(problem, time_limit=3)
    return problem, co.replan(problem, result, now=1500, time_limit=1) if name == "shifts" else result


def drops(page: Page, problem: co.Problem, result: co.Result, rest: int) -> list[float]:
    """From letting go to the frame that shows the new plan, in ms. The bar has stood still for `rest` ms before."""
    rng, rows, times = random.Random(rest), {machine.name: row for row, machine in enumerate(problem.machines)}, []
    free = {entry.operation for entry in result.schedule if entry.start > 2000}
    for operation in rng.sample([operation for operation in problem.operations if operation.name in free], DROPS):
        page.evaluate("(name) => chart.reveal(chart.scene.named.get(name))", operation.name)
        x, y = page.evaluate(_PLACE, [operation.name, None])
        target = page.evaluate(_PLACE, [operation.name, rows[rng.choice(list(operation.eligible(list(rows))))]])[1]
        page.mouse.move(x, y)
        page.wait_for_timeout(300)
        page.evaluate(_TIME_THE_DROP)
        page.mouse.down()
        page.mouse.move(min(900, max(150, x + rng.choice((-1, 1)) * rng.uniform(20, 200))), target, steps=5)
        page.wait_for_timeout(rest)
        page.mouse.up()
        taken = page.evaluate("window.dropTimed")
        times += [taken] * page.inner_text("#message").startswith("Moved")
    return times


def while_solving(page: Page) -> tuple[list[float], float]:
    """The ms that questions take, and the frames a second of panning."""
    page.fill("#seconds", "60")
    page.click("#solve")
    page.wait_for_function("() => board.state.run?.elapsed")
    began, times = time.monotonic(), []
    question = """async () => {
      const began = performance.now();
      await ask("why", { name: board.problem.problem.jobs[7] });
      return performance.now() - began;
    }"""
    while time.monotonic() - began < SOLVING_SECONDS:
        times.append(page.evaluate(question))
        page.wait_for_timeout(100)
    rate = page.evaluate(_FRAMES, [FRAMES, "pan"])
    page.click("#stop")
    page.wait_for_selector("#solve")
    return times, rate


def spread(times: list[float]) -> str:
    """Their median and the longest."""
    return f"{median(times):.0f} ms (at most {max(times):.0f}, of {len(times)})"


def measure(page: Page, name: str, folder: Path) -> None:
    """Print one plant's figures."""
    problem, result = plant(name)
    co.write(problem, folder / "problem.json")
    co.write(result, folder / "plan.json")
    command = [sys.executable, "-m", "changeover", "serve", "problem.json", "plan.json", "--no-browser"]
    began, environment = time.perf_counter(), os.environ | {"XDG_STATE_HOME": str(folder)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder, env=environment) as server:
        try:
            opened = []
            for address in (server.stdout.readline(), None):
                page.goto(address) if address else page.reload()
                page.wait_for_selector("#plan")
                page.evaluate(FRAME)
                opened.append(time.perf_counter() - began)
                page.wait_for_timeout(3000)
                began = time.perf_counter()
            flung, placed = (drops(page, problem, result, rest) for rest in (0, 500))
            zoom = page.evaluate(_FRAMES, [FRAMES, "zoom"])
            page.evaluate("chart.show(0, 0.8 * chart.scene.data.end)")
            pan = page.evaluate(_FRAMES, [FRAMES, "pan"])
            answers, busy = while_solving(page)
        finally:
            server.terminate()
    print(
        f"{name}: open {opened[0]:.2f} s from the command, {opened[1]:.2f} s on reload; "
        f"drops in motion {spread(flung)}, at rest {spread(placed)}; "
        f"zoom {zoom:.0f} and pan {pan:.0f} frames/s; "
        f"while solving, answers {spread(answers)}, and pan {busy:.0f} frames/s",
        flush=True,
    )


if __name__ == "__main__":
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        for name in sys.argv[1:] or ("plain", "shifts", "crew"):
            with (
                tempfile.TemporaryDirectory() as folder,
                browser.new_page(viewport={"width": 1280, "height": 700}) as page,
            ):
                measure(page, name, Path(folder))
