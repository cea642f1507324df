"""One text beside many recordings."""

import json
import random
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.found.books import clean_book
from tests.corpora import write
from tests.phrasing.test_long_recordings import EXAMPLES, HIGH, LOW, run, text_of, tiers
from tests.speech import with_pauses


@pytest.mark.parametrize(
    ("printed", "read"),
    [
        ("a noisy\n\n- 12 -\n\nboy", "a noisy\n\n\nboy"),
        ("out-\nside[3] of 12 rocks.¹", "outside of 12 rocks."),
        ("well-known and well-\nknown in Anglo-\nSaxon", "well-known and well-known in Anglo-Saxon"),
        ("10 m² of it", "10 m² of it"),
    ],
)
def test_what_nobody_reads_aloud(printed, read):
    assert clean_book(printed)[0] == read


@given(st.text("abc -\n12[]*."))
def test_cleaning_loses_no_letter(text):
    assert [c for c in clean_book(text)[0] if c.isalpha()] == [c for c in text if c.isalpha()]


def test_each_recording_finds_its_passage(tmp_path):
    shuffler, words = random.Random(0), [w.text for u in LOW for w in u.words]
    fill = [" ".join(shuffler.choices(words, k=1500)) + "." for _ in range(3)]
    chapters = {"a": LOW[:8], "b": LOW[8:16], "stray": HIGH[-8:]}
    book = "\n\n".join([fill[0], text_of(chapters["b"]), "17", fill[1], text_of(chapters["a"]), fill[2]])
    corpus, out = tmp_path / "corpus", tmp_path / "out"
    write(corpus, {f"{name}.wav": with_pauses(own)[0] for name, own in chapters.items()} | {"book.txt": book})
    shutil.copy(EXAMPLES / "corpus/lexicon.txt", corpus)
    assert run("align", corpus, "-o", out) == 3
    for name in "ab":
        assert [w.label for w in tiers(out, name)["words"] if w.label] == [
            w.text for u in chapters[name] for w in u.words
        ]
        assert (out / f"passages/{name}.txt").read_text().strip() == text_of(chapters[name])
    record = json.loads((out / "run.json").read_text())
    assert [(s["file"], "reads no passage" in s["cause"]) for s in record["skipped"]] == [("stray.wav", True)]
    assert any("1,500 words from" in warning and "page numbers (1)" in warning for warning in record["warnings"])
