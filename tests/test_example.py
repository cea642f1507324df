import runpy

import numpy as np
import soundfile

from orchestrator.core.timing import TICKS_PER_SAMPLE
from orchestrator.formats.textgrid import read_textgrid
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"


def test_the_example_is_small_and_its_references_fit_it():
    assert sum(path.stat().st_size for path in (EXAMPLES / "corpus").rglob("*.*")) < 3_000_000
    lexicon = {word: rest for word, *rest in map(str.split, (EXAMPLES / "corpus/lexicon.txt").read_text().splitlines())}
    recordings = sorted((EXAMPLES / "corpus").glob("*/*.flac"))
    assert len(recordings) == 52
    for audio in recordings:
        truth = read_textgrid(EXAMPLES / "references" / audio.parent.name / f"{audio.stem}.TextGrid")
        words = audio.with_suffix(".txt").read_text().rstrip(".\n").split()
        assert truth.duration == soundfile.info(audio).frames * TICKS_PER_SAMPLE
        assert [s.label for s in truth.tiers["words"] if s.label] == words
        spoken = [s.label for s in truth.tiers["phones"] if s.label and not s.label.endswith("_cl")]
        assert spoken == [phone for word in words for phone in lexicon[word.lower()]]


def test_the_script_makes_the_example(tmp_path):
    runpy.run_path(str(ROOT / "scripts/make_example.py"))["make_example"](tmp_path, sentences=1)
    for name in ("corpus/lexicon.txt", "corpus/low/01.txt", "references/low/01.TextGrid"):
        assert (tmp_path / name).read_text() == (EXAMPLES / name).read_text()
    made, kept = (soundfile.read(folder / "corpus/low/01.flac", dtype="int16")[0] for folder in (tmp_path, EXAMPLES))
    assert np.abs(made - kept).max() <= 1
