"""Sets in the layouts that their authors gave them. The numbers are our own."""

import io

import pytest

import changeover as co

HEADING = "number of jobs, number of machines, time seed, machine seed, upper bound, lower bound :\n"
OPEN_SHOP = (
    HEADING + "   2   2   1166510396   164000672   9   9\nprocessing times :\n 3 4\n 5 2\nmachines :\n 2 1\n 1 2\n"
)
PATTERSON = "5\t1\t\n\n3\t\n\n0\t0\t2\t2\t3\t\n4\t2\t1\t4\t\n3\t2\t1\t5\t\n2\t1\t1\t5\t\n0\t0\t0\t\n"
STARS = "*" * 72
SINGLE_MODE = f"""{STARS}
file with basedata            : toy.bas
initial value random generator: 1
{STARS}
projects                      :  1
jobs (incl. supersource/sink ):  5
horizon                       :  9
RESOURCES
  - renewable                 :  1   R
  - nonrenewable              :  0   N
  - doubly constrained        :  0   D
{STARS}
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
    1      3      0       6       1       6
{STARS}
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           5
   4        1          1           5
   5        1          0
{STARS}
REQUESTS/DURATIONS:
jobnr. mode duration  R 1
{"-" * 72}
  1      1     0       0
  2      1     4       2
  3      1     3       2
  4      1     2       1
  5      1     0       0
{STARS}
RESOURCEAVAILABILITIES:
  R 1
    3
{STARS}
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_psplib_without_modes_and_patterson_are_one_project(ending):
    first, second = (co.read(io.BytesIO(text.replace("\n", ending).encode())) for text in (SINGLE_MODE, PATTERSON))
    assert first == second and co.solve(first).objective == (7,)


def test_taillards_open_shops_are_recognised_and_go_by_their_machines():
    problem = co.read(io.StringIO(OPEN_SHOP + OPEN_SHOP.replace(" 5 2", " 6 2")), instance=2)
    assert [own.duration for own in problem.operations] == [{"M0": 4}, {"M1": 3}, {"M0": 6}, {"M1": 2}]
    assert not any(own.after for own in problem.operations) and co.solve(problem).objective == (10,)
    with pytest.raises(co.InputError, match="holds 2 instances"):
        co.read(io.StringIO(2 * OPEN_SHOP))
    with pytest.raises(co.InputError, match="the machines"):
        co.read(io.StringIO(OPEN_SHOP[:-4]))
