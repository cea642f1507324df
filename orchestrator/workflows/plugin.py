"""The Praat plug-in: installing it, and aligning for it."""

import os
import shutil
import sys
from importlib.resources import files
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from orchestrator.core.errors import AutosegError
from orchestrator.core.files import write_atomically
from orchestrator.settings.root import load_settings
from orchestrator.workflows.segment import align_corpus

# Those of Praat 6 and of Praat 7, under the home folder.
_PREFERENCES = {
    "darwin": ("Library/Preferences/Praat Prefs", "Library/Application Support/Praat"),
    "win32": ("Praat", "AppData/Roaming/Praat"),
}


def install_plugin(preferences: Path | None) -> list[Path]:
    """It remembers this Python, since a Praat that is started from the desktop does not see its environment."""
    usual = _PREFERENCES.get(sys.platform, (".praat-dir", f"{os.environ.get('XDG_CONFIG_HOME') or '.config'}/praat"))
    folders = [
        own / "plugin_autoseg-htk" for own in ([preferences] if preferences else map(Path.home().joinpath, usual))
    ]
    contents = {file.name: file.read_bytes() for file in (files("orchestrator.report") / "praat/plugin").iterdir()}
    for folder, (name, data) in product(folders, (contents | {"python.txt": sys.executable.encode()}).items()):
        try:
            write_atomically(folder / name, data)
        except OSError as error:
            raise AutosegError(
                f"{folder}: cannot be written ({error.strerror}); name Praat's preferences folder"
            ) from error
    return folders


def align_for_praat(stem: str, *, model: str, language: str) -> None:
    """From STEM.wav and STEM.TextGrid to STEM.result. Errors and warnings go to STEM.txt: Praat shows no console."""
    with TemporaryDirectory() as work:
        corpus, output = Path(work, "corpus"), Path(work, "out")
        corpus.mkdir()
        for suffix in (".wav", ".TextGrid"):
            shutil.copyfile(stem + suffix, corpus / f"selection{suffix}")
        try:
            settings = load_settings(None, {"engine": "embedded", "corpus": {"language": language or None}})
            result = align_corpus(corpus, Path(model).expanduser() if model else None, output, settings)
            shutil.copyfile(result.textgrids["selection"], stem + ".result")
            messages = [*(f"skipped: {skip}" for skip in result.skipped), *(f"warning: {w}" for w in result.warnings)]
        except AutosegError as error:
            messages = [str(error)]
    text = "\n".join(messages).replace(str(corpus), "the selection")
    Path(stem + ".txt").write_bytes(text.encode(errors="backslashreplace"))
