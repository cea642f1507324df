"""The editor's web application. No request names a file: it names one of the run's recordings."""

import hmac
import ipaddress
import math
import secrets
from importlib.resources import files
from urllib.parse import urlsplit

import flask
import jinja2
from pydantic import ValidationError

from orchestrator.core.errors import AutosegError, InputError
from orchestrator.review.document import Conflict
from orchestrator.review.editor import Editor, Json, NotInRun
from orchestrator.review.edits import Edit
from orchestrator.review.spectrogram import spectrogram

_LARGEST_REQUEST, _MOST_COLUMNS = 1 << 20, 4096
_SCRIPTS = ("state", "drawing", "playing", "lists", "editing", "controls")
_POLICY = "connect-src 'self'; img-src data:; frame-ancestors 'none'"
_HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff"}


def create_app(editor: Editor, token: str, host: str) -> flask.Flask:
    """`host` is the address that the server listens on."""
    app, request = flask.Flask(__name__, static_folder=None), flask.request
    app.config["MAX_CONTENT_LENGTH"] = _LARGEST_REQUEST
    pages = jinja2.Environment(loader=jinja2.PackageLoader("orchestrator.review", "page"), autoescape=True)
    # Their type annotations have braces that a template would take for its own.
    script = "\n".join((files("orchestrator.review") / f"page/{name}.js").read_text("utf-8") for name in _SCRIPTS)

    @app.before_request
    def admit() -> tuple[Json, int] | None:
        given = request.headers.get("X-Token") or request.args.get("token", "")
        if not _is_our_name(request.host, host) or request.origin not in (None, f"http://{request.host}"):
            return {"error": "this request comes from another site"}, 403
        if not hmac.compare_digest(given.encode(errors="replace"), token.encode()):
            return {"error": "the token is missing or old; open the address that `review` printed"}, 403
        return None

    @app.after_request
    def protect(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(AutosegError)
    def explain(error: AutosegError) -> tuple[Json, int]:
        return {"error": str(error)}, 409 if isinstance(error, Conflict) else 404 if isinstance(
            error, NotInRun
        ) else 400

    @app.get("/")
    def page() -> tuple[str, dict[str, str]]:
        nonce = secrets.token_hex(16)
        policy = f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; {_POLICY}"
        return pages.get_template("editor.html").render(nonce=nonce, script=script, **editor.about()), {
            "Content-Security-Policy": policy
        }

    @app.get("/api/<any(faults, recordings, search, view, wording, learn):what>")
    def ask(what: str) -> Json:
        text, offset = request.args.get("query", ""), max(request.args.get("offset", 0, int), 0)
        with editor.lock:
            if what in ("view", "wording"):
                name, start, end = _place()
                return (
                    editor.view(name, start, end)
                    if what == "view"
                    else editor.wording(name, request.args.get("tier", ""), start, end)
                )
            if what == "learn":
                return editor.learner.state()
            return (
                editor.faults(offset)
                if what == "faults"
                else editor.search(text)
                if what == "search"
                else editor.recordings(text, offset)
            )

    @app.get("/api/<any(samples, spectrogram):what>")
    def sound(what: str) -> flask.Response:
        with editor.lock:
            samples = editor.samples(*_place())
        columns = min(max(request.args.get("columns", 1, int), 1), _MOST_COLUMNS)
        data = samples.astype("<i2").tobytes() if what == "samples" else spectrogram(samples, columns)
        return flask.Response(data, mimetype="application/octet-stream")

    @app.post("/api/edit")
    def edit() -> Json:
        try:
            wanted = Edit.model_validate_json(request.get_data())
        except ValidationError as error:
            raise InputError(f"this is no edit: {error.errors()[0]['msg']}") from None
        with editor.lock:
            return editor.edit(request.args.get("recording", ""), wanted)

    @app.post("/api/learn")
    def learn() -> Json:
        editor.write_textgrids()
        with editor.lock:
            editor.learner.start()
            return editor.learner.state()

    return app


def _place() -> tuple[str, float, float]:
    start, end = (flask.request.args.get(name, 0.0, float) for name in ("start", "end"))
    if not (math.isfinite(start + end) and max(abs(start), abs(end)) < 1e7):
        raise InputError("a time must be a number of seconds")
    return flask.request.args.get("recording", ""), start, end


def _is_our_name(header: str, host: str) -> bool:
    """Another site can make its own name lead here, but it cannot have `localhost` or an address for its name."""
    try:
        name = urlsplit(f"//{header}").hostname or ""
        return (
            name in ("localhost", host.lower()) or ipaddress.ip_address(name).is_loopback or host in ("0.0.0.0", "::")
        )
    except ValueError:
        return False
