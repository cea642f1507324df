"""What transcribers write and nobody says: noises and the names of speakers."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

_NOISES = (
    "laugh chuckl giggl cough sigh breath inhal exhal sniff sneez yawn gasp groan sob cries crying clears? hum "
    "applau clap music noise static silence pause inaudible unintelligible indistinct unclear crosstalk xxx "
    "lach gelächter hust seufz räusper unverständlich beifall musik rire? toux tousse soupir musique bruit "
    "risa ríe tos suspir aplau música ruido riso risate смех сме[её]тся кашель вздох пауза аплодисменты неразборчиво "
    "笑 咳 拍手 掌声 掌聲 웃음 기침 박수"
)
_ENDINGS = "e?s?|t|e?d|[bgmp]?ing|ter|en|se|sos?|os?|dissements|声|聲|い"
_MANNERS = r"(?:all|audience|background|both|deep|he|heavy|long|loud|nervous|she|short|they) "
_NOISE = rf"(?:{_MANNERS})?(?:{_NOISES.replace(' ', '|')})(?:{_ENDINGS})(?: (?:throat|[^\W\d]+ly|[\d:.]+s?))?"
NOISE = rf"(?i:\(\([^()\n]{{0,80}}\)\)|[(（] ?{_NOISE}\.? ?[)）]|\*{_NOISE}\*|\(\?+\))"
"""A noise in round brackets or between stars, and conversation analysis's `((coughs))`."""

_ROLES = (
    "speaker spk spkr interviewer interviewee participant respondent moderator narrator sprecher sprecherin locuteur "
    "locutrice hablante parlante falante говорящий 说话人 說話人 話者 화자"
)
_ROLE = re.compile(rf"(?i:(?:{_ROLES.replace(' ', '|')})(?:[\s_#-]*\d+|[\s_][a-z])?)|[A-Z]{{1,3}}\d{{1,3}}|[QA]")
_NAME = r"[^\W\d_][\w#'-]{0,23}(?:(?<=\b[DM][rRsS])\.)?(?:[ \xa0][\w#'-]{1,24}){0,2}"
_LABEL = re.compile(rf"(?:^[ \xa0\t>]*|(?<=[.?!]\s))({_NAME})[ \xa0\u202f]?(?::(?=\s)|：)(?=\s*\S)", re.MULTILINE)


_TITLE_LINES = 6
# With a screenplay's (V.O.) or (CONT'D).
_NAME_LINE = re.compile(rf"@?({_NAME})(?: \([^()]{{1,20}}\))*")


class Unlabelled(NamedTuple):
    text: str
    dropped: list[str]
    doubtful: list[str]
    """Such as `Anna:`, which may be spoken, and stays in the text."""


def drop_speaker_labels(text: str, known: Callable[[str], bool]) -> Unlabelled:
    """Such as `SPEAKER 1:` at the start of a line or a sentence, or a name on a line of its own.

    `known` tells the words of the lexicon.
    """
    lines, doubtful = text.split("\n"), list[str]()
    names = _name_lines(lines) if len(lines) > 1 else {}
    text, dropped = "\n".join("" if at in names else line for at, line in enumerate(lines)), list(names.values())
    if ":" not in text and "：" not in text:
        return Unlabelled(text, dropped, [])
    shouted = text.isupper()

    def judge(match: re.Match[str]) -> str:
        name = match[1]
        if known(f"{name}:"):
            return match[0]
        if _ROLE.fullmatch(name) or (name.isupper() and not shouted and not known(name)):
            dropped.append(name)
            return ""
        if name.istitle() or name.isupper():
            doubtful.append(name)
        return match[0]

    return Unlabelled(_LABEL.sub(judge, text), dropped, doubtful)


def _name_lines(lines: list[str]) -> dict[int, str]:
    """By position: roles, and names that recur, if such lines open the text and each has speech under it."""
    filled = [(at, line.strip()) for at, line in enumerate(lines) if line.strip()]
    found = {at: match[1] for at, line in filled[:-1] if (match := _NAME_LINE.fullmatch(line))}
    counts, places = Counter(found.values()), [at for at, _ in filled]
    names = {
        at: name
        for at, name in found.items()
        if (len(name) > 3 and _ROLE.fullmatch(name)) or (counts[name] > 1 and (name.istitle() or name.isupper()))
    }
    in_turns = not any(a in names and b in names for a, b in pairwise(places))
    # One line that recurs in a poem is a refrain.
    several = len(set(names.values())) > 1 or all(map(_ROLE.fullmatch, names.values()))
    return names if in_turns and several and not names.keys().isdisjoint(places[:_TITLE_LINES]) else {}
