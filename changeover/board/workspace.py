"""The planner's work in one running board: the present revision, the edits that lead to the next, and the solver."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from changeover.board import answering, moves, opening
from changeover.board.fields import Fields
from changeover.board.history import History
from changeover.board.layout_files import Upload
from changeover.board.revision import Revision
from changeover.board.showing import Showing
from changeover.board.solver import Request, Solver
from changeover.board.source import Source
from changeover.board.what_ifs import WHAT_IFS
from changeover.core.errors import InputError, unknown
from changeover.core.runs.result import Result
from changeover.core.schedules.schedule import changed
from changeover.replanning.editing import Editor
from changeover.report import text
from changeover.solve import DEFAULT_TIME_LIMIT

PREPARING_DELAY = 0.2
"""Seconds. The page has drawn a new plan by then, and the first move on it can be prepared."""


class StaleError(InputError):
    """An edit was made on a plan that has changed since, in another tab."""


def _selection(revision: Revision) -> tuple[tuple[str, ...], set[str]] | None:
    """The jobs that its plan rejects, and the operations that the plan has."""
    result = revision.result
    return (result.rejected, {entry.operation for entry in result.schedule}) if result else None


class Workspace:
    """Hold `lock` to use it."""

    def __init__(self, history: History) -> None:
        self.history, self.solver, self.lock = history, Solver(), threading.RLock()
        self._showing = Showing(history.present)
        self._editor: Editor | None = None
        self._moved: moves.Moved | None = None
        """The last move that was worked out."""
        self._before: Result | None = None
        """What the measures' change is against."""
        self._problems = self._endings = self._previews = 0
        """Counters, by which a page knows what it has to fetch again."""
        self._news: dict[str, Any] = {"text": "", "notes": [], "failed": False}
        self._edits: dict[str, Callable[[Fields], None]] = {
            "move": self._move,
            "pin": self._pin,
            "undo": partial(self._step, -1),
            "redo": partial(self._step, 1),
            "solve": partial(self._solve, False),
            "replan": partial(self._solve, True),
            "keep": partial(self._decide, True),
            "discard": partial(self._decide, False),
            "read": self._read_again,
            "answer": self._answer,
            "ignore-unread": self._ignore_unread,
            "take-back": self._take_back,
            "remove-layout": self._remove_layout,
            "take-over": self._take_over,
            **{name: partial(self._what_if, name) for name in WHAT_IFS},
        }

    @property
    def present(self) -> Revision:
        """The revision that edits apply to."""
        return self.history.present

    @property
    def showing(self) -> Showing:
        """The present revision, or the best plan of the solver while that runs."""
        running = self.solver.running
        if running and running.preview and running.previews != self._previews:
            self._previews = running.previews
            self._showing = Showing(self.present.with_result(running.preview))
            self._before = self.present.result
        return self._showing

    def state(self, seen: str | None) -> dict[str, Any]:
        """All that a page needs. If it has `seen` the same stamp, that is only how the solver is doing."""
        showing, running, history = self.showing, self.solver.running, self.history
        state: dict[str, Any] = {
            "stamp": f"{history.version}.{self._endings}.{self._previews}",
            "run": running
            and {
                "seconds": running.request.seconds,
                "elapsed": running.begun and time.monotonic() - running.begun,
                "compiled": running.compiled,
                "isStopping": running.is_stopping,
            },
        }
        if seen == state["stamp"]:
            return state
        baseline = self.present.baseline
        if self._editor is None and self.present.result and not running:
            timer = threading.Timer(PREPARING_DELAY, self._prepare)
            timer.daemon = True
            timer.start()
        return state | {
            "version": history.version,
            "problems": self._problems,
            "news": self._news,
            "undo": history.labels(),
            "isTrial": self.present.is_trial,
            "changesMade": self.present.changes_made,
            "tried": self.present.changes_made[len(baseline.changes_made) :] if baseline else (),
            "canTakeOver": self._plan_to_take_over() is not None,
            "plan": showing.plan(self._before),
        }

    def edit(self, name: str, fields: Fields) -> None:
        """Carry out an edit, which must be of the present `version`."""
        if name not in self._edits:
            raise unknown("edit", name, self._edits)
        self.admit(fields.whole("version"))
        self._edits[name](fields)

    def admit(self, version: int) -> None:
        """Refuse an edit that was not made on the present plan."""
        self.require_version(version)
        if self.solver.running:
            raise InputError("the solver is running; stop it first")

    def require_version(self, version: int) -> None:
        """Refuse what is meant for another plan than the present one."""
        if version != self.history.version:
            raise StaleError("the plan was changed in another tab, so this was not done; look at it, and try again")

    def open(self, uploads: Iterable[Upload], kind: str) -> None:
        """Open files that the page has sent."""
        self._set_aside_for(*opening.dropped(self.present, uploads, kind, self.history.copies))

    def _set_aside_for(self, opened: Revision, notes: list[str]) -> None:
        had_work = self.present.result or self.present.changes_made
        self.commit(opened, *notes, *["the work before is set aside, and Undo brings it back"] * bool(had_work))

    def commit(self, revision: Revision, *notes: str, origin: str | None = None) -> None:
        """Make a revision the present one."""
        old = self.present
        self.history.add(revision, origin)
        self._changed(old, revision.label, *notes)

    def tell(self, news: str, *notes: str, failed: bool = False) -> None:
        """Say what has happened, on every page."""
        self._news = {"text": news, "notes": notes, "failed": failed}

    def _changed(self, old: Revision, news: str, *notes: str) -> None:
        new, same_problem = self.present, old.problem is self.present.problem
        known = self._editor.data if self._editor and same_problem else None
        self._showing, self._previews = Showing(new, known), 0
        if not (same_problem and old.now is new.now is None and _selection(old) == _selection(new)):
            self._editor = None
        self._before = old.result if old.source == new.source else None
        self._problems += not same_problem or old.source != new.source or old.waiting_layout != new.waiting_layout
        self.tell(news, *notes)

    def _prepared(self) -> Editor:
        if self._editor is None:
            self.present.require_result()
            self._editor = Editor(self.present.require_problem(), self.present.plan, self.present.now)
        return self._editor

    def _prepare(self) -> None:
        """Outside the lock, since it may compile. An error will come again with the move."""
        revision = self.present
        with suppress(InputError):
            if revision.result and self._editor is None:
                editor = Editor(revision.require_problem(), revision.plan, revision.now)
                with self.lock:
                    self._editor = self._editor or (editor if self.present is revision else None)

    def foresee(self, fields: Fields) -> dict[str, Any]:
        """What a move would do to the measures and the rules. If it is then made, its answer is ready."""
        self.admit(fields.whole("version"))
        plan = self._worked_out(fields).showing.plan(self.present.result)
        assert plan is not None
        return {name: plan[name] for name in ("cards", "brokenCount")}

    def _worked_out(self, fields: Fields) -> moves.Moved:
        move, known = moves.wanted(self.present, fields), self._moved
        if known is None or known.origin is not self.present or known.move != move:
            known = self._moved = moves.worked_out(self.present, self._prepared(), move)
        return known

    def _move(self, fields: Fields) -> None:
        moved, editor = self._worked_out(fields), self._editor
        self.commit(moved.showing.revision, *moved.notes)
        self._editor, self._showing = editor, moved.showing

    def _pin(self, fields: Fields) -> None:
        present, editor = self.present, self._editor
        name, pinned = fields.text("operation"), fields.flag("pinned")
        result = present.require_result()
        if self.showing.operation(name)["hasBegun"]:
            raise InputError(f"{name} has begun, so it stays where it is without a pin")
        schedule = changed(result.schedule, lambda e: replace(e, pinned=pinned) if e.operation == name else e)
        label = f"{'Pinned' if pinned else 'Unpinned'} {name}"
        self.commit(replace(present, label=label).with_result(replace(result, schedule=schedule)))
        self._editor = editor

    def _step(self, by: int, _: Fields) -> None:
        old = self.present
        label = self.history.step(by)
        self._changed(old, f"{'Redone' if by > 0 else 'Undone'}: {label}")

    def _what_if(self, name: str, fields: Fields) -> None:
        revision, notes = WHAT_IFS[name](self.present, fields)
        self.commit(revision, *notes)

    def _decide(self, keeps: bool, _: Fields) -> None:
        if not (present := self.present).is_trial or present.baseline is None:
            raise InputError("no what-if is being tried")
        if keeps:
            self.commit(replace(present, label="Kept the what-if", is_trial=False))
        else:
            self.commit(replace(present.baseline, label="Discarded the what-if"))

    def _read(self, source: Source, label: str) -> tuple[Revision, list[str]]:
        return opening.read_again(self.present, source, self.history.copies, label)

    def _read_again(self, fields: Fields) -> None:
        source = answering.with_flags(self.present.require_source(), fields.pairs("settings"), fields.pairs("columns"))
        self._set_aside_for(*self._read(source, f"Read {source.name} again"))

    def _answer(self, fields: Fields) -> None:
        source = self.present.require_source()
        decision = answering.chosen(source, fields)
        revision, notes = self._read(answering.answered(source, [decision]), f"Answered {decision.answer}")
        answering.refuse_mistyped(revision.require_source(), decision.answer)
        self.commit(revision, *notes)

    def _ignore_unread(self, _: Fields) -> None:
        source = self.present.require_source()
        if not (decisions := answering.ignoring_unread(source)):
            raise InputError("no unread column or table is in question")
        self._set_aside_for(*self._read(answering.answered(source, decisions), "Ignored all that is not read"))

    def _take_back(self, fields: Fields) -> None:
        source = self.present.require_source()
        if not source.decisions:
            raise InputError("no answer has been given")
        number = fields.whole("answer", high=len(source.decisions) - 1)
        label = f"Took back {source.decisions[number].answer}"
        self._set_aside_for(*self._read(answering.taken_back(source, number), label))

    def _remove_layout(self, _: Fields) -> None:
        source = self.present.require_source()
        if source.layout is None:
            raise InputError("no layout is in use")
        self._set_aside_for(*self._read(replace(source, layout=None), f"Read {source.name} without its layout"))

    def _plan_to_take_over(self) -> Revision | None:
        """The last plan, if the open orders have none, and some of its operations."""
        problem = self.present.problem
        if problem is None or self.present.result or (last := self.history.last_planned()) is None:
            return None
        return last if {entry.operation for entry in last.plan} & {o.name for o in problem.operations} else None

    def _take_over(self, _: Fields) -> None:
        if (last := self._plan_to_take_over()) is None:
            raise InputError("there is no earlier plan for these orders")
        self.commit(opening.with_plan_of(self.present, last), "set the present time, and then replan")

    def _solve(self, is_replan: bool, fields: Fields) -> None:
        present = self.present
        if is_replan:
            present.require_result()
        seconds = float(fields.amount("seconds")) if fields.has("seconds") else DEFAULT_TIME_LIMIT
        cost = float(fields.amount("move cost")) if fields.has("move cost") else None
        # Another try should take another way.
        seed = 0 if present.result is None else self.history.version
        request = Request(present.require_problem(), present.plan, present.now, is_replan, seconds, seed, cost)
        self.solver.start(request, partial(self._finish, is_replan))

    def _finish(self, is_replan: bool, answer: Result | str) -> None:
        with self.lock:
            self.solver.running, self._endings = None, self._endings + 1
            try:
                if isinstance(answer, str):
                    raise InputError(answer)
                present = self.present.as_trial() if is_replan else self.present
                now = present.now if present.now is not None or not any(e.past for e in answer.schedule) else 0
                revision = replace(present, label="Replanned" if is_replan else "Solved", now=now, not_before={})
                self.commit(revision.with_result(answer), *text.remarks(answer))
            except InputError as error:
                self._showing, self._before, self._previews = Showing(self.present), None, 0
                self.tell(str(error), failed=True)
