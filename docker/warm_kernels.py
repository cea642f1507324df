"""Compile the kernels while the image is built, by running the commands on the example.

Usage: warm_kernels.py EXAMPLES CACHE
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import get_args

import numpy as np
import soundfile

import orchestrator
from orchestrator.commands.outcome import DONE, SOME_SKIPPED
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.settings.refine import Method
from orchestrator.settings.root import Settings


def run(*arguments: object) -> None:
    # By name, so that the entry point chooses the processor and the cache as it will for users.
    if subprocess.run(["autoseg-htk", *map(str, arguments)]).returncode not in (DONE, SOME_SKIPPED):
        sys.exit(f"error: `autoseg-htk {arguments[0]}` failed on the example")


def join_recordings(corpus: Path, target: Path) -> Path:
    """The corpus as one long recording, with a sentence on each line."""
    files = sorted(corpus.glob("*/*.flac"))
    target.mkdir()
    soundfile.write(target / "all.wav", np.concatenate([soundfile.read(file)[0] for file in files]), SAMPLE_RATE)
    (target / "all.txt").write_text("\n".join(file.with_suffix(".txt").read_text().strip() for file in files))
    shutil.copy(corpus / "lexicon.txt", target)
    return target


def add_noise(corpus: Path, target: Path) -> Path:
    """A few recordings, poor enough to be enhanced."""
    target.mkdir()
    noise = np.random.default_rng(0)
    for file in sorted(corpus.glob("low/*.flac"))[:4]:
        samples = soundfile.read(file)[0]
        soundfile.write(target / file.name, 0.5 * noise.normal(samples, 0.3 * samples.std()), SAMPLE_RATE)
        shutil.copy(file.with_suffix(".txt"), target)
    shutil.copy(corpus / "lexicon.txt", target)
    return target


def warm(corpus: Path, references: Path, scratch: Path) -> None:
    long, corrected = join_recordings(corpus, scratch / "long"), scratch / "corrected"
    for recipe in get_args(Settings.model_fields["recipe"].annotation):
        run("segment", corpus, "--engine", "embedded", "--recipe", recipe, "-o", scratch / recipe)
    out = scratch / Settings().recipe
    run("segment", long, "--engine", "embedded")
    run("align", long, "--engine", "embedded", "--model", out / "model", "-o", scratch / "aligned")
    run("align", add_noise(corpus, scratch / "noisy"), "--engine", "embedded")
    run("align", corpus, "--model", out / "model", "--format", "hts-full,durations", "--noises", "-o", scratch / "sets")
    run("evaluate", out / "textgrids", references, "--worst", 1)
    shutil.copytree(references / "high", corrected / "high")
    for method in get_args(Method):
        options = ("--corpus", corpus, "--reference", corrected, "--method", method)
        run("refine", out / "textgrids", *options, "-o", scratch / method)


def uncompiled(cache: Path) -> list[str]:
    # The image lacks the extra that voices need.
    sources = sorted(path for path in Path(orchestrator.__file__).parent.rglob("*.py") if path.parent.name != "voices")
    kernels = [
        f"{path.stem}.{name}" for path in sources for name in re.findall(r"@kernel\ndef (\w+)", path.read_text())
    ]
    return [kernel for kernel in kernels if not any(cache.rglob(f"{kernel}-*.nbi"))]


if __name__ == "__main__":
    examples, cache = map(Path, sys.argv[1:])
    # As the entry point chooses for this processor, and for any that lacks AVX2.
    for processor in ("", "generic"):
        os.environ["NUMBA_CPU_NAME"] = processor
        with tempfile.TemporaryDirectory() as folder:
            warm(examples / "corpus", examples / "references", Path(folder))
    if names := uncompiled(cache):
        sys.exit(f"error: the example did not use these kernels, so containers would compile them: {', '.join(names)}")
