"""`autoseg-htk review`: hear and correct a result in the browser."""

import argparse
import importlib.util
import logging
import secrets
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from orchestrator.commands.console import show
from orchestrator.commands.options import add_corrections_option
from orchestrator.commands.outcome import DONE
from orchestrator.core.errors import AutosegError, UsageError

log = logging.getLogger(__name__)
_EVERYWHERE = ("0.0.0.0", "::")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="OUT", help="the result folder of `segment` or `align`")
    parser.add_argument("--corpus", type=Path, help="its audio and transcripts (default: where the run had them)")
    add_corrections_option(parser)
    parser.add_argument("--port", type=int, default=8765, metavar="N", help="0 for any that is free (default: 8765)")
    parser.add_argument(
        "--host", default="127.0.0.1", metavar="ADDRESS", help="to listen on (default: this machine alone)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(arguments: argparse.Namespace) -> int:
    if not all(map(importlib.util.find_spec, ("flask", "waitress"))):
        raise UsageError("the editor needs the extra `review`; install it with `pip install '.[review]'` in the clone")
    if not 0 <= arguments.port <= 65535:
        raise UsageError(f"--port must be from 0 to 65535, not {arguments.port}")
    from waitress.server import create_server

    from orchestrator.review.editor import Editor
    from orchestrator.review.server import create_app
    from orchestrator.workflows.past_run import open_with_corpus

    past, corpus = open_with_corpus(arguments.output, arguments.corpus)
    editor = Editor(past, corpus, past.corrections(arguments.corrections, corpus, must_exist=False))
    token, host = secrets.token_urlsafe(24), arguments.host
    try:
        server = create_server(create_app(editor, token, host), host=host, port=arguments.port, threads=6)
    except (OSError, ValueError) as error:
        raise AutosegError(f"cannot listen on {host}, port {arguments.port} ({error}); pass --port 0") from None
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    editor.warm_up()
    port = server.effective_listen[0][1] if hasattr(server, "effective_listen") else vars(server)["effective_port"]
    name = "127.0.0.1" if host in _EVERYWHERE else f"[{host}]" if ":" in host else host
    show(address := f"http://{name}:{port}/?token={token}")
    log.info("corrections are saved as you make them; Ctrl+C ends the editor")
    if not arguments.no_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.run()
    editor.learner.stop()
    editor.write_textgrids()
    return DONE
