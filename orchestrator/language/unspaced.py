"""Finding the words in scripts that put no spaces between them."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import pairwise

from orchestrator.language.icu import break_words
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.orthography import usual_form
from orchestrator.language.words import Token, is_spoken, is_tag

HAN = "\u3005\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_KANA = "\u3041-\u30fa\u30fc-\u30ff\uff66-\uff9f"
# Thai, Lao, Burmese and Khmer, without their digits.
_ABUGIDAS = "\u0e01-\u0e3a\u0e40-\u0e4e\u0e81-\u0ecf\u0edc-\u0edf\u1000-\u103f\u1780-\u17d3"
UNSPACED = re.compile(f"([{HAN}{_KANA}{_ABUGIDAS}]+)")
SYLLABARIES = re.compile(f"[{HAN}{_KANA}\u1200-\u137f\u13a0-\u13ff\u1400-\u167f\uab70-\uabbf]")
"""With Ethiopic, Cherokee and Canadian syllabics."""
# Between spaces that are no further apart than this on average, the writer has marked the words.
_LONGEST_MEAN_WORD = 3.5
_MOST_COMPOUNDS = 0.35
_LONGEST_ENTRY, _MOST_PIECES, _MOST_SLIPS = 30, 4, 8


def split_unspaced(tokens: list[Token], lexicon: Lexicon, split: Callable[[str], list[str]] | None) -> list[Token]:
    """With each run of such a script cut into words: by the language's `split`, else by the lexicon, else by ICU."""
    runs = [token for token in tokens if not token.text.isascii() and UNSPACED.search(token.text)]
    if not runs:
        return tokens
    words: list[Token] = []
    for text, punctuation, _ in tokens:
        if not UNSPACED.search(text) or is_tag(text) or text in lexicon:
            words.append(Token(text, punctuation))
            continue
        if split:
            pieces = list(join_entries(split(usual_form(text)), lexicon))
        else:
            pieces = by_script(usual_form(text), lambda run: _by_lexicon(run, lexicon))
        for piece in _as_typed(pieces, text):
            if any(map(is_spoken, piece)) or not words:
                words.append(Token(piece))
            else:
                words[-1] = Token(words[-1].text, words[-1].punctuation + piece)
        words[-1] = Token(words[-1].text, words[-1].punctuation + punctuation)
    return tokens if _has_spaced_words(tokens, runs, len(words) - len(tokens)) else words


def _as_typed(pieces: list[str], text: str) -> list[str]:
    """The text, cut where its usual form has been cut into `pieces`."""
    if "".join(pieces) == text:
        return pieces
    edges = [0]
    for piece in pieces[:-1]:
        ends = range(min(edges[-1] + len(piece) + _MOST_SLIPS, len(text)), edges[-1], -1)
        edges.append(next((end for end in ends if usual_form(text[edges[-1] : end]) == piece), edges[-1] + len(piece)))
    return [text[start:end] for start, end in pairwise([*edges, len(text)]) if text[start:end]]


def by_script(text: str, split: Callable[[str], list[str]]) -> list[str]:
    """`split` cuts the unspaced runs. Numbers and foreign words between them stay whole."""
    parts = UNSPACED.split(text)
    return [piece for place, part in enumerate(parts) for piece in (split(part) if place % 2 else [part]) if piece]


def fewest_entries(run: str, lexicon: Lexicon) -> list[str]:
    """The run as few of the lexicon's words as cover most of it, and the stretches between them."""
    # For each length of prefix: the characters not covered, the words, and where the last piece starts.
    best = [(0, 0, 0)]
    for end in range(1, len(run) + 1):
        choices = [(best[-1][0] + 1, best[-1][1], end - 1)]
        if end == len(run) or unicodedata.category(run[end])[0] != "M":
            starts = range(max(0, end - min(lexicon.longest, _LONGEST_ENTRY)), end)
            choices += [(best[at][0], best[at][1] + 1, at) for at in starts if run[at:end] in lexicon]
        best.append(min(choices))
    pieces, end, gap = list[str](), len(run), False
    while end:
        piece, end = run[best[end][2] : end], best[end][2]
        unknown = piece not in lexicon
        pieces.append(piece + pieces.pop() if gap and unknown else piece)
        gap = unknown
    return pieces[::-1]


def _by_lexicon(run: str, lexicon: Lexicon) -> list[str]:
    pieces = fewest_entries(run, lexicon)
    return [word for piece in pieces for word in ([piece] if piece in lexicon else break_words(piece))]


def _has_spaced_words(tokens: Sequence[Token], runs: Sequence[Token], cuts: int) -> bool:
    # Many writers put spaces around numbers and foreign words, and nowhere else.
    spaced = any(not a.punctuation and UNSPACED.search(a.text) and UNSPACED.search(b.text) for a, b in pairwise(tokens))
    # These scripts have spaces between phrases too, and some phrases are as short as a word.
    if re.search(f"[{_ABUGIDAS}]", runs[0].text):
        return spaced and cuts <= _MOST_COMPOUNDS * len(runs)
    return spaced and sum(len(token.text) for token in runs) <= _LONGEST_MEAN_WORD * len(runs)


def join_entries(pieces: Sequence[str], lexicon: Container[str]) -> Iterator[str]:
    """Neighbours that are one word in the lexicon become one."""
    at = 0
    while at < len(pieces):
        ends = range(min(len(pieces), at + _MOST_PIECES), at + 1, -1)
        end = next((end for end in ends if "".join(pieces[at:end]) in lexicon), at + 1)
        yield "".join(pieces[at:end])
        at = end
