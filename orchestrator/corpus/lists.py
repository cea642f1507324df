"""Files that list the transcripts of many recordings: finding them, and choosing among them."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.audio_files import AUDIO_SUFFIXES, AudioFile, AudioIndex, fold, split_suffix
from orchestrator.corpus.sources import KIND_FOLDER, Sources
from orchestrator.corpus.transcripts import Passage
from orchestrator.formats.columns import Prompt
from orchestrator.formats.mandarin_lists import has_pinyin_lines, parse_with_pinyin
from orchestrator.formats.manifests import lhotse_recordings, parse_entries, parse_manifest
from orchestrator.formats.prompts import has_header, parse_festival, parse_keyed_lines, parse_metadata
from orchestrator.formats.text import MAX_TEXT_BYTES

# These are lists by their names. Other files have to show it by their content.
USUAL_LIST = re.compile(
    r"(?i)(?:^|/)(?:metadata\.(?:csv|tsv|txt|jsonl)|(?P<festival>txt\.done\.data(?:\.utf8)?)|(?P<keyed>[^/]+\.trans\.txt))$"
)
POSSIBLE_LIST = re.compile(r"(?i)\.(csv|tsv|psv|txt|list|lst|jsonl?(\.gz)?)$")
_JSON = re.compile(r"(?i)\.jsonl?(\.gz)?$")
_COMMON_VOICE_EXTRA = re.compile(r"(^|/)(clip_durations|reported|(un)?validated_sentences)\.tsv$")
_KEYED_LINE = re.compile(r"(?=[\w.-]*\d)(?=\S{4})[\w.-]+ +[^|\t]+$")
_LIST_FOLDER = re.compile(r"(?i)(file_?)?lists?|manifests?|meta(data)?")
_REJECTS = re.compile(r"(^|/)(invalidated|ss-reported-audios-[^/]+)\.tsv$")
# Its ids are of the speakers' folders, which lie in train/, dev/ and test/.
_AISHELL = re.compile(r"(?i)(^|/)(aishell_transcript[^/]*|content)\.txt$")
_HEAD_BYTES = 1 << 16
_RENAME = "if it holds transcripts, add a first line that calls the right columns `file` and `text`"


class Listing(NamedTuple):
    """One list's lines for one recording."""

    table: str
    prompts: list[Prompt]

    @property
    def usual(self) -> bool:
        return USUAL_LIST.search(self.table) is not None


class Lists:
    """Reads the lists among some files. `names` are those that turn out to be lists, or tables of something else."""

    def __init__(
        self, sources: Sources, files: Iterable[str], audio_files: Sequence[AudioFile], known: Callable[[str], bool]
    ) -> None:
        self._sources, self._audio_files, self._known = sources, audio_files, known
        self._indexes: dict[str, AudioIndex] = {}
        self._recordings: dict[str, dict[str, dict[str, Any]]] = {}
        self._unmatched: dict[str, list[str]] = {}
        self._used: set[str] = set()
        self._outranked: dict[str, str] = {}
        self.names: list[str] = []
        self.doubtful: list[str] = []
        """Tables that name recordings, but do not seem to hold transcripts."""
        # lhotse's supervisions need its recordings.
        ordered = sorted(files, key=lambda name: ("recordings" not in name.rpartition("/")[2], name))
        tables = {name: self._match(name, prompts) for name in ordered if (prompts := self._read(name)) is not None}
        self._listings: dict[AudioFile, list[Listing]] = {}
        for name in sorted(tables, key=lambda name: _rank(name, len(tables[name]))):
            for audio, prompts in tables[name].items():
                self._listings.setdefault(audio, []).append(Listing(name, prompts))

    @cached_property
    def _bases(self) -> set[str]:
        return {fold(audio.name).rpartition("/")[2] for audio in self._audio_files}

    def best(self, audio: AudioFile) -> Listing | None:
        return next(iter(self._listings.get(audio, ())), None)

    def attach(self, audio: AudioFile) -> None:
        """Give the recording the passages of its best list."""
        (table, prompts), *others = self._listings[audio]
        self._used.add(table)
        self._outranked |= {other.table: table for other in others}
        first, distinct = prompts[0], {(p.text, p.span, p.channel): p for p in reversed(prompts)}
        if _REJECTS.search(table):
            audio.fault = f"only {table} lists it, as not fit for use; remove it, or move its line to the main list"
        elif faulty := next((prompt for prompt in prompts if prompt.fault), None):
            audio.fault = f"line {faulty.line} of {table}: {faulty.fault}"
        elif len(distinct) > 1 and not all(prompt.span for prompt in prompts):
            other = next(p for p in prompts if (p.text, p.span, p.channel) != (first.text, first.span, first.channel))
            audio.fault = f"lines {first.line} and {other.line} of {table} give it different texts; keep one"
        else:
            folder = audio.speaker.rpartition("/")[2] * bool(_AISHELL.search(table))
            audio.passages = [
                Passage(table, p.text, False, p.speaker or folder, p.span, p.channel) for p in sorted(distinct.values())
            ]
            speakers = tuple(dict.fromkeys(prompt.speaker for prompt in prompts))
            audio.annotation = Annotation(speakers if len(speakers) > 1 else ())

    def account(self) -> None:
        """Name the lists that gave way, and the lines that name no recording."""
        sources = self._sources
        for table, winner in self._outranked.items():
            sources.note(
                table, f"{winner} lists the same audio and is used for it; to change that, move one of them away"
            )
        for table, causes in self._unmatched.items():
            if table in self._used or USUAL_LIST.search(table):
                for cause in causes:
                    sources.skip(table, cause)
            elif table not in self._outranked and not sources.only:
                sources.note(table, "not read, since it names no audio that lacks a transcript; check its paths")

    def _read(self, name: str) -> list[Prompt] | None:
        sources, usual = self._sources, USUAL_LIST.search(name)
        if _COMMON_VOICE_EXTRA.search(name) or not (usual or self._seems_a_list(name)):
            return None
        self.names.append(name)
        try:
            text = sources.read(sources.files[name], limit=MAX_TEXT_BYTES, known=self._known)
            if _JSON.search(name) or text.lstrip().startswith('{"'):
                return self._read_json(name, text, usual=bool(usual))
            if usual and usual.lastgroup:
                return parse_festival(text) if usual["festival"] else parse_keyed_lines(text)
            if has_pinyin_lines(text):
                return parse_with_pinyin(text)
            if self._is_keyed(name, text):
                return parse_keyed_lines(text)
            prompts = parse_metadata(text, lambda key: self._is_named(key) or bool(self._index(name).find(key)))
        except InputError as error:
            if usual:
                sources.skip(name, error)
            elif not sources.only:
                sources.note(name, f"not read: {error}")
            return None
        # A table of labels or of speakers also names recordings, but has no sentences.
        if usual or has_header(text) or "|" in text or 2 * sum(p.text.count(" ") > 1 for p in prompts) >= len(prompts):
            return prompts
        self.doubtful.append(f"{name} is not read; {_RENAME}")
        return None

    def _read_json(self, name: str, text: str, *, usual: bool) -> list[Prompt] | None:
        entries, recordings = parse_entries(text), self._recordings.setdefault(name.rpartition("/")[0], {})
        if found := lhotse_recordings(entries):
            recordings |= found
            return None
        if (prompts := parse_manifest(entries, recordings)) is None and usual:
            raise InputError("it has no transcripts; give each line the keys `file_name` and `text`")
        if prompts is None:
            self.doubtful.append(f"{name} is not read; if it holds transcripts, give each line `file_name` and `text`")
        return prompts

    def _seems_a_list(self, name: str) -> bool:
        head = self._sources.peek(self._sources.files[name], _HEAD_BYTES)
        if _JSON.search(name):
            return (
                re.search(r'"(sources|recording_id|supervisions)"', head) is not None
                or any(map(self._is_audio, re.findall(r'"([^"\n]{1,999})"', head)))
                or ('"text"' in head and any(map(self._is_named, re.findall(r'"([^"\n]{1,999})"', head))))
            )
        # A transcript that has lost its audio may have commas, and words that are the names of recordings.
        lines = [line for line in head.split("\n") if re.search(r"[|\t;,]", line)]
        loose = not name.lower().endswith(".txt")
        return (
            has_header(head)
            or self._is_keyed(name, head)
            or any(
                self._is_audio(cell) or ((loose or re.search(r"[|\t]", line)) and self._is_named(cell))
                for line in lines
                for cell in (part.strip(' "') for part in re.split(r"[|\t;,]", line)[:3])
            )
        )

    def _is_keyed(self, name: str, text: str) -> bool:
        """Whether its lines are an id, a space and words, as Kaldi's are."""
        lines = [line for line in text[:_HEAD_BYTES].split("\n") if line.strip()]
        keys = [line.split()[0] for line in lines if _KEYED_LINE.match(line)]
        if not keys or len(keys) < len(lines) - 1:
            return False
        return "aishell" in name.lower() or (len(keys) > 1 and any(map(self._is_named, keys)))

    @staticmethod
    def _is_audio(key: str) -> bool:
        return split_suffix(key)[1] in AUDIO_SUFFIXES

    def _is_named(self, key: str) -> bool:
        base = fold(re.split(r"[/\\]", key)[-1])
        return base in self._bases or (self._is_audio(base) and split_suffix(base)[0] in self._bases)

    def _index(self, table: str) -> AudioIndex:
        """Of the audio below the list or, if it lies in a folder such as filelists/, below the nearest that has any."""
        folders = table.split("/")[:-1]
        if folders and KIND_FOLDER.fullmatch(folders[-1]):
            del folders[-1]
        while True:
            if (prefix := "".join(f"{folder}/" for folder in folders)) not in self._indexes:
                self._indexes[prefix] = AudioIndex(self._audio_files, prefix)
            # One speaker's metadata.csv must not be matched with another's audio.
            if (
                self._indexes[prefix]
                or not folders
                or (USUAL_LIST.search(table) and not _LIST_FOLDER.fullmatch(folders[-1]))
            ):
                return self._indexes[prefix]
            del folders[-1]

    def _match(self, table: str, prompts: Sequence[Prompt]) -> dict[AudioFile, list[Prompt]]:
        index, found = self._index(table), dict[AudioFile, list[Prompt]]()
        matches = [index.find(prompt.key) for prompt in prompts]
        folders = {p.key.replace("\\", "/").rpartition("/")[0] for p in prompts if self._is_audio(p.key)}
        if not any(matches) and len(folders) == 1:
            # VITS's lists name a link, such as DUMMY1/, that the user is to make.
            matches = [index.find(re.split(r"[/\\]", p.key)[-1]) if self._is_audio(p.key) else [] for p in prompts]
            if any(matches):
                self._sources.note(
                    table, f"its folder {min(folders)[:80]!r} is not here, so audio is found by name alone"
                )
        causes = self._unmatched[table] = []
        for prompt, owners in zip(prompts, matches, strict=True):
            if len(owners) == 1:
                found.setdefault(owners[0], []).append(prompt)
            elif owners:
                cause = f"{prompt.key[:80]!r} could be {owners[0].file} or {owners[1].file}; add the folder"
                causes.append(f"line {prompt.line}: {cause}")
            else:
                cause = f"no audio file is named {prompt.key[:80]!r}; add the audio, or remove the line"
                causes.append(f"line {prompt.line}: {prompt.fault or cause}")
        return found


def _rank(name: str, recordings: int) -> tuple[bool, bool, bool, int, str]:
    base = name.rpartition("/")[2]
    return not USUAL_LIST.search(name), base != "validated.tsv", bool(_REJECTS.search(name)), -recordings, name
