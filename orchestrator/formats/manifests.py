"""Transcripts in JSON: Hugging Face's metadata.jsonl, NeMo's and lhotse's manifests, and Whisper's results.

Errors give the cause without the file's name. What a manifest names is only ever compared with files of the corpus.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from orchestrator.core.errors import InputError
from orchestrator.core.timing import seconds_to_ticks
from orchestrator.formats.columns import Prompt, named_columns, prompt_of

Entry = tuple[int, dict[str, Any]]
"""An object with its line."""
_SPACE = re.compile(r"[\s,]*")


def parse_entries(text: str) -> list[Entry]:
    """The objects of JSON Lines, or of one array."""
    decoder, entries, line, counted = json.JSONDecoder(strict=False), [], 1, 0
    text = text.rstrip()
    array = text.lstrip().startswith("[") and text.endswith("]")
    place, end = (text.index("[") + 1, len(text) - 1) if array else (0, len(text))
    while (space := _SPACE.match(text, place)) and (place := space.end()) < end:
        line, counted = line + text.count("\n", counted, place), place
        try:
            value, place = decoder.raw_decode(text, place)
        except (ValueError, RecursionError) as error:
            cause = f"line {getattr(error, 'lineno', line)} is not valid JSON"
            raise InputError(f"{cause}; write one object on each line, with straight quotes") from None
        if not isinstance(value, dict):
            raise InputError(f"line {line} is not a JSON object; write one object on each line")
        entries.append((line, value))
    return entries


def lhotse_recordings(entries: Sequence[Entry]) -> dict[str, dict[str, Any]]:
    return {str(entry["id"]): entry for _, entry in entries if {"id", "sources"} <= entry.keys()}


def parse_manifest(entries: Sequence[Entry], recordings: Mapping[str, dict[str, Any]]) -> list[Prompt] | None:
    """None if the entries are not transcripts. `recordings` are lhotse's, by their ids."""
    if entries and (
        "supervisions" in (first := entries[0][1])
        or "tracks" in first
        or {"recording_id", "start", "duration"} <= first.keys()
    ):
        return [prompt for line, entry in entries for prompt in _lhotse(line, entry, recordings)]
    return _as_table(entries)


def parse_segments(entries: Sequence[Entry]) -> list[Prompt]:
    """One recording's transcript: objects with `start`, `end` and `text`, perhaps under `segments`, or just a text."""
    if len(entries) == 1 and isinstance(inner := entries[0][1].get("transcription"), list):
        entries = [(entries[0][0], _from_whisper_cpp(entry)) for entry in inner if isinstance(entry, dict)]
    elif len(entries) == 1 and isinstance(inner := entries[0][1].get("segments"), list):
        entries = [(entries[0][0], entry) for entry in inner if isinstance(entry, dict)]
    prompts = _as_table([(line, {**entry, "file": ""}) for line, entry in entries])
    if not prompts or (len(prompts) > 1 and not all(prompt.span or prompt.fault for prompt in prompts)):
        raise InputError("it has no `text`, or no `start` and `end` for each; export the transcript as SRT")
    if faulty := next((prompt for prompt in prompts if prompt.fault), None):
        raise InputError(f"line {faulty.line}: {faulty.fault}")
    return prompts


def _from_whisper_cpp(entry: dict[str, Any]) -> dict[str, Any]:
    """Its offsets are in ms, and what is no speech stands in brackets."""
    offsets = entry["offsets"] if isinstance(entry.get("offsets"), dict) else {}
    start, end = (
        ms / 1000 if isinstance(ms := offsets.get(key), int | float) and ms < 1e12 else None for key in ("from", "to")
    )
    return {"start": start, "end": end, "text": re.sub(r"\[[^\[\]]*\]", " ", _cell(entry.get("text"))).strip()}


def _as_table(entries: Sequence[Entry]) -> list[Prompt] | None:
    header = list(dict.fromkeys(key for _, entry in entries for key in entry))[:200]
    rows = [[_cell(entry.get(key)) for key in header] for _, entry in entries]
    if not (columns := named_columns(header, rows)):
        return None
    return [prompt_of(line, row, columns) for (line, _), row in zip(entries, rows, strict=True)]


def _cell(value: object) -> str:
    if isinstance(value, dict):
        value = value.get("path")
    # JSON can hold half of a surrogate pair, which no file can.
    return str(value).encode(errors="replace").decode() if isinstance(value, str | int | float) else ""


def _lhotse(line: int, entry: dict[str, Any], recordings: Mapping[str, dict[str, Any]]) -> Iterator[Prompt]:
    """From a supervision, or from a cut, whose supervisions count their times from its start."""
    try:
        is_cut = "supervisions" in entry
        for supervision in entry["supervisions"] if is_cut else [entry]:
            start = seconds_to_ticks(float(supervision["start"]) + (float(entry["start"]) if is_cut else 0))
            span = (max(0, start), start + seconds_to_ticks(float(supervision["duration"])))
            name = _cell(supervision["recording_id"])
            custom = supervision.get("custom") or {}
            text = _cell(custom.get("normalized_text") or supervision.get("text"))
            prompt = Prompt(line, name, text, _cell(supervision.get("speaker")), span=span)
            yield _in_source(prompt, supervision.get("channel", 0), entry.get("recording") or recordings.get(name))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        fault = "it is not a supervision or a plain cut; export recordings and supervisions"
        yield Prompt(line, _cell(entry.get("recording_id")), "", fault=fault)


def _in_source(prompt: Prompt, channel: object, recording: dict[str, Any] | None) -> Prompt:
    """With the file that holds its channel. Where the recording is not listed, its id has to name the file."""
    if isinstance(channel, list):
        channel = channel[0] if len(channel) == 1 else None
    if not recording:
        return prompt._replace(channel=channel if isinstance(channel, int) else None)
    source = next((s for s in recording["sources"] if channel in s["channels"]), recording["sources"][0])
    if source["type"] != "file":
        return prompt._replace(
            fault=f"its audio is a {_cell(source['type'])[:20]}, which is never fetched or run; list a file"
        )
    if any(change.get("name") != "Resample" for change in recording.get("transforms") or ()):
        return prompt._replace(fault="its times are those of transformed audio; export the manifest without transforms")
    place = source["channels"].index(channel) if channel in source["channels"] else None
    return prompt._replace(key=_cell(source["source"]), channel=place)
