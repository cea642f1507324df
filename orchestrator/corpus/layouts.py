"""Pairing each audio file with its transcript, wherever the corpus keeps it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable

from orchestrator.core.errors import InputError
from orchestrator.corpus.audio_files import (
    AUDIO_SUFFIXES,
    AudioFile,
    AudioIndex,
    find_audio_files,
    fold,
    split_suffix,
    without_kinds,
)
from orchestrator.corpus.kaldi import attach_kaldi
from orchestrator.corpus.lexicon_files import LEXICON_NAMES
from orchestrator.corpus.sources import KIND_FOLDER, Sources
from orchestrator.corpus.transcripts import PHONE_SUFFIXES, WORD_SUFFIXES, Passage, read_transcript
from orchestrator.formats.prompts import Prompt, parse_festival, parse_keyed_lines, parse_metadata
from orchestrator.formats.text import MAX_TEXT_BYTES

_Known = Callable[[str], bool]
_TABLE = re.compile(r"(?i)(?:^|/)(?:(metadata\.(?:csv|tsv|txt))|(txt\.done\.data(?:\.utf8)?)|[^/]+\.trans\.txt)$")
_DOCUMENT = re.compile(
    r"(?i)(^|/)(docs?/.*|(readme|licen[cs]e|copying|copyright|changelog|citation|authors|credits|notice|speakers?"
    r"|speaker-info|spkrinfo|chapters|books|requirements)([-_. ][^/]*)?\.txt)$"
)


def pair_files(sources: Sources, known: _Known, *, can_pronounce: bool) -> list[AudioFile]:
    """Every audio file, with its passages or the reason why it has none. Orphan transcripts go to `sources`."""
    by_name = {audio.name: audio for audio in find_audio_files(sources)}
    if not sources.only:
        attach_kaldi(sources, by_name, known)
    audio_files = list(by_name.values())
    tables = [name for name in sources.files if _TABLE.search(name) and split_suffix(name)[0] not in by_name]
    beside, apart, orphans = _match_files(sources, audio_files, exclude=set(tables))
    listed: defaultdict[AudioFile, list[tuple[str, Prompt]]] = defaultdict(list)
    for table in tables:
        for audio, prompt in _read_table(sources, table, audio_files, known):
            listed[audio].append((table, prompt))
    if sources.only:
        audio_files = [audio for audio in audio_files if audio.file == sources.only]
    advice = f"see that {tables[0]} can be read and lists it, or " if tables else ""
    for audio in audio_files:
        if audio.passages:
            continue
        # Festival's lab/ holds timed labels, so a table goes before words in another folder.
        files = beside[audio] + [f for f in apart[audio] if not listed[audio] or split_suffix(f)[1] == ".phones"]
        file = _choose(files, sources.settings.transcripts, can_pronounce)
        kind = split_suffix(file or "")[1]
        wanted = kind == ".txt" or (kind in PHONE_SUFFIXES and sources.settings.transcripts != "words")
        if listed[audio] and not wanted:
            _attach_listed(audio, listed[audio])
        elif file:
            try:
                audio.passages = read_transcript(sources, file, known)
            except InputError as error:
                audio.fault = f"its transcript {file}: {error}"
        else:
            audio.fault = f"it has no transcript; {advice}put {audio.name.rpartition('/')[2]}.txt beside it"
    for orphan in orphans:
        if (tables or "wav.scp" in sources.files) and not any(beside.values()) and not any(apart.values()):
            if not sources.only:
                sources.warnings.add(f"{orphan} belongs to no audio file and is not read")
        else:
            sources.skip(orphan, "no audio file has this transcript's name; add the audio, or move this file away")
    return audio_files


def _choose(files: list[str], wish: str, can_pronounce: bool) -> str | None:
    if len(files) < 2:
        return next(iter(files), None)
    if wish == "words":
        order = WORD_SUFFIXES + PHONE_SUFFIXES
    elif wish == "phones" or (any(split_suffix(file)[1] == ".phn" for file in files) and not can_pronounce):
        order = PHONE_SUFFIXES + WORD_SUFFIXES
    else:
        order = (".phones", *WORD_SUFFIXES, ".phn")
    return min(files, key=lambda file: (order.index(split_suffix(file)[1]), file.endswith(".original.txt")))


def _match_files(
    sources: Sources, audio_files: list[AudioFile], exclude: set[str]
) -> tuple[defaultdict[AudioFile, list[str]], defaultdict[AudioFile, list[str]], list[str]]:
    """The transcripts beside each take, those in other folders, and those that belong to none."""
    settings = sources.settings
    exclude = exclude | {sources.name(path) for path in (settings.lexicon, settings.phone_classes) if path}
    left = [n for n in sources.files if split_suffix(n)[1] in WORD_SUFFIXES + PHONE_SUFFIXES and n not in exclude]
    beside: defaultdict[AudioFile, list[str]] = defaultdict(list)
    apart: defaultdict[AudioFile, list[str]] = defaultdict(list)

    def match(key: Callable[[str], str], into: defaultdict[AudioFile, list[str]], files: Iterable[str]) -> None:
        owners: defaultdict[str, list[AudioFile]] = defaultdict(list)
        for audio in audio_files:
            owners[key(audio.name)].append(audio)
        matched = set()
        for file in files:
            for audio in owners.get(key(split_suffix(file)[0]), ()):
                # One transcript may serve wav16/a and wav48/a, but not two recordings that differ in case.
                if into is apart or len(owners[key(audio.name)]) == 1:
                    into[audio].append(file)
                    matched.add(file)
        left[:] = [file for file in left if file not in matched]

    match(str, beside, left)
    if left:
        match(_bare, beside, left)
        match(lambda name: without_kinds(_bare(name)), apart, left)
        _match_by_base(audio_files, beside, apart, left)
    return beside, apart, [name for name in left if not _is_document(name)]


def _match_by_base(
    audio_files: list[AudioFile], beside: dict[AudioFile, list[str]], apart: dict[AudioFile, list[str]], left: list[str]
) -> None:
    """Pair a folder of audio alone with a folder of transcripts alone, where a name occurs once on each side."""
    audible = {audio.name.rpartition("/")[0] for audio in audio_files}
    written = {audio.name.rpartition("/")[0] for audio in audio_files if beside[audio]}
    owners: defaultdict[str, list[AudioFile]] = defaultdict(list)
    for audio in audio_files:
        owners[_bare(audio.name).rpartition("/")[2]].append(audio)
    files: defaultdict[str, list[str]] = defaultdict(list)
    for file in left:
        if file.rpartition("/")[0] not in audible:
            files[_bare(split_suffix(file)[0]).rpartition("/")[2]].append(file)
    matched = set()
    for base, found in files.items():
        if len(owners[base]) == 1 and len({file.rpartition("/")[0] for file in found}) == 1:
            audio = owners[base][0]
            if not apart[audio] and audio.name.rpartition("/")[0] not in written:
                apart[audio] += found
                matched.update(found)
    left[:] = [file for file in left if file not in matched]


def _bare(name: str) -> str:
    """Without an inner suffix, as in a.wav.txt, a.txt.txt and LibriTTS's a.normalized.txt."""
    stem, suffix = split_suffix(name)
    return fold(stem if suffix in (*AUDIO_SUFFIXES, ".txt", ".normalized", ".original") else name).strip()


def _is_document(name: str) -> bool:
    return name.rpartition("/")[2].lower() in LEXICON_NAMES or _DOCUMENT.search(name) is not None


def _read_table(
    sources: Sources, table: str, audio_files: list[AudioFile], known: _Known
) -> list[tuple[AudioFile, Prompt]]:
    folders = table.split("/")[:-1]
    if folders and KIND_FOLDER.fullmatch(folders[-1]):
        del folders[-1]
    index = AudioIndex(audio_files, "".join(f"{folder}/" for folder in folders))
    kind = _TABLE.search(table)
    try:
        text = sources.read(sources.files[table], limit=MAX_TEXT_BYTES, known=known)
        if kind and kind[1]:
            prompts = parse_metadata(text, lambda key: bool(index.find(key)))
        else:
            prompts = parse_festival(text) if kind and kind[2] else parse_keyed_lines(text)
    except InputError as error:
        sources.skip(table, error)
        return []
    found = []
    for prompt in prompts:
        owners = index.find(prompt.key)
        if len(owners) == 1:
            found.append((owners[0], prompt))
        elif owners:
            cause = f"{prompt.key[:80]!r} could be {owners[0].file} or {owners[1].file}; add the folder"
            sources.skip(table, f"line {prompt.line}: {cause}")
        else:
            cause = prompt.fault or f"no audio file is named {prompt.key[:80]!r}; add the audio, or remove the line"
            sources.skip(table, f"line {prompt.line}: {cause}")
    return found


def _attach_listed(audio: AudioFile, entries: list[tuple[str, Prompt]]) -> None:
    table, first = entries[0]
    if first.fault:
        audio.fault = f"line {first.line} of {table}: {first.fault}"
    elif other := next((entry for entry in entries if entry[1].text != first.text), None):
        audio.fault = (
            f"line {first.line} of {table} and line {other[1].line} of {other[0]} give it different texts; keep one"
        )
    else:
        audio.passages = [Passage(table, first.text, speaker=first.speaker)]
