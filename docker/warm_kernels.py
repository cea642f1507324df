"""Compile the kernels while the image is built, by running the commands on the example: warm_kernels.py EXAMPLES."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import get_args

from orchestrator.settings.root import Settings


def run(*arguments: object) -> None:
    # By name, so that the entry point chooses the processor and the cache as it will for users.
    subprocess.run(["autoseg-htk", *map(str, arguments)], check=True)


def warm(examples: Path, scratch: Path) -> None:
    corpus, references = examples / "corpus", examples / "references"
    for recipe in get_args(Settings.model_fields["recipe"].annotation):
        out = scratch / recipe
        run("segment", corpus, "--engine", "embedded", "--recipe", recipe, "-o", out)
        run("align", corpus, "--engine", "embedded", "--model", out / "model", "-o", scratch / "aligned")
    run("evaluate", out / "textgrids", references, "--worst", 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        warm(Path(sys.argv[1]), Path(folder))
