"""Projects, open shops, flow shops with setups, fabs, workers and blocking. Each can be solved by hand."""

import pytest

import changeover as co

TEXTS = {
    # The two activities cannot overlap, since together they need 4 of 3.
    "project": ("4 1\n3\n0 0 2 2 3\n5 2 1 4\n4 2 1 4\n0 0 0\n", 9),
    # Both activities could run at once, but the second needs what the first gives.
    "project with stocks": ("4 1 1\n9 2\n0 0 0 0 2 2 3\n5 2 1 4 1 4\n4 2 3 0 1 4\n0 0 0 0 0\n", 9),
    # The budget of 5 allows one quick mode, and the slow ones can overlap.
    "psplib": (
        "jobs (incl. supersource/sink ): 2\n- renewable : 1 R\n- nonrenewable : 1 N\n- doubly constrained : 0 D\n"
        "PRECEDENCE RELATIONS:\njobnr. #modes\n1 2 0\n2 2 0\n***\nREQUESTS/DURATIONS\njobnr. mode\n---\n"
        "1 1 2 1 4\n2 9 1 1\n2 1 3 1 4\n2 7 1 1\n***\nRESOURCE AVAILABILITIES\nR 1 N 1\n2 5\n",
        7,
    ),
    # Each machine has 5 of work, and the jobs can cross over.
    "open-shop": ("2\n2\n2 3\n3 2\n", 5),
    # The second job first: 3 + 1 + 2 on the first machine, and then 3.
    "flow-shop-setups": ("2\n2\n2 3\n3 2\n0 9\n1 0\n0 9\n1 0\n", 9),
    # The oven waits until 2 for the second job, and both end at 12.
    "fab": ("2 1 1\nTWC\n0 0 1 1 0\n2 0 3 1 0\n2\n1 0 10\n0\n", 48),
    # Worker 1 is quicker at both jobs, and does the second while worker 2 does the first.
    "fjsw": ("2 2 2\n1 1 1 2 1 3 2 5\n1 1 2 2 1 4 2 9\n", 5),
    # With buffers, two jobs would wait for the second machine, and all would end at 13.
    "job-shop-blocking": ("3 2\n0 1 1 10\n0 5 1 1\n0 5 1 1\n", 17),
}


def read(tmp_path, name, text, **options):
    (path := tmp_path / "problem.txt").write_text(text, newline="")
    return co.read(path, **({"format": name} if name in ("open-shop", "job-shop-blocking") else options))


@pytest.mark.parametrize("ending", ["\n", "\r\n", " \t\n\n"])
@pytest.mark.parametrize("name", TEXTS)
def test_a_layout_is_recognised_and_means_what_it_says(tmp_path, name, ending):
    text, optimum = TEXTS[name]
    assert co.solve(read(tmp_path, name, text.replace("\n", ending)), workers=1).objective == (optimum,)


@pytest.mark.parametrize("name", TEXTS)
def test_a_truncated_file_is_refused(tmp_path, name):
    with pytest.raises(co.InputError, match="truncated"):
        read(tmp_path, name, TEXTS[name][0][:-2], format=name.split()[0])


def test_a_successor_that_does_not_exist_is_named(tmp_path):
    with pytest.raises(co.InputError, match="line 4: 7 stands in the successors of activity 2"):
        read(tmp_path, "project", TEXTS["project"][0].replace("5 2 1 4", "5 2 1 7"))


@pytest.mark.parametrize(
    ("file", "operations"), [("project/J120_11", 122), ("fab/random02", None), ("flow-shop-setups/sdst21", 400)]
)
def test_public_files_are_recognised(benchmarks, file, operations):
    problem = co.read(benchmarks / f"{file}.txt")
    assert len(problem.operations) == operations or (operations, len(problem.jobs)) == (None, 20)
