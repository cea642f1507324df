"""What transcribers write and nobody says: noises and the names of speakers."""

import re
from collections.abc import Callable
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
NOISE = rf"(?i:\(\([^()\n]{{0,80}}\)\)|[(（] ?{_NOISE}\.? ?[)）]|\*{_NOISE}\*|\(\?+\)|\(\d*\.\d*\))"
"""A noise in round brackets or between stars, and conversation analysis's `((coughs))` and `(0.5)`."""

_ROLES = (
    "speaker spk spkr interviewer interviewee participant respondent moderator narrator sprecher sprecherin locuteur "
    "locutrice hablante parlante falante говорящий 说话人 說話人 話者 화자"
)
_ROLE = re.compile(rf"(?i:(?:{_ROLES.replace(' ', '|')})(?:[\s_#-]*\d+|[\s_][a-z])?)|[A-Z]{{1,3}}\d{{1,3}}|[QA]")
_NAME = r"[^\W\d_][\w#'-]{0,23}(?:(?<=\b[DM][rRsS])\.)?(?:[ \xa0][\w#'-]{1,24}){0,2}"
_LABEL = re.compile(rf"(?:^[ \xa0\t>]*|(?<=[.?!]\s))({_NAME})[ \xa0\u202f]?(?::(?=\s)|：)(?=\s*\S)", re.MULTILINE)


class Unlabelled(NamedTuple):
    text: str
    dropped: list[str]
    doubtful: list[str]
    """Such as `Anna:`, which may be spoken, and stays in the text."""


def drop_speaker_labels(text: str, known: Callable[[str], bool]) -> Unlabelled:
    """Such as `SPEAKER 1:` at the start of a line or a sentence. `known` tells the words of the lexicon."""
    if ":" not in text and "：" not in text:
        return Unlabelled(text, [], [])
    dropped: list[str] = []
    doubtful: list[str] = []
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
