"""Korean. ko-pron respells a word as it sounds, and each block of that is a syllable."""

import re
from collections.abc import Iterator
from importlib import import_module

from orchestrator.language.g2p import G2P, from_syllables
from orchestrator.language.tables import table
from orchestrator.language.words import Pronunciation, spelling_key

# In Unicode's order.
_INITIALS = "k,k͈,n,t,t͈,ɾ,m,p,p͈,s,s͈,,tɕ,tɕ͈,tɕʰ,kʰ,tʰ,pʰ,h".split(",")  # noqa: SIM905
_MEDIALS = "a,ɛ,j a,j ɛ,ʌ,e,j ʌ,j e,o,w a,w ɛ,w e,j o,u,w ʌ,w e,ɥ i,j u,ɯ,ɰ i,i".split(",")  # noqa: SIM905
_FINALS = {1: "k̚", 4: "n", 7: "t̚", 8: "l", 16: "m", 17: "p̚", 21: "ŋ"}
_VOICED = table("k>ɡ t>d p>b tɕ>dʑ h>ɦ")
_BEFORE_I = table("s>ɕ s͈>ɕ͈")
_FIRST_BLOCK = 0xAC00


class Korean(G2P):
    name = "ko-pron"

    def __init__(self) -> None:
        self._romanise = import_module("ko_pron").romanise

    def pronounce(self, word: str) -> list[Pronunciation]:
        key = spelling_key(word)
        if not re.fullmatch("[가-힣]+", key):
            return []
        # Where it is no word's start, 의 is mostly said as 이, and as 에 when it means "of".
        weak = key[0] + re.sub("의$", "에", key[1:]).replace("의", "이")
        spellings = [said for own in dict.fromkeys((weak, key)) for said in self._romanise(own, "ph").split("/")]
        return [from_syllables(_syllables(said)) for said in spellings if re.fullmatch("[가-힣]+", said)]


def _syllables(blocks: str) -> Iterator[list[str]]:
    before = None
    for block in blocks:
        initial, rest = divmod(ord(block) - _FIRST_BLOCK, 21 * 28)
        onset, vowel, coda = _INITIALS[initial], _MEDIALS[rest // 28].split(), _FINALS.get(rest % 28, "")
        if before == "l" and onset == "ɾ":
            onset = "l"
        elif before in ("", "n", "l", "m", "ŋ"):
            onset = _VOICED.get(onset, onset)
        if vowel[0] in "ijɥ":
            onset = _BEFORE_I.get(onset, onset)
        if vowel[0] == "j" and ("ɕ" in onset or "ʑ" in onset):
            del vowel[0]
        yield [phone for phone in (onset, *vowel, coda) if phone]
        before = coda
