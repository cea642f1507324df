"""Finding and reading a corpus's lexicon and its spelling rules."""

from pathlib import Path

from orchestrator.core.errors import InputError, UsageError
from orchestrator.corpus.records import LexiconText
from orchestrator.corpus.sources import Sources
from orchestrator.formats.lexicon import parse_lexicon
from orchestrator.formats.profiles import MAX_PROFILE_BYTES, parse_profile
from orchestrator.formats.text import decode_text, read_bytes
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.rules import SpellingRules

MAX_LEXICON_BYTES = 128 << 20
LEXICON_NAMES = ("lexicon.txt", "lexiconp.txt", "timitdic.txt")


def find_lexicon(sources: Sources) -> Path | None:
    if sources.settings.lexicon:
        return sources.settings.lexicon
    if sources.settings.letters:
        return None
    ranks: dict[tuple[int, int], list[str]] = {}
    for name in sources.files:
        base = name.rpartition("/")[2].lower()
        if base in LEXICON_NAMES or base.endswith(".dict"):
            stem = name.rpartition(".")[0]
            if base.endswith(".dict") or not any(
                stem + suffix in sources.files for suffix in (".wav", ".flac", ".mp3")
            ):
                rank = LEXICON_NAMES.index(base) if base in LEXICON_NAMES else len(LEXICON_NAMES)
                ranks.setdefault((name.count("/"), rank), []).append(name)
    if not ranks:
        return None
    first, *others = ranks[min(ranks)]
    if others:
        raise UsageError(f"{sources.root}: both {first} and {others[0]} could be the lexicon; pass --lexicon FILE")
    return sources.files[first]


def read_lexicon(file: Path, sources: Sources | None = None, *, encoding: str | None = None) -> LexiconText:
    """`sources`, if it is given, keeps account of the file and decides its encoding."""
    try:
        if sources:
            return LexiconText(str(file), sources.read(file, limit=MAX_LEXICON_BYTES))
        return LexiconText(str(file), decode_text(read_bytes(file, limit=MAX_LEXICON_BYTES), encoding=encoding))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def open_lexicon(source: LexiconText | None) -> Lexicon:
    try:
        return Lexicon(parse_lexicon(source.text), file=Path(source.file).name) if source else Lexicon()
    except InputError as error:
        raise InputError(f"{source and source.file}: {error}") from None


def open_rules(source: LexiconText | None) -> SpellingRules | None:
    try:
        if source and len(source.text) > MAX_PROFILE_BYTES:
            raise InputError("it is over the limit of 1 MB; check that it is the right file")
        return SpellingRules(parse_profile(source.text)) if source else None
    except InputError as error:
        raise InputError(f"{source and source.file}: {error}") from None
