"""The folder of corrections. No run writes to it; only the editor and `accept` do."""

from dataclasses import dataclass
from pathlib import Path

from orchestrator.core.errors import AutosegError, InputError, UsageError
from orchestrator.core.files import Content, add_suffix, hash_file, lies_in, write_atomically
from orchestrator.core.segmentation import PHONES, SILENCE, Segmentation, Tier
from orchestrator.corpus.praat_times import from_praat
from orchestrator.corpus.records import Recording
from orchestrator.corrections.decisions import Decisions, format_decisions, parse_decisions
from orchestrator.corrections.patches import split_name
from orchestrator.formats.own_tiers import cover
from orchestrator.formats.text import read_text
from orchestrator.formats.textgrid import SUFFIX, read_textgrid
from orchestrator.language.phones import SILENCE_LABELS

DEFAULT_FOLDER = "corrections"


@dataclass(frozen=True, slots=True)
class CorrectionFolder:
    path: Path

    @classmethod
    def of(cls, given: Path | None, output: Path, corpus: Path, *, must_exist: bool = True) -> "CorrectionFolder":
        """The `given` folder, or that in OUT."""
        path = given or output / DEFAULT_FOLDER
        if given and lies_in(path, corpus):
            raise UsageError(
                f"{path}: this is inside the corpus, where nothing is ever written; keep corrections beside it"
            )
        if (given and must_exist and not path.is_dir()) or path.is_file():
            raise InputError(f"{path}: there is no such folder of corrections; make it, or leave out --corrections")
        return cls(path.absolute())

    def decisions_file(self, name: str) -> Path:
        return self.path / add_suffix(f"decisions/{name}", ".json")

    def textgrid_file(self, name: str) -> Path:
        return self.path / add_suffix(f"textgrids/{name}", SUFFIX)

    def original_file(self, name: str) -> Path:
        """The result as it was before its first correction, which is what `refine` learns to improve on."""
        return self.path / add_suffix(f"originals/{name}", SUFFIX)

    @property
    def lexicon_file(self) -> Path:
        return self.path / "lexicon.txt"

    def names(self) -> list[str]:
        """The recordings that have any correction."""
        found = ((self.path / kind, suffix) for kind, suffix in (("decisions", ".json"), ("textgrids", SUFFIX)))
        return sorted(
            {
                f.relative_to(top).as_posix().removesuffix(suffix)
                for top, suffix in found
                for f in top.rglob(f"*{suffix}")
            }
        )

    def digest(self) -> object:
        """Of all that changes a run's results."""
        files = (file for name in self.names() for file in (self.decisions_file(name), self.textgrid_file(name)))
        return [(file.relative_to(self.path).as_posix(), sha256_of(file)) for file in files]

    def check(self) -> None:
        """Raise an error for the first file that cannot be read."""
        for name in self.names():
            self.read_decisions(name)
            if (file := self.textgrid_file(name)).is_file():
                read_textgrid(file)

    def read_decisions(self, name: str) -> Decisions:
        if not (file := self.decisions_file(name)).is_file():
            return Decisions()
        text = read_text(file)
        try:
            return parse_decisions(text)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None

    def write_decisions(self, name: str, decisions: Decisions) -> None:
        """With nothing decided, there is no file."""
        if decisions.model_dump(exclude_defaults=True).keys() - {"audio", "transcript"}:
            write_lastingly(self.decisions_file(name), format_decisions(decisions))
        else:
            self.decisions_file(name).unlink(missing_ok=True)

    def is_hand_set(self, name: str) -> bool:
        """Whether a person has placed boundaries in its TextGrid, here or in Praat, and not only changed its text."""
        decisions = self.read_decisions(name)
        return not decisions.excluded and bool(
            decisions.boundaries or decisions.textgrid != sha256_of(self.textgrid_file(name))
        )


def sha256_of(file: Path) -> str:
    """Empty if there is no such file."""
    return hash_file(file) if file.is_file() else ""


def write_lastingly(file: Path, data: Content) -> None:
    """A person's work must also outlast a power cut."""
    try:
        write_atomically(file, data, sync=True)
    except OSError as error:
        raise AutosegError(
            f"{file}: cannot be written ({error.strerror}); check the disk and the permissions"
        ) from error


def in_our_times(grid: Segmentation, recording: Recording, pause_label: str = "") -> Segmentation:
    """A TextGrid as a result holds it: without the delay of an MP3, with blank pauses, and spanning the audio."""
    tiers = {
        name: cover(without_pause_labels(name, tier, pause_label), recording.duration)
        for name, tier in from_praat(grid, recording).tiers.items()
    }
    return Segmentation(recording.duration, tiers)


def without_pause_labels(name: str, tier: Tier, pause_label: str) -> Tier:
    silent = {*SILENCE_LABELS, pause_label} if split_name(name)[1] == PHONES else {SILENCE}
    return Tier(s._replace(label=SILENCE if s.label.strip() in silent else s.label.strip()) for s in tier)
