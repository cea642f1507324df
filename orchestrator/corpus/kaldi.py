"""Kaldi data folders: wav.scp and text, with segments and utt2spk if they are there."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from orchestrator.core.errors import InputError
from orchestrator.core.timing import seconds_to_ticks
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.sources import Sources, printable
from orchestrator.corpus.transcripts import Passage
from orchestrator.formats.columns import Prompt
from orchestrator.formats.prompts import parse_keyed_lines
from orchestrator.formats.text import MAX_TEXT_BYTES

_SEGMENT = re.compile(
    r"(\S+)\s+(\d{1,9}(?:\.\d*)?|\.\d+)\s+(-1(?:\.0*)?|\d{1,9}(?:\.\d*)?|\.\d+)(?:\s+(\d{1,3}|[AB]))?"
)


def attach_kaldi(sources: Sources, audio_files: dict[str, AudioFile], known: Callable[[str], bool]) -> None:
    """Give the audio files their passages, and add each recording that lies outside the corpus."""
    folders = [name.removesuffix("wav.scp") for name in sources.files if name.rpartition("/")[2] == "wav.scp"]
    by_path = {os.path.realpath(audio.path): audio for audio in audio_files.values()} if folders else {}
    for folder in folders:
        # Kaldi keeps copies of a folder's lists, divided among its jobs, inside it.
        if re.search(r"(^|/)split\d+(utt)?/\d+/$", folder):
            continue
        scp, text, segments, speakers = (
            _read_table(sources, folder + name, known) for name in ("wav.scp", "text", "segments", "utt2spk")
        )
        recordings = {key: _audio_file(sources, folder, entry, audio_files, by_path) for key, entry in scp.items()}
        for key, entry in (dict.fromkeys(segments) | text).items():
            try:
                timed = folder + "segments" in sources.files
                recording, span, channel = _locate(key, segments) if timed else (key, None, None)
                if recording not in recordings:
                    raise InputError(f"{recording!r} is not in wav.scp; add it there")
                if entry is None:
                    raise InputError(f"{key!r} is not in text; add its transcript there")
            except InputError as error:
                table, line = ("text", entry.line) if entry else ("segments", segments[key].line)
                sources.skip(folder + table, f"line {line}: {error}")
                continue
            speaker = speakers[key].text if key in speakers else ""
            passage = Passage(f"{folder}text", entry.text, speaker=speaker, span=span, channel=channel)
            if (audio := recordings[recording]) and passage[1:] not in (other[1:] for other in audio.passages):
                audio.passages = [*audio.passages, passage]


def _read_table(sources: Sources, name: str, known: Callable[[str], bool]) -> dict[str, Prompt]:
    entries: dict[str, Prompt] = {}
    if name not in sources.files:
        return entries
    try:
        lines = parse_keyed_lines(sources.read(sources.files[name], limit=MAX_TEXT_BYTES, known=known))
    except InputError as error:
        sources.skip(name, error)
        return entries
    clashing = set()
    for entry in lines:
        if (first := entries.setdefault(entry.key, entry)).text != entry.text:
            sources.skip(name, f"lines {first.line} and {entry.line} both list {entry.key!r}; keep one of them")
            clashing.add(entry.key)
    return {key: entry for key, entry in entries.items() if key not in clashing}


def _locate(key: str, segments: dict[str, Prompt]) -> tuple[str, tuple[int, int | None], int | None]:
    if key not in segments:
        raise InputError(f"{key!r} is not in segments; add it there")
    if not (match := _SEGMENT.fullmatch(segments[key].text)):
        form = "`utterance recording start end`, with or without a channel"
        raise InputError(f"line {segments[key].line} of segments is not {form}; correct it")
    start, end = (seconds_to_ticks(float(time)) for time in match.group(2, 3))
    channel = None if match[4] is None else int(match[4]) if match[4].isdigit() else "AB".index(match[4])
    return match[1], (start, None if end < 0 else end), channel


def _audio_file(
    sources: Sources, folder: str, entry: Prompt, audio_files: dict[str, AudioFile], by_path: dict[str, AudioFile]
) -> AudioFile | None:
    where, what = f"{folder}wav.scp", f"line {entry.line}: {entry.key!r}"
    if entry.text.endswith("|"):
        sources.skip(where, f"{what} is a command, which is never run; save its output and list that file")
        return None
    # Kaldi's paths are relative to the recipe, which is some folder above the data.
    written = entry.text.strip('"')
    bases = (*sources.files[where].parents, Path.cwd())
    path = next((base / written for base in bases if os.path.isfile(base / written)), None)  # noqa: PTH113
    if path is None:
        sources.elsewhere.update(base / written for base in bases if "\0" not in written)
        sources.skip(where, f"{what} names {written[:200]!r}, which is not a file; correct the path")
        return None
    real = os.path.realpath(path)
    if real not in by_path:
        sources.elsewhere.add(path)
        name = folder + re.sub(r"^\.|[/\\]", "_", entry.key)
        while name in audio_files:
            name += "_"
        by_path[real] = audio_files[name] = AudioFile(printable(Path(real).as_posix()), name, Path(real))
    return by_path[real]
