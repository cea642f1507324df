"""Files that look like transcripts and are not read. Each is named, with what to do."""

import re
from collections.abc import Iterable, Sequence

from orchestrator.corpus.audio_files import AudioFile, fold, split_suffix
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.transcripts import SUBTITLE_SUFFIXES, TABLE_SUFFIXES, TIER_SUFFIXES

_AS_TEXT = "save it as plain text"
_REMEDIES = {
    suffix: remedy
    for suffixes, remedy in (
        (".doc .docx .odt .rtf .pages .pdf .md .html .htm .text .trn .xml", _AS_TEXT),
        (".ass .ssa .sbv .sub .ttml .dfxp .smi .scc .stl .lrc", "convert it to SRT"),
        (".trs .flextext .ant", "import it into ELAN and save it as EAF"),
        (".xls .xlsx .ods .numbers .parquet .arrow", "save it as CSV"),
        (".stm .ctm .mlf", "give its lines as a table with `file`, `start`, `end` and `text`"),
        (".cleaned", "give the list with the words, which this one has turned into phones"),
    )
    for suffix in suffixes.split()
}
# These are too common to be transcripts, unless they have a recording's name.
_COMMON = (".pdf", ".md", ".html", ".htm", ".xml")
_TEXT_COLUMN = re.compile(r"(?i)\b(text|transcript|transcription|sentence)\b")


class UnreadFiles:
    def __init__(self, sources: Sources, files: Iterable[str], audio_files: Sequence[AudioFile]) -> None:
        self._sources = sources
        files = [file for file in files if split_suffix(file)[1] in _REMEDIES]
        names = {_base(audio.file) for audio in audio_files if files and sources.only in (None, audio.file)}
        self._own: dict[str, list[str]] = {}
        self._loose: list[str] = []
        for file in files:
            if _base(file) in names:
                self._own.setdefault(_base(file), []).append(file)
            elif split_suffix(file)[1] not in _COMMON and not sources.only:
                self._loose.append(file)

    def advice(self, audio: AudioFile) -> str:
        """For a recording that has no transcript."""
        file = next(iter(self._own.get(_base(audio.file), self._loose)), None)
        return f"{file} is in a format that is not read; {_REMEDIES[split_suffix(file)[1]]}" if file else ""

    def orphaned(self, table: str) -> None:
        if not self._sources.only and _has_text(self._sources, table):
            self._sources.note(table, "not read; give it the name of its recording, or a column `file`")

    def account(self) -> None:
        for file in (*(file for files in self._own.values() for file in files), *self._loose):
            remedy = _REMEDIES[split_suffix(file)[1]]
            self._sources.note(file, f"this format is not read; if it is the transcript to use, {remedy}")


def note_passed_over(sources: Sources, files: Iterable[str]) -> None:
    """Name the transcripts that gave way to another. Phones beside words, and TIMIT's files, are no surprise."""
    for file in files:
        if split_suffix(file)[1] in TIER_SUFFIXES + SUBTITLE_SUFFIXES or _has_text(sources, file):
            sources.note(file, "not read, since its recording has another transcript; to use it, move that away")


def _has_text(sources: Sources, file: str) -> bool:
    is_table = split_suffix(file)[1] in TABLE_SUFFIXES
    return is_table and _TEXT_COLUMN.search(sources.peek(sources.files[file], 1024)) is not None


def _base(file: str) -> str:
    return fold(split_suffix(file)[0].rpartition("/")[2])
