import sys

from changeover.core.runs.waiting import present_wait, shown_by_caller, waiting


def shown(capsys):
    with waiting() as wait:
        wait.advance(2, 5)
        assert present_wait() is wait
    assert present_wait() is None
    return capsys.readouterr().err.split("\r")


def test_a_notebook_gets_a_line_that_is_erased_and_a_log_file_gets_none(capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert shown(capsys) == [""]
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    _, line, blank, _ = shown(capsys)
    assert (line.rpartition(",")[0], blank) == ("Compiling: 2 of 5 steps done", " " * len(line))
    with shown_by_caller():
        assert shown(capsys) == [""]
