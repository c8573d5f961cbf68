"""Helpers for the tests of the spreadsheet reader."""

from fractions import Fraction

import pytest

import changeover as co
from changeover.core.problems.parts.clock import SECONDS

START = {"start": "2027-03-01 06:00"}


def errors(read, *arguments, **options):
    with pytest.raises(co.InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def said(problem):
    return "\n".join(problem.assumptions)


def questions(read, *arguments, **options):
    with pytest.raises(co.QuestionError) as caught:
        read(*arguments, **options)
    return caught.value.questions


def asked(read, *arguments, **options):
    """The text of the only question, and its answers as they are typed."""
    (question,) = questions(read, *arguments, **options)
    return "\n".join(map(str, (question, *question.answers)))


def minutes(problem, ticks):
    """Plain numbers stay as they are."""
    clock = problem.clock or co.Clock()
    return None if ticks is None else Fraction(ticks * SECONDS[clock.unit or "minute"], 60 * clock.ticks)


def work(problem):
    """By operation, its minutes on each machine."""
    names = [machine.name for machine in problem.machines]
    return {
        o.name: {name: minutes(problem, time) for name in names if (time := o.duration_on(name)) is not None}
        for o in problem.operations
    }


def lengths(problem):
    return [min(times.values()) for times in work(problem).values()]


def dues(problem):
    return [minutes(problem, job.due) for job in problem.jobs]


def best(problem, measure="makespan"):
    """A measure of the optimal schedule, in the problem's unit."""
    result = co.solve(problem, "cp", workers=1)
    assert result.status == "optimal"
    return (problem.clock or co.Clock()).value(measure, result.measures[measure])
