"""The folder of `--keep-model`: a model, and kept.json, which says what it was trained on and with."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from orchestrator.core.container import require_mounted
from orchestrator.core.errors import AutosegError, InputError, UsageError
from orchestrator.core.files import lies_in, write_atomically
from orchestrator.formats.text import read_text
from orchestrator.language.espeak import espeak_version
from orchestrator.language.extras import g2p_versions
from orchestrator.runtime.saved_model import Model, has_model, load_model, remove_model, save_model, speaker_files
from orchestrator.runtime.tables import encoded
from orchestrator.training.acoustic import Acoustic
from orchestrator.version import __version__

_FILE = "kept.json"


class Kept(BaseModel):
    format_version: Literal[1] = 1
    complete: bool = True
    """False while the models are being written."""
    versions: dict[str, str] = {}
    seconds: dict[str, float] = {}
    """Of each speaker, at the time of training."""
    phones: list[str] = []
    ceilings: dict[str, int] = {}
    """Each speaker's, for measuring formants."""


class KeptModel:
    def __init__(self, folder: Path, *, corpus: Path, output: Path) -> None:
        self.folder = folder
        for other, what in ((corpus, "the corpus"), (output, "the result folder")):
            if lies_in(folder, other):
                raise UsageError(f"{folder}: this is inside {what}; keep the model beside it")
        require_mounted(folder)
        try:
            self.facts = Kept.model_validate_json(read_text(file)) if (file := folder / _FILE).is_file() else Kept()
        except ValidationError as error:
            newer = error.errors()[0]["loc"] == ("format_version",)
            cause = "written by a newer autoseg-htk; upgrade" if newer else "damaged; restore it, or delete it"
            raise InputError(f"{file}: {cause}") from None

    def load(self) -> Model | None:
        """None if there is none yet."""
        return load_model(self.folder) if self.facts.complete and has_model(self.folder) else None

    def save(self, model: Model, seconds: Mapping[str, float], phones: list[str]) -> None:
        with self._writing():
            # Files that merely have the names of ours are not removed, and stop the saving.
            if has_model(self.folder) or not self.facts.complete:
                self.update(complete=False)
                remove_model(self.folder)
            elif not any(self.folder.glob("*")):
                self.update(complete=False)
            save_model(model, self.folder)
            self.facts = Kept()
            self.update(
                versions=deciding_versions(model.settings.corpus.language), seconds=dict(seconds), phones=phones
            )

    def add_speaker(self, model: Model, speaker: str, acoustic: Acoustic) -> None:
        with self._writing():
            for name, data in speaker_files(model, speaker, acoustic).items():
                write_atomically(self.folder / name, data)

    def update(self, **facts: object) -> None:
        self.facts = self.facts.model_copy(update=facts)
        with self._writing():
            text = json.dumps(self.facts.model_dump(), indent=1, ensure_ascii=False)
            write_atomically(self.folder / _FILE, encoded(text + "\n"))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"cannot be written ({error.strerror}); check its permissions"
            raise AutosegError(f"{error.filename or self.folder}: {cause}") from error


def deciding_versions(language: str | None) -> dict[str, str]:
    """Of all that decides how a word is pronounced."""
    espeak = {"espeakng-loader": found} if language and (found := espeak_version()) else {}
    return {"autoseg-htk": __version__, **espeak, **g2p_versions(language)}
