"""The Baker corpus's list, which has a line of pinyin under each line of characters."""

import re
from itertools import pairwise

from orchestrator.formats.columns import Prompt

_PINYIN_LINE = re.compile(r"\s+(?:[a-zü:]{1,7}[1-5]\s*)+")
_CHARACTER = re.compile("[\u3007\u3400-\u9fff]")


def has_pinyin_lines(text: str) -> bool:
    lines = [line for line in text[:4096].split("\n") if line.strip()]
    return any(_CHARACTER.search(upper) and _PINYIN_LINE.fullmatch(lower) for upper, lower in pairwise(lines))


def parse_with_pinyin(text: str) -> list[Prompt]:
    """Each character gets its syllable as ruby, as in 很《hen2》, if there is one for each."""
    prompts: list[Prompt] = []
    for number, line in enumerate(text.split("\n"), 1):
        if prompts and line[:1].isspace() and line.strip():
            prompts[-1] = prompts[-1]._replace(text=_with_ruby(prompts[-1].text, line.split()))
        elif fields := line.split(maxsplit=1):
            prompts.append(Prompt(number, fields[0], "".join(fields[1:]).strip()))
    return prompts


def _with_ruby(text: str, syllables: list[str]) -> str:
    marked, reached = "", 0
    for syllable in syllables:
        if not (found := _CHARACTER.search(text, reached)) or not _PINYIN_LINE.fullmatch(f" {syllable}"):
            return text
        # A fused 儿 has no syllable of its own.
        end = found.end() + (text.startswith("儿", found.end()) and syllable[-2] == "r" and syllable[:-1] != "er")
        marked, reached = f"{marked}{text[reached:end]}《{syllable}》", end
    return text if _CHARACTER.search(text, reached) else marked + text[reached:]
