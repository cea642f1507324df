"""Segment `kathleen` as it is and with its numbers as digits, and compare the words' times.

python scripts/measure_numbers.py ../shared/corpora/kathleen WORK [--language en-us] [--jobs N]
"""

import argparse
import re
import shutil
from pathlib import Path

from orchestrator import Settings, segment
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.formats.textgrid import parse_textgrid
from orchestrator.language import icu
from orchestrator.language.words import split_words

LIMIT = 50 * TICKS_PER_MS
SIGNS = {"dollar": "$", "dollars": "$", "pounds": "£"}
_Span = tuple[int, int]


def notations() -> dict[str, str]:
    """Digits for each way to spell a number."""
    found: dict[str, str] = {}
    for number in (*range(2000), *range(2000, 100_000, 1000)):
        suffix = {1: "st", 2: "nd", 3: "rd"}.get(number % 10 * (number % 100 // 10 != 1), "th")
        forms = dict.fromkeys(icu.cardinals("en", number), f"{number:,}")
        forms |= {f"{text} {name}": sign + forms[text] for text in forms for name, sign in SIGNS.items()}
        forms |= {text.replace("one ", "a ", 1): forms[text] for text in forms if re.match("one (hun|thou)", text)}
        forms |= dict.fromkeys(icu.ordinals("en", number), f"{number}{suffix}")
        found |= {icu.spell("en", number, "numbering-year"): str(number)} | forms
    return {text.replace("-", " "): digits for text, digits in found.items()}


def rewrite(text: str, digits: dict[str, str]) -> tuple[str, list[int]]:
    """The text with digits, and for each of its words how many it stands for."""
    tokens, words, counts = split_words(text, lambda _: False), [], []
    while tokens:
        for count in range(min(len(tokens), 8), 0, -1):
            spelled = " ".join(token.text.lower() + token.punctuation for token in tokens[: count - 1])
            if number := digits.get(f"{spelled} {tokens[count - 1].text.lower()}".strip().replace("-", " ")):
                break
        words.append((number or tokens[0].text) + tokens[count - 1].punctuation)
        counts.append(count if number else 0)
        del tokens[:count]
    return " ".join(words), counts


def spans(file: Path) -> list[_Span]:
    return [(word.start, word.end) for word in parse_textgrid(file.read_text()).tiers["words"] if word.label]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--language")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    copy, digits = arguments.work / "digits", notations()
    shutil.copytree(arguments.corpus, copy, dirs_exist_ok=True, copy_function=shutil.copyfile)
    rows = dict(line.split("|") for line in (arguments.corpus / "metadata.csv").read_text().splitlines())
    changed = {name: found for name, text in rows.items() if any((found := rewrite(text, digits))[1])}
    rows |= {name: text for name, (text, _) in changed.items()}
    (copy / "metadata.csv").write_text("".join(f"{name}|{text}\n" for name, text in rows.items()))
    settings = Settings.model_validate(
        {"engine": "embedded", "jobs": arguments.jobs, "corpus": {"language": arguments.language}}
    )
    grids = [
        {name.rpartition("/")[2]: file for name, file in segment(corpus, out, settings=settings).textgrids.items()}
        for corpus, out in ((arguments.corpus, arguments.work / "spelled-out"), (copy, arguments.work / "digits-out"))
    ]
    agreed: dict[str, list[bool]] = {"numbers": [], "other words of their sentences": []}
    for name, (text, counts) in changed.items():
        spelled, written = (spans(own[name]) for own in grids)
        for word, (start, end), count in zip(text.split(), written, counts, strict=True):
            own, spelled = spelled[: count or 1], spelled[count or 1 :]
            same = max(abs(start - own[0][0]), abs(end - own[-1][1])) <= LIMIT
            agreed["numbers" if count else "other words of their sentences"].append(same)
            if count and not same:
                print(f"differs: {word} in {name}")
    for title, own_agreed in agreed.items():
        print(f"{title}: {sum(own_agreed)} of {len(own_agreed)} start and end within 50 ms")


if __name__ == "__main__":
    main()
