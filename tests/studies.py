"""Helpers for the tests of studies."""

import csv

SOLVERS = """
import os, time
import changeover as co

def in_order(problem, seed, pause=0.0, log=None):
    began = time.time()
    time.sleep(pause)
    if log:
        with open(log, "a") as file:
            file.write(f"{seed} {began} {time.time()}\\n")
    return co.solve(problem, "greedy", workers=1).schedule

def too_soon(problem):
    print("a solver may print")
    return [co.Entry(e.operation, e.machine, e.batch, 0, 0, 1) for e in in_order(problem, 0)]

def raises(problem):
    raise KeyError("no such thing")

def dies(problem):
    os._exit(3)

def hangs(problem):
    time.sleep(3600)
"""


def rows(folder):
    return list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))
