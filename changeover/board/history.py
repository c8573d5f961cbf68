"""The revisions, on disk before any edit is answered: an SQLite file, beside the copies of the opened files."""

import itertools
import json
import shutil
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from changeover.board import stored, stored_revisions
from changeover.board.revision import Revision
from changeover.core.errors import InputError
from changeover.core.runs.result import Result
from changeover.formats import files

VERSION = 3
"""Versions 1 and 2 have the same tables and other records. They become this one with their next edit."""
MAX_REVISIONS = 200
"""How far undoing reaches."""
KEPT_IN_MEMORY = 12
"""Problems and plans. The last few revisions are undone without reading them again."""
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE documents (id INTEGER PRIMARY KEY AUTOINCREMENT, content BLOB NOT NULL);
    CREATE TABLE revisions (number INTEGER PRIMARY KEY, label TEXT NOT NULL, record TEXT NOT NULL);
    CREATE TABLE uses (revision INTEGER NOT NULL, document INTEGER, folder TEXT);
    CREATE TABLE head (number INTEGER NOT NULL, version INTEGER NOT NULL, origin TEXT);
    INSERT INTO head VALUES (0, 0, NULL);
    PRAGMA user_version = {VERSION};
    COMMIT;
"""
_BEST = "best.json"
EMPTY = Revision("Nothing is open")


class History:
    """`version` rises with every edit, undo and redo. `origin` stands for the files of the command line."""

    def __init__(self, parent: Path, name: str) -> None:
        """Open the history in the first folder of this name that no other board is using."""
        with _on_disk(parent):
            for number in itertools.count(1):
                self.folder = parent / f"{name}-{number}"
                self.folder.mkdir(0o700, parents=True, exist_ok=True)
                self._lock = FileLock(self.folder / "lock", blocking=False, thread_local=False)
                with suppress(Timeout):
                    self._lock.acquire()
                    break
        self.copies, self._loaded = self.folder / "files", dict[int, Any]()
        with _on_disk(self.folder):
            self.copies.mkdir(exist_ok=True)
            self._db = sqlite3.connect(self.folder / "board.sqlite", check_same_thread=False)
            if (version := self._db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                raise InputError(f"the edits in {self.folder} are of a later release; upgrade Changeover")
            if not version:
                self._db.executescript(_SCHEMA)
            self._number, self.version, self.origin = self._db.execute("SELECT * FROM head").fetchone()
            self.present = self._revision(self._number)
            used = {folder for (folder,) in self._db.execute("SELECT DISTINCT folder FROM uses")}
            for unused in (folder for folder in self.copies.iterdir() if folder.name not in used):
                shutil.rmtree(unused, ignore_errors=True)

    def close(self) -> None:
        """Let another board have the folder."""
        self._db.close()
        self._lock.release()

    def labels(self) -> tuple[str | None, str | None]:
        """What undoing and redoing would take back and bring back, if anything."""
        near = dict(self._db.execute("SELECT number, label FROM revisions WHERE abs(number - ?) < 2", [self._number]))
        return near.get(self._number) if self._number - 1 in near else None, near.get(self._number + 1)

    def add(self, revision: Revision, origin: str | None = None) -> None:
        """Make a revision the present one. What could have been redone is forgotten, and so is the oldest."""
        number, uses, fresh = self._number + 1, list[tuple[int | None, str | None]](), dict[int, Any]()
        with _on_disk(self.folder), self._db as db:
            record = json.dumps(self._record(revision, uses, fresh))
            db.execute("DELETE FROM revisions WHERE number NOT BETWEEN ? AND ?", (number - MAX_REVISIONS, number - 1))
            db.execute("DELETE FROM uses WHERE revision NOT IN (SELECT number FROM revisions)")
            db.execute("INSERT INTO revisions VALUES (?, ?, ?)", (number, revision.label, record))
            db.executemany("INSERT INTO uses VALUES (?, ?, ?)", [(number, *use) for use in uses])
            db.execute("DELETE FROM documents WHERE id NOT IN (SELECT document FROM uses WHERE document NOT NULL)")
            db.execute(f"PRAGMA user_version = {VERSION}")
            db.execute("UPDATE head SET number = ?, version = version + 1, origin = ?", (number, origin or self.origin))
            (self.folder / _BEST).unlink(missing_ok=True)
        for key, item in fresh.items():
            self._remember(key, item)
        self._number, self.version, self.origin = number, self.version + 1, origin or self.origin
        self.present = revision

    def note_saved(self) -> None:
        """Mark the present revision as saved."""
        with _on_disk(self.folder), self._db as db:
            (text,) = db.execute("SELECT record FROM revisions WHERE number = ?", [self._number]).fetchone()
            record = json.dumps(json.loads(text) | {"is_saved": True})
            db.execute("UPDATE revisions SET record = ? WHERE number = ?", (record, self._number))
            db.execute(f"PRAGMA user_version = {VERSION}")
        self.present = replace(self.present, is_saved=True)

    def keep_best(self, is_replan: bool, result: Result) -> None:
        """Keep the best plan of a running solve, until the next edit. Any thread may."""
        best = {"version": self.version, "is_replan": is_replan, "result": stored.dump_result(result)}
        files.write_text(self.folder / _BEST, [json.dumps(best)])

    def best_so_far(self) -> tuple[bool, Result] | None:
        """What `keep_best` was last given, if no edit has followed."""
        if not (path := self.folder / _BEST).exists():
            return None
        best = json.loads(files.read_text(path))
        return (best["is_replan"], stored.parse_result(best["result"])) if best["version"] == self.version else None

    def set_origin(self, origin: str) -> None:
        """Let the revisions so far stand for other files of the command line."""
        with _on_disk(self.folder), self._db as db:
            db.execute("UPDATE head SET origin = ?", [origin])
        self.origin = origin

    def step(self, by: int) -> str:
        """Undo with -1, or redo with 1. Returns the label of that edit."""
        if (label := self.labels()[by > 0]) is None:
            raise InputError(f"there is nothing to {'redo' if by > 0 else 'undo'}")
        with _on_disk(self.folder), self._db as db:
            revision = self._revision(self._number + by)
            db.execute("UPDATE head SET number = ?, version = version + 1", [self._number + by])
        self._number, self.version, self.present = self._number + by, self.version + 1, revision
        return label

    def last_taken_over(self) -> Revision | None:
        """The latest revision so far whose files were not waiting to take over."""
        rows = self._db.execute("SELECT number FROM revisions WHERE number <= ? ORDER BY number DESC", [self._number])
        return next((own for (number,) in rows.fetchall() if not (own := self._revision(number)).is_waiting), None)

    def _record(self, revision: Revision, uses: list[Any], fresh: dict[int, Any]) -> dict[str, Any]:
        """Revisions share their problems and plans, which are stored once."""

        def document(item: Any, dump: Callable[[Any], str]) -> int | None:
            if item is None:
                return None
            key = next((key for key, known in (self._loaded | fresh).items() if known is item), None)
            if key is None or not self._db.execute("SELECT 1 FROM documents WHERE id = ?", [key]).fetchone():
                content = zlib.compress(dump(item).encode(), 1)
                key = self._db.execute("INSERT INTO documents (content) VALUES (?)", [content]).lastrowid or 0
            fresh[key] = item
            uses.append((key, None))
            return key

        uses += [(None, own.folder) for own in (revision.source, revision.waiting_plan) if own]
        return stored_revisions.of_revision(revision, document)

    def _revision(self, number: int) -> Revision:
        row = self._db.execute("SELECT record FROM revisions WHERE number = ?", [number]).fetchone()
        return stored_revisions.revision(json.loads(row[0]), self._document) if row else EMPTY

    def _document(self, key: int | None, parse: Callable[[str], Any]) -> Any:
        if key is None:
            return None
        if (item := self._loaded.get(key)) is None:
            (content,) = self._db.execute("SELECT content FROM documents WHERE id = ?", [key]).fetchone()
            item = parse(zlib.decompress(content).decode())
        self._remember(key, item)
        return item

    def _remember(self, key: int, item: Any) -> None:
        self._loaded.pop(key, None)
        self._loaded = dict([*self._loaded.items(), (key, item)][-KEPT_IN_MEMORY:])


@contextmanager
def _on_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot keep edits in {folder} ({cause}); free some space, or make it writable") from None
    except (sqlite3.DatabaseError, zlib.error):
        raise InputError(f"the edits in {folder} are damaged; move that folder away to begin afresh") from None
