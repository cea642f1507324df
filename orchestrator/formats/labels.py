"""Label files with one segment to a line: HTK, HTS, Festival's xlabel and NIST's CTM."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

import numpy as np

from orchestrator.core.arrays import Positions
from orchestrator.core.segmentation import Tier
from orchestrator.formats.textgrid import format_seconds

# HTK takes a bare token for a time if it begins like a number, and has meanings of its own for "." and "///".
_NEEDS_QUOTES = re.compile(r"""^[-+.\d/#]|[\s"'\\]""")
# An MLF's pattern has no escapes, so what it cannot hold becomes the wildcard for one character.
_NOT_IN_PATTERN = re.compile(r'[\x00-\x1f"*]')
_NOT_IN_CTM = re.compile(r"[^A-Za-z0-9_-]")
_SPACE = re.compile(r"\s+")
_LONGEST_HTK_LABEL = 250
HTS_FRAME = 50_000


def format_lab(tier: Tier) -> str:
    """An HTK label file. Silence is `sil`."""
    return "".join(f"{s.start} {s.end} {_htk_string(s.label or 'sil')}\n" for s in tier)


def format_mlf(tiers: Iterable[tuple[str, Tier]]) -> str:
    """An HTK master label file with an entry for each (name, tier)."""
    return "#!MLF!#\n" + "".join(f'"{_pattern(name)}"\n{format_lab(tier)}.\n' for name, tier in tiers)


def format_hts(tier: Tier) -> str:
    """HTS mono labels on the 5 ms grid, each fit to name a model. Silence is `sil` at the ends and `pau` between."""
    lines, edges = [], (HTS_FRAME * grid_frames([0, *(s.end for s in tier)], least=1)).tolist()
    for position, segment in enumerate(tier):
        label = _one_token(segment.label) or ("sil" if position in (0, len(tier) - 1) else "pau")
        lines.append(f"{edges[position]:10d} {edges[position + 1]:10d} {_htk_string(label)}\n")
    return "".join(lines)


def grid_frames(edges: Sequence[int], *, least: int) -> Positions:
    """The nearest edges in frames of 5 ms, from 0, that leave each segment `least` frames. Neighbours lend them."""
    from scipy.optimize import isotonic_regression  # Slow to load.

    needed = least * np.arange(len(edges))
    spare = np.array(edges) / HTS_FRAME - needed
    frames = np.clip(np.rint(isotonic_regression(spare).x), 0, total := max(round(spare[-1]), 0)).astype(np.int64)
    frames[0], frames[-1] = 0, total
    return frames + needed


def format_xlabel(tier: Tier) -> str:
    """End times, as Festival, Festvox and WaveSurfer read them. Silence is `pau`."""
    lines = (f"{format_seconds(s.end)} 125 {_one_token(s.label).replace(';', '_') or 'pau'}\n" for s in tier)
    return "separator ;\nnfields 1\n#\n" + "".join(lines)


def format_ctm(tiers: Iterable[tuple[str, Tier]]) -> str:
    """Name, channel, start, duration and label, sorted as sclite needs. Silence is left out."""
    lines = []
    for key, tier in sorted(tiers):
        for segment in tier:
            if label := _one_token(segment.label):
                start, duration = format_seconds(segment.start), format_seconds(segment.end - segment.start)
                lines.append(f"{key} 1 {start} {duration} {label}\n")
    return "".join(lines)


def ctm_names(names: Collection[str]) -> dict[str, str]:
    """For each name, a distinct one of the characters that NIST's validator allows. One that passes is kept."""
    found = {name: name for name in names if not _NOT_IN_CTM.search(name)}
    taken = set(found)
    for name in sorted(set(names) - taken):
        key = _NOT_IN_CTM.sub(lambda m: f"u{ord(m[0]):04X}" if m[0] > "~" else "_", unicodedata.normalize("NFC", name))
        while key in taken:
            key += "_"
        found[name] = key
        taken.add(key)
    return found


def _pattern(name: str) -> str:
    # After a plain "*/", HTK compares only the last part of a path, so a name with a folder would never be found.
    return f"{'**' if '/' in name else '*'}/{_NOT_IN_PATTERN.sub('?', name)}.lab"


def _one_token(label: str) -> str:
    return _SPACE.sub("_", label.strip())


@lru_cache(maxsize=8192)
def _htk_string(label: str) -> str:
    label = _SPACE.sub(" ", label).encode()[:_LONGEST_HTK_LABEL].decode(errors="ignore")
    if not _NEEDS_QUOTES.search(label):
        return label
    return '"' + label.replace("\\", "\\\\").replace('"', '\\"') + '"'
