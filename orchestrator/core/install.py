"""Advice on installing what is missing."""

import importlib.util
import os
import shlex
import subprocess
import sys


def install_command(*arguments: str) -> str:
    """For the Python that is running, whose environment need not be active.

    Name an extra's own packages: this project is not on PyPI, so `autoseg-htk[extra]` might find a stranger's.
    """
    python = sys.executable or "python"
    if importlib.util.find_spec("pip"):
        words = [python, "-m", "pip", "install", *arguments]
    else:
        words = ["uv", "pip", "install", "--python", python, *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
