"""Transcribers' marks, which nobody says: a table of conventions, and the user's own patterns."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from orchestrator.language.unspaced import HAN
from orchestrator.language.unspoken import NOISE
from orchestrator.language.words import Token

_L = r"[^\W\d_]"
_PINYIN = "[a-zü:]{1,7}[1-5]"
_KANA = "ぁ-ゖァ-ヺー"
_PAUSE = r"\((?:\.{1,3}|\d{0,2}\.\d{1,2}|-{1,3})\)"
_QUIET = rf"(?<![\w°])°+(?![CF]\b)(?={_L})([^°\n]{{1,200}}?)(?<=[^\d\s])°+"
_LATCHED = rf"(?<={_L})=(?![^\s])|(?<![^\s])=(?={_L})"
_CONVERSATION = re.compile(rf"{_L}::|{_QUIET}|{_LATCHED}|{_PAUSE}|[↑↓⌈⌊]{_L}|(?<!\S)\.hh")
# No convention applies to such a text, and most are like this.
_UNMARKED = re.compile(r"(?:[\sA-Za-z,;!?'\"]|\.(?!h)|-(?![LR]))*+")
_INTERLEAVED = re.compile(rf"(?:\s*[{HAN}]+ {_PINYIN})+\s*")
_RUBY = re.compile(
    rf"[｜|]([^｜|《》\n]{{1,40}})《([{_KANA}]+)》|([{HAN}ヶ]+)(?:《([{_KANA}]+)》|[（(]([{_KANA}]+)[）)])"
    rf"|([{HAN}]儿?)《({_PINYIN})》"
)
_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}


class Convention(NamedTuple):
    pattern: re.Pattern[str]
    replacement: str | Callable[[re.Match[str]], str]
    mark: str = ""
    """It does not hold where this is a letter."""


def _spoken_inside(match: re.Match[str]) -> str:
    is_tag = re.fullmatch(NOISE, f"({match[1]})") or match[1] in ("unk", "sil", "s", "/s", "spn")
    return match[0] if is_tag else match[1]


def _conventions(*rows: tuple[str, str | Callable[[re.Match[str]], str], str]) -> list[Convention]:
    return [Convention(re.compile(pattern), replacement, mark) for pattern, replacement, mark in rows]


_ALWAYS = _conventions(
    # Prosodic breaks, as in the corpora Baker and AISHELL-3.
    (rf"(?:(?<=[{HAN}，。、！？”》])|(?<=[a-zü][1-5])|(?<=[a-z][āáǎàēéěèīíǐìōóǒòūúǔù]))( ?)#[0-4](?!\d)", "", "#"),
    (rf"(?<=[{HAN}])[%$](?!\d)|(?<=[a-zü][1-5]) [%$](?!\S)", "", "%"),
    # The editors' notes of Aozora Bunko, and the brackets of the Penn Treebank.
    ("※?［＃[^］\n]{0,200}］", "", ""),
    (r"(?<!\S)-[LR][RSC]B-(?!\S)", "", ""),
)
# Jefferson (2004). Other texts have these signs too, so they hold only beside one that others do not have.
_IN_CONVERSATION = _conventions(
    (rf"(?<={_L}):+(?={_L})|(?<={_L})::+", "", ":"),
    (_QUIET, r"\1", "°"),
    (r"(?<!\d)°+(?!h+\b)", "", "°"),
    (r"(?<!\d)=+(?!\d)", " ", "="),
    (_PAUSE, " ", ""),
    (r"[↑↓⌈⌉⌊⌋]|\(h+\)", "", ""),
    (r"£(?=\D)([^£\n]{1,200})£", r"\1", ""),
    (r"\[([^\[\]\n]{1,200})\]", _spoken_inside, "["),
    (r">([^<>\n]{1,200})<(?!\w)", r"\1", ""),
    (r"<([^<>\n]{1,200})>", _spoken_inside, ""),
    (r"(?<!\S)(?:[.°]h+|hh+)\.?(?!\S)", "[breath]", ""),
)


class OwnMarks(NamedTuple):
    """Regular expressions."""

    ignored: Sequence[str] = ()
    noises: Sequence[str] = ()


class Ruby(NamedTuple):
    start: int
    end: int
    reading: str


def drop_marks(text: str, own: OwnMarks, letters: str) -> str:
    """The text without its marks, and on as many lines. `letters` are punctuation that is part of the spelling."""
    for pattern in own.ignored:
        text = re.sub(pattern, partial(_on_its_lines, ""), text)
    for pattern in own.noises:
        text = re.sub(pattern, partial(_on_its_lines, " {{{}}} "), text)
    if _UNMARKED.fullmatch(text):
        return text
    if _INTERLEAVED.fullmatch(text):
        text = re.sub(rf"[^\S\n]*([{HAN}]+) ({_PINYIN})", r"\1《\2》", text)
    for marks, replacement, mark in (*_ALWAYS, *(_IN_CONVERSATION if _CONVERSATION.search(text) else ())):
        if not mark or mark not in letters:
            text = marks.sub(replacement, text)
    return text


def _on_its_lines(form: str, match: re.Match[str]) -> str:
    label = " ".join(re.sub("[{}]", "", match[0]).split())[:78] or "noise"
    return match[0] and form.format(label) + "\n" * match[0].count("\n")


def take_ruby(text: str) -> tuple[str, list[Ruby]]:
    """The text without the readings that follow its Chinese characters, and those with their places in it."""
    rubies, dropped = [], 0

    def taken(match: re.Match[str]) -> str:
        nonlocal dropped
        base, reading = filter(None, match.groups())
        rubies.append(Ruby(match.start() - dropped, match.start() - dropped + len(base), reading))
        dropped += len(match[0]) - len(base)
        return base

    return text if text.isascii() else _RUBY.sub(taken, text), rubies


def with_ruby(tokens: Iterable[Token], text: str, rubies: Sequence[Ruby]) -> list[Token]:
    """The tokens of the text, with their readings. Those that share one become one token."""
    owner = {at: ruby for ruby in rubies for at in range(ruby.start, ruby.end)}
    groups: list[tuple[int, list[Token]]] = []
    reached = 0
    for token in tokens:
        start = max(text.find(token.text, reached), reached)
        if start == reached and start in owner and owner[start].start < start:
            groups[-1][1].append(token)
        else:
            groups.append((start, [token]))
        reached = start + len(token.text)
    joined = []
    for start, own in groups:
        word = "".join(token.text for token in own)
        parts = [
            text[at] if (ruby := owner.get(at)) is None else ruby.reading * (at == ruby.start)
            for at in range(start, min(start + len(word), len(text)))
        ]
        read = any(at in owner for at in range(start, start + len(word)))
        # With nothing to mark where it starts, a reading may be that of the last words alone.
        heads = [word[:cut] + "".join(parts) for cut in accumulate(len(token.text) for token in own[:-1])]
        joined.append(Token(word, own[-1].punctuation, _readings(parts, heads) if read else ()))
    return joined


def _readings(parts: Sequence[str], others: Sequence[str]) -> tuple[str, ...]:
    """Katakana is read as it stands, so that は is no particle. おう and えい are mostly long vowels."""
    if any(part[-1:].isdigit() for part in parts):
        return (" ".join(filter(None, parts)),)
    kana = "".join(parts).translate(_KATAKANA)
    long = re.sub(
        "(?<=[オコゴソゾトドノホボポモヨョロウクグスズツヌフブプムユュル])ウ|(?<=[エケゲセゼテデネヘベペメレ])イ",
        "ー",
        kana,
    )
    return tuple(dict.fromkeys((long, kana, *others)))
