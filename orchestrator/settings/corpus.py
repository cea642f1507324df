"""How the user's files are read."""

import re
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from orchestrator.settings.sections import Section

PATH_SETTINGS = ("lexicon", "rules", "phone_classes", "reference", "corrections")


class CorpusSettings(Section):
    lexicon: Path | None = None
    """The pronunciation lexicon. By default lexicon.txt, timitdic.txt or the one *.dict in the corpus."""
    language: str | None = Field(default=None, pattern=r"^[A-Za-z][A-Za-z0-9_-]{1,39}$")
    """A language code such as "de" or "zh", for the words that the lexicon lacks, or for all of them."""
    letters: bool = False
    """Take each word's letters as its phones, for a language with no lexicon and no espeak-ng voice."""
    rules: Path | None = None
    """A table from letters and groups of letters to phones, for such a language."""
    ignore: tuple[str, ...] = ()
    """Regular expressions for marks in the transcripts that are not spoken."""
    noise_marks: tuple[str, ...] = ()
    """Regular expressions for marks that stand for a noise, or for speech that is not written out."""
    word_marks: str = Field(default="", pattern=r"^\S{0,40}$")
    """Punctuation and digits that are letters in your spelling, such as ":?7"."""
    transcripts: Literal["auto", "words", "phones"] = "auto"
    """Which to use where a recording has both. "auto" takes .phones before words, and words before TIMIT's .phn."""
    text: str | None = None
    """The transcript in words, where the corpus is one audio file."""
    transcribe: str | None = Field(default=None, min_length=1)
    """The Whisper model for recordings with no transcript: a folder, or a name on the Hugging Face hub to download."""
    tiers: tuple[str, ...] = ()
    """The tiers of TextGrids and ELAN files that are speech. Names may hold * and ?. By default they are detected."""
    channels: Literal["auto", "mix", "split"] = "auto"
    """Whether each speaker is aligned on a channel of their own. "split" deals channels out in the order of tiers."""
    track: int | None = Field(default=None, ge=1)
    """The sound track of a video, from 1. By default the one tagged with the language, or else the default one."""
    speech_channel: int | None = Field(default=None, ge=1)
    """The channel with the speech, from 1. By default the centre of surround sound, or else the mix."""
    encoding: str | None = None
    """The code page of text files that are not Unicode, such as "cp1252"."""
    phone_classes: Path | None = None
    """A file that gives phones other classes than the built-in ones."""
    reference: Path | None = None
    """For `segment`: a folder of corrected files, which are kept and teach it where to put the others' boundaries."""
    corrections: Path | None = None
    """The folder of the corrections that `review` makes. By default `corrections` in the result folder."""

    @field_validator("ignore", "noise_marks")
    @classmethod
    def _regular_expressions(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        for pattern in patterns:
            try:
                re.compile(pattern)
            except re.error as error:
                raise ValueError(f"{pattern!r} is no regular expression ({error}); put \\ before signs") from None
        return patterns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a known encoding; try cp1252, cp1251 or shift_jis") from None
        return name
