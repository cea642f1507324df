"""Pairing each audio file with its transcript, wherever the corpus keeps it."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress

from orchestrator.core.errors import InputError, UsageError
from orchestrator.corpus.audio_files import (
    AUDIO_SUFFIXES,
    AudioFile,
    AudioIndex,
    find_audio_files,
    fold,
    split_suffix,
    without_kinds,
)
from orchestrator.corpus.found import share_books
from orchestrator.corpus.kaldi import attach_kaldi
from orchestrator.corpus.lexicon_files import LEXICON_NAMES
from orchestrator.corpus.lists import POSSIBLE_LIST, USUAL_LIST, Lists
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.transcripts import (
    MAX_TIERS_BYTES,
    PHONE_SUFFIXES,
    TABLE_SUFFIXES,
    TIER_SUFFIXES,
    WORD_SUFFIXES,
    Passage,
    read_transcript,
)
from orchestrator.corpus.unread import UnreadFiles, note_passed_over
from orchestrator.formats.eaf import linked_media
from orchestrator.settings.corpus import CorpusSettings

_Known = Callable[[str], bool]
_IN_LANGUAGE = re.compile(
    r"\.([a-z]{2,3})(?<!wav)(?<!mov)(?<!mkv)(?<!ogg)(?<!wma)(?<!\.cc)(?:[-_][A-Za-z0-9]{2,8})*(?=\.(?i:srt|vtt)$)"
)
# One transcript serves each of VCTK's microphones, and each size of Zoom's video.
_TAKE = re.compile(r"(?:_mic\d|(?:_[a-z]{2,7})?_\d{3,4}x\d{3,4})$")
_INNER_SUFFIXES = (*AUDIO_SUFFIXES, *WORD_SUFFIXES, ".normalized", ".original", ".transcript", ".cc")
_OF_TEXTS = frozenset(WORD_SUFFIXES + PHONE_SUFFIXES)
_PAIRED = _OF_TEXTS.union(AUDIO_SUFFIXES)
_DOCUMENT = re.compile(
    r"(?i)(^|/)(docs?/.*|(readme|licen[cs]e|copying|copyright|changelog|citation|authors|credits|notice|speakers?"
    r"|speaker-info|spkrinfo|chapters|books|requirements"
    r"|spk-info|phone_set|(prosody_)?label_train-set)([-_. ][^/]*)?\.(txt|pdf|docx?|rtf|odt))$"
)


def pair_files(sources: Sources, known: _Known, *, can_pronounce: bool) -> list[AudioFile]:
    """Every audio file, with its passages from a list, its own `transcripts`, or the reason why it has neither.

    What is not read is named in `sources`.
    """
    by_name = {audio.name: audio for audio in find_audio_files(sources)}
    if (text := sources.settings.text) is not None:
        if not sources.only:
            raise UsageError(f"{sources.root}: --text is the transcript of one audio file, and this is a folder")
        (audio,) = (audio for audio in by_name.values() if audio.file == sources.only)
        audio.passages = [Passage("--text", text, False, audio.speaker)]
        return [audio]
    if not sources.only:
        attach_kaldi(sources, by_name, known)
    audio_files, settings = list(by_name.values()), sources.settings
    usual = [name for name in sources.files if USUAL_LIST.search(name) and split_suffix(name)[0] not in by_name]
    taken = {
        *usual,
        *(sources.name(path) for path in (settings.lexicon, settings.rules, settings.phone_classes) if path),
    }
    left = _match_by_name(sources, by_name, exclude=taken)
    by_name.clear()  # A million recordings leave no memory to spare.
    apart = _match_loosely(sources, audio_files, left)
    orphans = [name for name in left if not _is_document(name)]
    paired = any(apart.values()) or any(audio.transcripts for audio in audio_files)
    loose = [n for n in sources.files if n not in taken and split_suffix(n)[1] not in _PAIRED]
    loose = sorted([*orphans, *(name for name in loose if not _is_document(name))])
    lists = Lists(sources, usual + list(filter(POSSIBLE_LIST.search, loose)), audio_files, known)
    unread = UnreadFiles(sources, loose, audio_files)
    if sources.only:
        audio_files = [audio for audio in audio_files if audio.file == sources.only]
    for audio in audio_files:
        files, audio.transcripts = audio.transcripts, ()
        if audio.passages:
            continue
        listing = lists.best(audio)
        preferred = listing is not None and listing.usual
        # Festival's lab/ holds timed labels, so a table goes before words in another folder.
        files += tuple(f for f in apart.pop(audio, ()) if not preferred or split_suffix(f)[1] == ".phones")
        file = _choose(files, settings, can_pronounce)
        kind = split_suffix(file or "")[1]
        wanted = kind == ".txt" or (kind in PHONE_SUFFIXES and settings.transcripts != "words")
        if listing and (kind in ("", *TABLE_SUFFIXES) or (preferred and not wanted)):
            lists.attach(audio)
            note_passed_over(sources, () if audio.fault else (other for other in files if other != listing.table))
        elif file:
            audio.transcripts = (file, *(other for other in files if other != file))
        else:
            audio.untranscribed = not audio.fault
            hint = f"see that {lists.names[0]} can be read and lists it" if lists.names else ""
            advice = unread.advice(audio) or next(iter(lists.doubtful), hint)
            audio.fault = (
                f"it has no transcript; {advice and f'{advice}, or '}put {audio.name.rpartition('/')[2]}.txt beside it"
            )
    lists.account()
    unread.account()
    listed = lists.names or "wav.scp" in sources.files
    unused = sorted(set(orphans) - set(lists.names))
    books = set() if lists.names else share_books(sources, audio_files, unused)
    for orphan in (name for name in unused if name not in books):
        if split_suffix(orphan)[1] in TABLE_SUFFIXES:
            unread.orphaned(orphan)
        elif listed and not paired:
            if not sources.only:
                sources.warnings.add(f"{orphan} belongs to no audio file and is not read")
        else:
            sources.skip(orphan, "no audio file has this transcript's name; add the audio, or move this file away")
    return audio_files


def attach_transcript(sources: Sources, audio: AudioFile, known: _Known) -> None:
    """Read the first of its `transcripts`."""
    (file, *_), files, audio.transcripts = audio.transcripts, audio.transcripts, ()
    try:
        if language := _language(file):
            _check_language(sources, file, language, {_language(other) for other in files})
        found = read_transcript(sources, file, known, media=audio.file.rpartition("/")[2])
    except InputError as error:
        audio.fault = f"its transcript {file}: {error}"
    else:
        audio.passages, audio.annotation, audio.grid_length = found
    note_passed_over(sources, () if audio.fault else files[1:])


def _language(file: str) -> str:
    """That of subtitles named like talk.en.srt or talk.pt-BR.vtt."""
    match = _IN_LANGUAGE.search(file)
    return match[1].lower() if match else ""


def _check_language(sources: Sources, file: str, language: str, offered: set[str]) -> None:
    spoken = (sources.settings.language or "").lower().partition("-")[0]
    if language != spoken and len(offered - {""}) > 1:
        raise InputError("there are subtitles in several languages; pass --language, or keep only the spoken one")
    if spoken and language[:2] != spoken[:2]:
        sources.note(file, f"its name suggests another language than {spoken}; check that it is not a translation")


def _choose(files: Sequence[str], settings: CorpusSettings, can_pronounce: bool) -> str | None:
    if len(files) < 2:
        return next(iter(files), None)
    wish, language = settings.transcripts, (settings.language or "").lower().partition("-")[0]
    words = TIER_SUFFIXES + WORD_SUFFIXES if settings.tiers else WORD_SUFFIXES
    if wish == "words":
        order = words + PHONE_SUFFIXES
    elif wish == "phones" or (any(split_suffix(file)[1] == ".phn" for file in files) and not can_pronounce):
        order = PHONE_SUFFIXES + words
    else:
        order = (".phones", *words, ".phn")

    def rank(file: str) -> tuple[bool, int, bool]:
        return _language(file) not in ("", language), order.index(split_suffix(file)[1]), file.endswith(".original.txt")

    return min(files, key=rank)


def _match_by_name(sources: Sources, by_name: dict[str, AudioFile], exclude: set[str]) -> list[str]:
    """Give the recordings the transcripts that have just their names, and return the others."""
    left = []
    for file in sources.files:
        name, suffix = split_suffix(file)
        if suffix in _OF_TEXTS and file not in exclude:
            if audio := by_name.get(name):
                audio.transcripts += (file,)
            else:
                left.append(file)
    return left


def _match_loosely(sources: Sources, audio_files: list[AudioFile], left: list[str]) -> dict[AudioFile, list[str]]:
    """Pair what can be paired of the transcripts that are `left`. Returns those that lie in other folders."""
    apart: defaultdict[AudioFile, list[str]] = defaultdict(list)
    roots = set(map(_root, left))
    near = [audio for audio in audio_files if _root(audio.name) in roots] if left else []

    def match(key: Callable[[str], str], *, beside: bool = False, tagged: bool = False) -> None:
        owners: defaultdict[str, list[AudioFile]] = defaultdict(list)
        for audio in near if left else ():
            owners[key(audio.name)].append(audio)
        matched = set()
        for file in left:
            found = owners.get(key(split_suffix(_IN_LANGUAGE.sub("", file) if tagged else file)[0]), [])
            # One transcript may serve wav16/a and wav48/a, but not two recordings that differ in case.
            for audio in found if len(found) == 1 or not beside else ():
                if beside:
                    audio.transcripts += (file,)
                else:
                    apart[audio].append(file)
                matched.add(file)
        left[:] = [file for file in left if file not in matched]

    for tagged in (False, True):
        match(_bare, beside=True, tagged=tagged)
        match(lambda name: without_kinds(_bare(name)), tagged=tagged)
    match(lambda name: _TAKE.sub("", without_kinds(_bare(name))))
    if near:
        _match_by_base(audio_files, near, apart, left)
    _match_by_link(sources, audio_files, left)
    return apart


def _match_by_base(
    audio_files: list[AudioFile], near: list[AudioFile], apart: dict[AudioFile, list[str]], left: list[str]
) -> None:
    """Pair a folder of audio alone with a folder of transcripts alone, where a name occurs once on each side."""
    audible = {audio.name.rpartition("/")[0] for audio in audio_files}
    written = {audio.name.rpartition("/")[0] for audio in audio_files if audio.transcripts}
    owners: defaultdict[str, list[AudioFile]] = defaultdict(list)
    for audio in near:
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


def _match_by_link(sources: Sources, audio_files: list[AudioFile], left: list[str]) -> None:
    """An ELAN file goes with the recording of the corpus that has the name of its media."""
    documents = [file for file in left if split_suffix(file)[1] == ".eaf"]
    index = AudioIndex(audio_files if documents else (), "")
    for file in documents:
        with suppress(InputError):
            names = linked_media(sources.read(sources.files[file], limit=MAX_TIERS_BYTES))
            owners = [found[0] for name in names if len(found := index.find(name)) == 1]
            if owners and not any(split_suffix(other)[1] == ".eaf" for other in owners[0].transcripts):
                owners[0].transcripts += (file,)
                left.remove(file)


def _root(name: str) -> str:
    """What all spellings of a name have in common, whatever their folders and endings."""
    return fold(name.rpartition("/")[2].partition(".")[0].partition("_")[0]).strip()


def _bare(name: str) -> str:
    """Without an inner suffix, as in a.wav.txt, LibriTTS's a.normalized.txt and Zoom's a.transcript.vtt."""
    stem, suffix = split_suffix(name)
    return fold(stem if suffix in _INNER_SUFFIXES else name).strip()


def _is_document(name: str) -> bool:
    return name.rpartition("/")[2].lower() in LEXICON_NAMES or _DOCUMENT.search(name) is not None
