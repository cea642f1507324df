"""Turn EmoDB, VoxAngeles or the Czech voice, as published, into DEST/corpus and DEST/references.

The corpus gets the audio and the labellers' phones without their times. The references are TextGrids.
"""

import argparse
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import soundfile

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import PHONES, SILENCE, SYLLABLES, Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.formats.textgrid import SUFFIX, format_textgrid, read_textgrid
from orchestrator.formats.timed_labels import numbered_lines, parse_labels

_CLOSURES = dict.fromkeys("ptk", "cl") | dict.fromkeys("bdg", "vcl")
# The time, a colour and the label. Diacritics and stress follow after tabs.
_MARK = re.compile(r"^\s*(\d+\.\d+) +-?\d+ ?([^\t\n]*)", re.MULTILINE)


class Kind(NamedTuple):
    audio: str
    """A pattern within the published folder."""
    speaker: Callable[[Path], str]
    tiers: Callable[[Path, int], dict[str, Tier]]
    """From the audio file and its length."""


def emodb_phones(marks: Sequence[tuple[int, str]]) -> list[tuple[int, str]]:
    """Each phone's start and label. EmoDB's `t` is a closure, `!t` its burst, and `_t` a closure within a pause."""
    phones: list[tuple[int, str]] = []
    for time, mark in marks:
        if mark == "." or mark.startswith("_"):
            label = SILENCE
        elif mark.startswith("!") or mark.endswith("asp"):
            label = mark.removeprefix("!").removesuffix("asp")
        else:
            label = _CLOSURES.get(mark, mark)
        last = phones[-1][1] if phones else None
        # A mark with no label only changes the diacritics.
        continues = not mark or (mark.endswith("asp") and label in (last, ""))
        if not continues and not {label, last} <= {*_CLOSURES.values()}:
            phones.append((time, label))
    return phones


def _marks(file: Path) -> list[tuple[int, str]]:
    found = _MARK.findall(file.read_text("latin-1"))
    return [(round(float(time) * TICKS_PER_SECOND), label.strip()) for time, label in found]


def _from_starts(marks: Sequence[tuple[int, str]], duration: int) -> Tier:
    ends = [*(time for time, _ in marks[1:]), duration]
    if not marks or any(end < start for (start, _), end in zip(marks, ends, strict=True)):
        raise InputError("its labels are missing, out of order, or past the end of the audio")
    segments = (Segment(start, end, label) for (start, label), end in zip(marks, ends, strict=True) if end > start)
    return Tier.filled(segments, duration)


def _emodb(audio: Path, duration: int) -> dict[str, Tier]:
    """Its files look like xlabel's, but their times are starts."""
    root = audio.parents[1]
    tiers = {PHONES: _from_starts(emodb_phones(_marks(root / f"lablaut/{audio.stem}xx.lablaut")), duration)}
    if (file := root / f"labsilb/{audio.stem}.labsilb").is_file():
        marks = [(time, SILENCE if label == "." else label) for time, label in _marks(file)]
        tiers[SYLLABLES] = _from_starts(marks, duration)
    return tiers


def _czech(audio: Path, duration: int) -> dict[str, Tier]:
    text = (audio.parents[1] / f"lab/{audio.stem}.lab").read_text("latin-1")
    phones = parse_labels(numbered_lines(text), duration=duration).crop(0, duration)
    return {PHONES: Tier.filled((phone for phone in phones if phone.label != "#"), duration)}


def _voxangeles(audio: Path, duration: int) -> dict[str, Tier]:
    if not (phones := read_textgrid(audio.with_suffix(SUFFIX)).tier(PHONES)):
        raise InputError(f"its TextGrid has no tier `{PHONES}`")
    return {PHONES: Tier.filled(phones.crop(0, duration), duration)}


KINDS = {
    "emodb": Kind("wav/*.wav", lambda audio: audio.stem[:2], _emodb),
    "czech": Kind("wav/*.wav", lambda audio: "ph", _czech),
    "voxangeles": Kind("**/*.wav", lambda audio: audio.stem.partition("-")[0], _voxangeles),
}


def convert(kind: str, source: Path, dest: Path, speakers: Sequence[str] = (), every: int = 1) -> Iterator[str]:
    """Write the files, and give the cause for each recording that is left out."""
    pattern, speaker_of, tiers_of = KINDS[kind]
    files = [audio for audio in sorted(source.glob(pattern)) if not speakers or speaker_of(audio) in speakers]
    if not files:
        raise InputError(f"{source}: there is no {pattern} here; name the folder as it is published")
    if dest.resolve().is_relative_to(source.resolve()):
        raise InputError(f"{dest}: this is inside {source}; name a folder beside it")
    for audio in files[::every]:
        try:
            info = soundfile.info(audio)
            tiers = tiers_of(audio, duration := info.frames * TICKS_PER_SECOND // info.samplerate)
        except (InputError, OSError, soundfile.SoundFileError) as error:
            yield f"{audio}: {error}"
            continue
        corpus, references = (dest / name / speaker_of(audio) for name in ("corpus", "references"))
        for folder in (corpus, references):
            folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(audio, corpus / audio.name)
        labels = " ".join(phone.label or "sil" for phone in tiers[PHONES])
        if kind == "voxangeles":
            labels = labels.removeprefix("sil ").removesuffix(" sil")
        (corpus / f"{audio.stem}.phones").write_text(labels + "\n", "utf-8")
        (references / f"{audio.stem}{SUFFIX}").write_text(format_textgrid(Segmentation(duration, tiers)), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("source", type=Path)
    parser.add_argument("dest", type=Path)
    parser.add_argument("--speakers", nargs="+", default=(), help="only these speakers, or languages of VoxAngeles")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every Nth recording")
    try:
        for cause in convert(**vars(parser.parse_args())):
            print(f"left out: {cause}", file=sys.stderr)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
