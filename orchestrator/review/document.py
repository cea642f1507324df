"""One recording in the editor: its result with its corrections, which are saved before an edit is answered."""

import hashlib
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.errors import AutosegError
from orchestrator.core.segmentation import Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MINUTE
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.praat_times import to_praat
from orchestrator.corpus.records import Recording
from orchestrator.corrections.applying import lost_boundaries, what_changed
from orchestrator.corrections.decisions import Decisions
from orchestrator.corrections.folder import CorrectionFolder, sha256_of, write_lastingly
from orchestrator.corrections.patches import Patch, overlapping, patched
from orchestrator.formats.textgrid import textgrid_parts
from orchestrator.language.words import split_words
from orchestrator.review.grids import GridFile
from orchestrator.runtime.tables import encoded

# The TextGrid of a longer recording is written when the user rests.
_WRITTEN_AT_ONCE = 5 * TICKS_PER_MINUTE
_SET_ASIDE = (
    "its {} has changed since it was corrected. Those corrections are not shown, and your next edit sets them aside"
)


class Conflict(AutosegError):
    """The page has not seen the latest state."""


class Step(NamedTuple):
    """An edit, or what undoes one."""

    decisions: Decisions
    patch: Patch
    lexicon: tuple[str, tuple[str, ...]] | None = None
    """A word, and the phones of its entry. With none, it has no entry."""


class Document:
    def __init__(
        self,
        audio: AudioFile,
        digest: str,
        recording: Recording,
        result: Path,
        folder: CorrectionFolder,
        pause_label: str,
    ) -> None:
        """`digest` is that of the transcript, and `result` the run's TextGrid."""
        self.audio, self.recording, self.name = audio, recording, recording.name
        self._digest, self._result, self._folder, self._pause_label = digest, result, folder, pause_label
        self._corrected, self._stamps = folder.textgrid_file(self.name), list[object]()
        self.refresh()

    def refresh(self) -> None:
        """Read again what another program has changed."""
        if (stamps := self._stamp()) == self._stamps:
            return
        self.decisions, self.revision, self.notices = self._folder.read_decisions(self.name), uuid.uuid4().hex, []
        self._grid = self._open(self._corrected if self._corrected.is_file() else self._result)
        said = (
            [token.text for passage in self.audio.passages for token in split_words(passage.text, lambda _: False)]
            if self.decisions.texts
            else []
        )
        words = self.words() if self.decisions.transcript not in ("", self._digest) else {}
        self._stale = what_changed(self.decisions, self.recording, self._digest, said, words)
        if self._stale:
            self.decisions, self._grid, self.notices = (
                Decisions(),
                self._open(self._result),
                [_SET_ASIDE.format(self._stale)],
            )
        elif (
            self._corrected.is_file()
            and self.decisions.boundaries
            and sha256_of(self._corrected) != self.decisions.textgrid
        ):
            self.notices = lost_boundaries(self.decisions, self.between(0, self.recording.duration))
        self._stamps = stamps

    def between(self, start: int, end: int) -> dict[str, Tier]:
        """Each tier's whole segments that reach in between two times."""
        if not self._grid:
            return {}
        patches = self.decisions.patches()
        # A patch may have changed a segment that reaches in from outside.
        spans = [(new[0].start, new[-1].end) for patch in patches for new in patch.values() if new]
        near = [span for span in spans if span[0] < end + TICKS_PER_MINUTE and span[1] > start - TICKS_PER_MINUTE]
        low, high = min([start, *(span[0] for span in near)]), max([end, *(span[1] for span in near)])
        wanted = [
            {name: new for name, new in patch.items() if new and (new[0].start, new[-1].end) in near}
            for patch in patches
        ]
        tiers = patched(self._grid.between(low - 1, high + 1), wanted)
        return {name: overlapping(tier, start, end) for name, tier in tiers.items()}

    def words(self) -> dict[str, Tier]:
        return patched(self._grid.words(), self.decisions.patches()) if self._grid else {}

    def require(self, revision: object) -> None:
        self.refresh()
        if revision != self.revision:
            raise Conflict(
                f"{self.name} was changed in another tab or program. It has been loaded again; please repeat your edit"
            )

    def commit(self, step: Step) -> Step:
        """Save an edit, and give the one that undoes it."""
        inverse = {name: self.between(new[0].start - 1, new[-1].end + 1)[name] for name, new in step.patch.items()}
        undo = Step(self.decisions, inverse)
        if self._stale:
            self._set_aside()
        state = {"audio": self.recording.file_hash, "transcript": self._digest}
        state |= self.decisions.model_dump(include={"textgrid", "pending"})
        decisions = step.decisions.model_copy(update=state).with_patch(step.patch)
        self._folder.write_decisions(self.name, decisions)
        self.decisions, self.revision, self.notices, self._stamps = decisions, uuid.uuid4().hex, [], self._stamp()
        if self.recording.duration <= _WRITTEN_AT_ONCE:
            self.prepare_textgrid()()
        return undo

    def prepare_textgrid(self) -> Callable[[], None]:
        """Format the TextGrid with the pending changes, which may go on beside edits. The result saves it."""
        grid, decisions, stamps = self._grid, self.decisions, self._stamps
        if not (grid and decisions.pending):
            return lambda: None
        whole = Segmentation(self.recording.duration, patched(grid.whole.tiers, decisions.patches()))
        data = b"".join(map(encoded, textgrid_parts(to_praat(whole, self.recording))))

        def save() -> None:
            # After another edit, or one in Praat, this is out of date. The changes are still pending.
            if self._stamp() != stamps:
                return
            original = self._folder.original_file(self.name)
            if not self._corrected.is_file():
                write_lastingly(original, self._result.read_bytes())
            write_lastingly(self._corrected, data)
            self.decisions = decisions.model_copy(update={"pending": [], "textgrid": hashlib.sha256(data).hexdigest()})
            if not (decisions.boundaries or decisions.texts) and _same_tiers(whole, self._open(original)):
                # All has been undone.
                self._corrected.unlink()
                original.unlink()
                self.decisions = self.decisions.model_copy(update={"textgrid": ""})
            self._folder.write_decisions(self.name, self.decisions)
            self._grid, self._stamps = (
                self._open(self._corrected if self._corrected.is_file() else self._result),
                self._stamp(),
            )

        return save

    def _open(self, file: Path) -> GridFile | None:
        return GridFile(file, self.recording, self._pause_label) if file.is_file() else None

    def _set_aside(self) -> None:
        for file in (self._corrected, self._folder.decisions_file(self.name), self._folder.original_file(self.name)):
            if file.is_file():
                file.rename(file.with_name(f"{file.name}.{sha256_of(file)[:8]}.old"))
        self._stale = ""

    def _stamp(self) -> list[object]:
        files = (self._folder.decisions_file(self.name), self._corrected, self._result)
        found = (file.stat() if file.is_file() else None for file in files)
        return [status and (status.st_mtime_ns, status.st_size, status.st_ino) for status in found]


def _same_tiers(whole: Segmentation, grid: GridFile | None) -> bool:
    return grid is not None and dict(whole.tiers) == dict(grid.whole.tiers)
