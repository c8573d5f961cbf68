import os

import pytest

import changeover as co


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="this system has no affinity masks")
def test_the_default_number_of_workers_keeps_to_the_affinity_mask(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0})
    assert co.solve(co.generate("moser", jobs=5), "cp", time_limit=0).settings["workers"] == 1
