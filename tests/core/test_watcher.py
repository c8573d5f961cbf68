import pytest
from money import money_problem
from support import ALL_RULES, FIXTURES, random_problem

import changeover as co
from changeover.core.problems.building.shops import shop
from changeover.core.runs.watcher import Watcher
from changeover.formats.benchmarks.flow_shop import parse_no_wait


class Checking(Watcher):
    def __init__(self, problem):
        super().__init__()
        self.problem, self.seen = problem, []

    def __call__(self, point):
        self.seen.append((point.objective, co.check(self.problem, self.best())))


PROBLEMS = {
    "annealing": lambda: co.generate("moser", jobs=30, machines=3),
    "ils": lambda: co.generate("della-croce"),
    "ig": lambda: co.generate("mecler-small"),
    "precedence": lambda: co.generate("line", jobs=20),
    "tabu": lambda: shop(
        "shop", 3, [[{(j + s * (1 + j % 2)) % 3: 3 + (7 * j + s) % 9} for s in range(3)] for j in range(6)]
    ),
    "tour": lambda: parse_no_wait("3 2\n5 3\n2 7\n4 4\n", "tour"),
    "common date": lambda: co.read(FIXTURES / "common-due-date.txt", instance="1-h0.2"),
    "all rules": lambda: random_problem(4, ALL_RULES - {"deadlines"}, 12, 3),
    "lists": lambda: co.generate("line", jobs=20, fitters=1),
    "money": lambda: money_problem(1, 10, rules=ALL_RULES - {"deadlines"}, coupled=0),
}


@pytest.mark.parametrize("method", ["search", pytest.param("auto", marks=pytest.mark.slow), "lns"])
@pytest.mark.parametrize("kind", PROBLEMS)
def test_each_improvement_can_be_seen_as_a_schedule_that_is_as_good(kind, method):
    problem = PROBLEMS[kind]()
    watcher = Checking(problem)
    result = co.solve(problem, method, iterations=3 if method == "lns" else 20_000, workers=1, progress=watcher)
    assert watcher.seen[-1][0] == result.objective
    assert all(verdict.ok and verdict.objective <= claimed for claimed, verdict in watcher.seen)


def test_a_replan_shows_the_whole_plan_with_its_past():
    problem = co.generate("line", jobs=20)
    watcher = Checking(problem)
    co.replan(problem, co.solve(problem, "greedy"), now=100, iterations=20_000, workers=1, progress=watcher)
    assert all(verdict.ok for _, verdict in watcher.seen)
    assert any(entry.past for entry in watcher.best())
