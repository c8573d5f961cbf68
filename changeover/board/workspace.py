"""The planner's work in one running board: the present revision, the edits that lead to the next, and the solver."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from changeover.board import comparing, deciding, facts, morning, moves, opening, questions, what_ifs
from changeover.board.fields import Fields
from changeover.board.history import History
from changeover.board.layout_files import Upload
from changeover.board.rereading import READINGS
from changeover.board.revision import Answer, Revision
from changeover.board.showing import Showing
from changeover.board.solver import Request, Solver, request_for
from changeover.core.errors import InputError, unknown
from changeover.core.runs.result import Result
from changeover.replanning.editing import Editor, Move

PREPARING_DELAY = 0.2
"""Seconds. The page has drawn a new plan by then, and the first move on it can be prepared."""


class StaleError(InputError):
    """An edit was made on a plan that has changed since, in another tab."""


def _selection(revision: Revision) -> tuple[tuple[str, ...], set[str]] | None:
    """The jobs that its plan rejects, and the operations that the plan has."""
    result = revision.result
    return (result.rejected, {entry.operation for entry in result.schedule}) if result else None


class Workspace:
    """The revisions and the solver of a running board. Hold `lock` to use it."""

    def __init__(self, history: History) -> None:
        self.history, self.solver, self.lock = history, Solver(), threading.RLock()
        self._showing = Showing(history.present)
        self._editor: Editor | None = None
        self._moved: tuple[Revision, Move, moves.Moved] | None = None
        """The last move that was worked out, and on what."""
        self._before: Result | None = None
        self._before_solving: Result | None = None
        """What the measures' change is against: now, and for the solver's plans."""
        self._problems = self._endings = self._previews = self._openings = 0
        """Counters, by which a page knows what it has to fetch again."""
        self._news: dict[str, Any] = {"text": "", "notes": [], "failed": False}
        self._edits: dict[str, Callable[[Fields], None]] = {
            "move": self._move,
            "pin": self._pin,
            "undo": partial(self._step, -1),
            "redo": partial(self._step, 1),
            "solve": partial(self._solve, False),
            "replan": partial(self._solve, True),
            "forward": self._bring_forward,
            "keep": lambda _: self.commit(deciding.kept(self.present)),
            "take-over": self._take_over,
            "go-back": self._go_back,
            "afresh": lambda _: self._take(deciding.afresh(self.present)),
        }
        changes: dict[str, Callable[[Revision, Fields], Answer]] = {
            "now": facts.present_time,
            "progress": facts.progress,
            "discard": deciding.discarded,
            "promise": questions.promise_kept,
            **{kind: partial(what_ifs.tried, kind) for kind in what_ifs.WHAT_IFS},
        }
        self._edits |= {name: partial(self._change, change) for name, change in changes.items()}
        self._edits |= {name: partial(self._read_again, name) for name in READINGS}

    @property
    def present(self) -> Revision:
        """The revision that is shown."""
        return self.history.present

    @property
    def showing(self) -> Showing:
        """The present revision, or the best plan of the solver while that runs."""
        running = self.solver.running
        if running and running.preview and running.previews != self._previews:
            self._previews = running.previews
            self._showing = Showing(self.present.showing(running.preview))
            self._before = self._before_solving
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
        present = self.present
        made = [] if present.is_waiting else [own.label for own in present.standing.what_ifs]
        if self._editor is None and self.present.result and not running:
            timer = threading.Timer(PREPARING_DELAY, self._prepare)
            timer.daemon = True
            timer.start()
        return state | {
            "version": history.version,
            "problems": self._problems,
            "news": self._news,
            "undo": history.labels(),
            "openings": self._openings,
            "isTrial": present.baseline is not None,
            "changesMade": made,
            "tried": made[len(present.baseline.standing.what_ifs) :] if present.baseline else (),
            "isWaiting": present.is_waiting,
            "canTakeOver": present.is_waiting and present.problem is not None,
            "earlier": comparing.earlier_plans(present),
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

    def open(self, uploads: Iterable[Upload], kind: str, folder: str | None) -> None:
        """Open files that the page has sent."""
        self._take(opening.dropped(self.present.settled(), uploads, kind, folder, self.history.copies))

    def note_saved(self, revision: Revision) -> None:
        """Note that a revision's plan was downloaded. That is no edit, so it cannot be undone."""
        if revision is self.present and not revision.is_saved:
            self.history.note_saved()
            self._showing.revision = self.present

    def recover(self) -> None:
        """Take up the best plan of a solve during which the board was ended."""
        if best := self.history.best_so_far():
            self._take(deciding.solved(self.present.settled(), *best, is_early=True), "the board was ended meanwhile")

    def commit(self, revision: Revision, *notes: str, origin: str | None = None) -> None:
        """Make a revision the present one."""
        old = self.present
        self.history.add(revision, origin)
        self._changed(old, revision.label, *notes)

    def tell(self, news: str, *notes: str, failed: bool = False) -> None:
        """Say what has happened, on every page."""
        self._news = {"text": news, "notes": notes, "failed": failed}

    def _take(self, answer: Answer, *earlier: str) -> None:
        self.commit(answer[0], *earlier, *answer[1])

    def _changed(self, old: Revision, news: str, *notes: str) -> None:
        new, same_problem = self.present, old.problem is self.present.problem
        known = self._editor.data if self._editor and same_problem else None
        self._showing, self._previews = Showing(new, known), 0
        if not (same_problem and old.now is new.now is None and _selection(old) == _selection(new)):
            self._editor = None
        self._before = old.result if old.source == new.source else None
        is_read = (old.source, old.waiting_layout, old.is_waiting) != (new.source, new.waiting_layout, new.is_waiting)
        self._problems += is_read or not same_problem
        self._openings += old.source != new.source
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
        moved = self._worked_out(fields)
        plan = moved.showing.plan(self.present.result)
        assert plan is not None
        return {name: plan[name] for name in ("cards", "brokenCount")} | moves.landing(moved, fields.text("operation"))

    def _worked_out(self, fields: Fields) -> moves.Moved:
        move, known = moves.wanted(self.present, fields), self._moved
        if known is None or known[0] is not self.present or known[1] != move:
            known = self._moved = self.present, move, moves.worked_out(self.present.settled(), self._prepared(), move)
        return known[2]

    def _move(self, fields: Fields) -> None:
        self._commit_move(self._worked_out(fields))

    def _bring_forward(self, fields: Fields) -> None:
        self._commit_move(moves.brought_forward(self.present.settled(), self._prepared(), fields))

    def _commit_move(self, moved: moves.Moved) -> None:
        editor = self._editor
        self.commit(moved.showing.revision, *moved.notes)
        self._editor, self._showing = editor, moved.showing

    def _pin(self, fields: Fields) -> None:
        editor = self._editor
        self.commit(deciding.pinned(self.present.settled(), fields))
        self._editor = editor

    def _step(self, by: int, _: Fields) -> None:
        old = self.present
        label = self.history.step(by)
        self._changed(old, f"{'Redone' if by > 0 else 'Undone'}: {label}")

    def _change(self, change: Callable[[Revision, Fields], Answer], fields: Fields) -> None:
        if self.present.is_waiting:
            raise InputError("these orders have yet to take over the work before; do that first, or begin afresh")
        self._take(change(self.present.settled(), fields))

    def _read_again(self, name: str, fields: Fields) -> None:
        self._take(READINGS[name](self.present.settled(), fields, self.history.copies))

    def _take_over(self, fields: Fields) -> None:
        """Let the new orders take over. If the fields say so, start the replan, or a solve where there is no plan."""
        revision, notes = morning.taken_over(self.present, fields)
        is_replan = revision.result is not None
        request = request_for(revision, is_replan, fields, 0) if fields.flag("replan") else None
        self.commit(revision, *notes)
        if request:
            self._start(request, notes, handed_out.result if (handed_out := revision.standing.handed_out) else None)

    def _go_back(self, _: Fields) -> None:
        if not self.present.is_waiting or (last := self.history.last_taken_over()) is None:
            raise InputError("there is no earlier work to go back to")
        self.commit(replace(last, label=f"Went back to {last.require_source().name}"))

    def _solve(self, is_replan: bool, fields: Fields) -> None:
        notes: list[str] = []
        if is_replan:
            self.present.require_result()
        elif self.present.is_waiting:
            revision, notes = morning.taken_over(self.present, Fields({}))
            self.commit(revision, *notes)
        # Another solve should take another way. A replan takes the one of the command.
        seed = 0 if is_replan or self.present.result is None else self.history.version
        self._start(request_for(self.present.settled(), is_replan, fields, seed), notes, self.present.result)

    def _start(self, request: Request, notes: list[str], seen: Result | None) -> None:
        """The measures' change is shown against the plan that the planner has last `seen`."""
        self._before_solving = seen
        self.solver.start(request, self._keep_best, partial(self._finish, request.is_replan, notes))

    def _keep_best(self, is_replan: bool, result: Result) -> None:
        with suppress(InputError):  # The disk's fault comes again with the result.
            self.history.keep_best(is_replan, result)

    def _finish(self, is_replan: bool, earlier: list[str], answer: Result | str) -> None:
        with self.lock:
            running, self.solver.running, self._endings = self.solver.running, None, self._endings + 1
            try:
                if isinstance(answer, str):
                    raise InputError(answer)
                is_early = running is not None and running.is_stopping
                own = [note for note in earlier if note not in answer.notes]
                self._take(deciding.solved(self.present.settled(), is_replan, answer, is_early), *own)
                self._before = self._before_solving
            except InputError as error:
                self._showing, self._before, self._previews = Showing(self.present), None, 0
                self.tell(str(error), failed=True)
