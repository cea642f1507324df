"""Twenty sentences in each of ten languages. A model wrote them and counted their syllables.

`word/2` gives a word's count, `word/2,3` a choice, and `|` parts words where the script has no spaces. In a language
without counts the spelling tells. The likeliest pronunciation is judged: in Arabic, with case endings but at a pause.
"""

import re
from itertools import accumulate
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.language.speech import pronouncer, syllables, words

NUCLEI = {"cmn": r"\w", "yue": r"\w", "ko": r"\w", "vi": r"\w+", "ru": "(?i)[аеёиоуыэюя]"}
COUNTED = re.compile(r"([^\s|/]+)/(\d(?:,\d)?)")


def judge(language):
    """For each word its spelling, and whether its count is right."""
    speaker = pronouncer(language)
    lines = (Path(__file__).parent / f"sentences/{language}.txt").read_text(encoding="utf-8").splitlines()
    assert len(lines) == 20
    for line in lines:
        found = words(COUNTED.sub(r"\1", line).replace("|", ""), speaker)
        assert [word.text for word in found if not word.pronunciations or word.warning] == []
        counts = [syllables(word.pronunciations[0]) for word in found]
        if language in NUCLEI:
            yield from (
                (w.text, n == len(re.findall(NUCLEI[language], w.text))) for w, n in zip(found, counts, strict=True)
            )
            continue
        # Where our words and the file's are cut differently, the stretch between common cuts is judged.
        given = COUNTED.findall(line)
        ours = dict(zip(accumulate(len(word.text) for word in found), accumulate(counts), strict=True))
        at, reached, allowed, pending = 0, 0, {0}, []
        for text, numbers in given:
            at, allowed = at + len(text), {total + int(n) for total in allowed for n in numbers.split(",")}
            pending.append(text)
            if at in ours:
                yield from ((text, ours[at] - reached in allowed) for text in pending)
                reached, allowed, pending = ours[at], {0}, []
        assert not pending


@pytest.mark.parametrize("language", ["cmn", "yue", "ja", "ko", "th", "vi", "ar", "ru", "hi", "fr"])
def test_no_word_is_unknown_and_nearly_all_have_their_syllables(language):
    verdicts = list(judge(language))
    wrong = [text for text, right in verdicts if not right]
    print(f"{language}: {len(verdicts) - len(wrong)} of {len(verdicts)}", *wrong)
    assert len(wrong) <= 0.05 * len(verdicts)


LEXICON = (
    "henry HH EH1\ni AY1\nthe DH AH0\nfirst F ER1\nfive F AY1 V\none W AH1 N\ntwo T UW1\nm EH1 M\nmeters M IY1 T\n"
    "dr D R\nus AH1 S\nu Y UW1\ns EH1 S\n"
)
TOKENS = st.sampled_from(["Henry", "I", "m", "5", "US", "us", "Dr", "Dr.", "the,", "THE", "'s", "em"])


@given(st.lists(st.lists(TOKENS, max_size=6), max_size=6))
def test_a_word_is_not_said_as_it_was_in_an_earlier_sentence(sentences):
    speaker = pronouncer(None, LEXICON)
    for text in map(" ".join, sentences):
        assert words(text, speaker) == words(text, pronouncer.__wrapped__(None, LEXICON))
