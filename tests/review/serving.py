"""A run of four sentences, and the editor's server for it."""

import shutil
import subprocess
import sys

from orchestrator.cli import main
from tests.conftest import ROOT

EXAMPLE = ROOT / "examples/corpus"
TEXT, OTHER = ((EXAMPLE / f"low/{number}.txt").read_text().strip() for number in ("02", "20"))


class Project:
    """The second sentence has another's text."""

    def __init__(self, folder, model):
        self.corpus, self.out, self._model, self._servers = folder / "corpus", folder / "out", model, []
        shutil.copytree(EXAMPLE / "low", self.corpus / "low", ignore=shutil.ignore_patterns("[1-9]?.*", "0[5-9].*"))
        (self.corpus / "low/02.txt").write_text(OTHER)
        self.corrections = self.out / "corrections"

    def align(self, *more):
        options = (
            "--model",
            self._model,
            "-o",
            self.out,
            "--engine",
            "embedded",
            "--jobs",
            "1",
            "--format",
            "json,durations",
        )
        return main(["align", *map(str, (self.corpus, *options, *more))])

    def serve(self):
        command = [sys.executable, "-m", "orchestrator", "review", self.out, "--port", "0", "--no-browser"]
        self._servers.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT))
        return self._servers[-1].stdout.readline().strip()

    def kill(self):
        for server in self._servers:
            server.kill()
            server.communicate()
        self._servers = []
