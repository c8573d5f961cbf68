"""The board's routes. None takes a path: files come as uploads, and leave as downloads."""

import json
from io import BytesIO
from typing import Any

import jinja2
from flask import Flask, Response, request, send_file
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from changeover.board import opening, questions, saving
from changeover.board.access import Access, confined
from changeover.board.fields import Fields
from changeover.board.workspace import StaleError, Workspace
from changeover.core.errors import InputError, unknown
from changeover.core.limits import MAX_FILE_BYTES
from changeover.core.memory import without_collection
from changeover.solve import DEFAULT_TIME_LIMIT

MAX_UPLOAD_BYTES = MAX_FILE_BYTES + 2**20
"""The readers' limit, and room for the form around the files."""
MAX_EDIT_BYTES = 2**20
_ASSETS = {
    "": ("board.html", "text/html"),
    "board.js": ("all.js", "text/javascript"),
    "board.css": ("all.css", "text/css"),
}
"""The page is the same for every board and holds no data. It needs no token, since a reload sends none."""


def create_app(workspace: Workspace, access: Access) -> Flask:
    """The page, and what it asks for under /api."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MAX_UPLOAD_BYTES
    app.before_request(lambda: access.refusal(request, is_public=request.path.removeprefix("/") in _ASSETS))
    app.after_request(confined)
    _add_page(app)
    _add_questions(app, workspace)
    _add_edits(app, workspace)

    @app.errorhandler(InputError)
    def refuse(error: InputError) -> Response:
        return _json({"error": str(error)}, 409 if isinstance(error, StaleError) else 400)

    @app.errorhandler(HTTPException)
    def fail(error: HTTPException) -> Response:
        text = error.description if error.code != 500 else "this is a bug in Changeover; the terminal has the details"
        if isinstance(error, RequestEntityTooLarge):
            text = f"that is over the limit of {request.max_content_length:,} bytes; split the problem"
        return _json({"error": text}, error.code or 500)

    return app


def _json(content: object, status: int = 200) -> Response:
    return Response(
        json.dumps(content, separators=(",", ":"), check_circular=False), status, mimetype="application/json"
    )


def _add_page(app: Flask) -> None:
    """Add the routes that serve the page. It takes the chart's files from the report."""
    loaders = [jinja2.PackageLoader("changeover.board", "page"), jinja2.PackageLoader("changeover.report")]
    pages = jinja2.Environment(loader=jinja2.ChoiceLoader(loaders), autoescape=True, undefined=jinja2.StrictUndefined)

    def asset(route: str) -> Response:
        template, kind = _ASSETS[route]
        return Response(pages.get_template(template).render(seconds=f"{DEFAULT_TIME_LIMIT:g}"), mimetype=kind)

    for route in _ASSETS:
        app.add_url_rule(f"/{route}", f"asset {route}", asset, defaults={"route": route})


def _add_questions(app: Flask, workspace: Workspace) -> None:
    @app.get("/api/<question>")
    def ask(question: str) -> Response:
        known: dict[str, Any] = {
            "state": lambda: workspace.state(request.args.get("seen")),
            "problem": lambda: workspace.showing.problem(),
            "operation": lambda: workspace.showing.operation(request.args.get("name", "")),
            "why": lambda: workspace.showing.why(request.args.get("name", "")),
            "late": lambda: workspace.showing.late(),
            "comparison": lambda: workspace.showing.comparison(request.args.get("against", "")),
        }
        if question not in known:
            raise unknown("question", question, known)
        with workspace.lock:
            return _json(known[question]())

    @app.post("/api/answer/<question>")
    def answer(question: str) -> Response:
        """Outside the lock, since a revision never changes. The board can be used meanwhile."""
        fields = _fields()
        with workspace.lock:
            workspace.admit(fields.whole("version"))
            revision = workspace.present
        return _json(questions.answered(revision, question, fields))

    @app.get("/api/save/<what>.<extension>")
    def save(what: str, extension: str) -> Response:
        with workspace.lock:
            workspace.require_version(request.args.get("version", workspace.history.version, int))
            revision = workspace.showing.revision
        name, content = saving.saved(revision, what, extension)
        if what == "plan":
            with workspace.lock:
                workspace.note_saved(revision)
        return send_file(BytesIO(content), as_attachment=True, download_name=name)


def _fields() -> Fields:
    request.max_content_length = MAX_EDIT_BYTES
    try:
        return Fields(request.get_json())
    except RecursionError:
        raise InputError("the request is nested too deeply") from None


def _add_edits(app: Flask, workspace: Workspace) -> None:
    @app.post("/api/edit/<name>")
    def edit(name: str) -> Response:
        fields = _fields()
        with workspace.lock, without_collection():
            workspace.edit(name, fields)
            return _json(workspace.state(None))

    @app.post("/api/foresee")
    def foresee() -> Response:
        fields = _fields()
        with workspace.lock, without_collection():
            return _json(workspace.foresee(fields))

    @app.post("/api/halt")
    def halt() -> Response:
        with workspace.lock:
            workspace.solver.stop()
            return _json(workspace.state(request.args.get("seen")))

    @app.post("/api/open")
    def open_files() -> Response:
        if (kind := request.form.get("kind", "either")) not in opening.KINDS:
            raise unknown("kind", kind, opening.KINDS)
        files = [(file.filename or "", file.stream) for file in request.files.getlist("files")]
        with workspace.lock:
            workspace.admit(request.form.get("version", -1, int))
            workspace.open(files, kind, request.form.get("folder") or None)
            return _json(workspace.state(None))
