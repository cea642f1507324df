"""Reading CHAT, the format of TalkBank and CHILDES. Errors give the cause without the file's name.

Its libraries drop the repeats and false starts that a linguist would not count, and an aligner needs all that was said.
"""

import re
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_MS

# The old form names the media file before the times.
_BULLET = re.compile(r'•(?:%(?:snd|mov):"[^"\n]*"_)?(\d{1,10})_(\d{1,10})-?•')
_MAIN_LINE = re.compile(r"\*([^\s:]{1,40}):(.*)", re.DOTALL)
_CODES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(<[^<>]*>|\S+) \[x (\d{1,2})\]", lambda match: " ".join([match[1]] * int(match[2]))),
        (r"\[[^\[\]]*\]|•[^•]*•", " "),
        (r"\((?:\.{1,3}|[\d:]*\.\d*)\)", " "),
        # The special terminators and links, such as +... and +<.
        (r'(?<!\S)\+["/.!^<,+≈≋]*\?', "?"),
        (r'(?<!\S)\+["/.!]*\.', "."),
        (r"(?<!\S)\+\S*|&\*\S+|&[{}]\S+", " "),
        (r"[<>⌈⌉⌊⌋]\d?|[↑↓⇗↗→↘⇘∞≈≋≡∆∇°◉▁▔☺♋⁇∬∮§⁎∾∙^≠ˈˌ]", ""),
        # Words and parts of words that were not said.
        (r"(?<!\S)0\S*|\([^()\s]*\)|↫[^↫]*↫|[@$][\w:$@-]*", ""),
        (r"&=([^\s:]+)\S*", r"[\1]"),
        (r"(?<!\S)(?:xxx?|yyy?|www)(?!\w)", "[xxx]"),
        (r"&\+(\S+)", r"\1-"),
        (r"&[-~]?|(?<=\w):+", ""),
        (r"(?<=\w)\+(?=\w)", "-"),
        (r"(?<=\w)_(?=\w)", " "),
        ("[‡„]", ","),
        (r"\s+(?=[.,?!])", ""),
    )
]


class ChatLine(NamedTuple):
    speaker: str
    text: str
    """What is said, without codes. Noises are in square brackets."""
    span: tuple[int, int] | None


def parse_chat(text: str) -> list[ChatLine]:
    """The main lines in their order. One with several times is divided at each."""
    lines, number = list[ChatLine](), 1
    for entry in re.split(r"\n(?=[@*%])", text):
        if match := _MAIN_LINE.fullmatch(entry):
            *timed, rest = _BULLET.split(match[2])
            for words, start, end in zip(timed[::3], timed[1::3], timed[2::3], strict=True):
                if int(end) < int(start):
                    raise InputError(f"line {number}: it ends before it starts; correct its times")
                lines.append(ChatLine(match[1], _spoken(words), (int(start) * TICKS_PER_MS, int(end) * TICKS_PER_MS)))
            lines.append(ChatLine(match[1], _spoken(rest), None))
        elif entry.startswith("*"):
            raise InputError(f"line {number} is not of the form `*CHI:<TAB>words .`; correct it")
        elif (old := _BULLET.search(entry)) and entry.startswith(("%snd", "%mov")) and lines:
            lines[-1] = lines[-1]._replace(span=(int(old[1]) * TICKS_PER_MS, int(old[2]) * TICKS_PER_MS))
        number += entry.count("\n") + 1
    if not lines:
        raise InputError("it has no line such as `*CHI:<TAB>words .`; save it from CLAN as CHAT")
    return [line for line in lines if any(map(str.isalnum, line.text))]


def _spoken(text: str) -> str:
    text = " ".join(text.split())
    for pattern, replacement in _CODES:
        text = pattern.sub(replacement, text)
    return " ".join(text.split())
