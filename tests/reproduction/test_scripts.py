import importlib
import shutil

import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.formats.textgrid import read_textgrid
from tests.conftest import ROOT
from tests.recipes.test_group_delay import small_corpus


@pytest.fixture(scope="module")
def script():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "scripts")
        yield importlib.import_module


@pytest.mark.parametrize(
    ("kind", "corpus"), [("emodb", "emodb-phones"), ("czech", "czech"), ("voxangeles", "voxangeles")]
)
def test_published_labels_give_the_references_boundaries(script, shared, tmp_path, kind, corpus):
    assert list(script("convert_corpus").convert(kind, shared / "corpora/as-published" / kind, tmp_path)) == []
    names = [file.relative_to(tmp_path / "references") for file in tmp_path.rglob("*.TextGrid")]
    assert len(names) == 3
    for name in names:
        ours, theirs = (
            read_textgrid(folder / name) for folder in (tmp_path / "references", shared / "references" / kind)
        )
        for level, tier in theirs.tiers.items():
            assert [(s.start, s.label) for s in ours.tiers[level]] == [(s.start, s.label) for s in tier]
        texts = (folder / name.with_suffix(".phones") for folder in (tmp_path / "corpus", shared / "corpora" / corpus))
        assert len({tuple(file.read_text("utf-8").split()) for file in texts}) == 1


def test_emodb_closures_bursts_and_pauses(script):
    marks = ["_t", "!t", "a", "", "k", "t", "!t", "tasp", "b", "!b", "."]
    phones = script("convert_corpus").emodb_phones(list(enumerate(marks)))
    assert phones == [(0, ""), (1, "t"), (2, "a"), (4, "cl"), (6, "t"), (8, "vcl"), (9, "b"), (10, "")]


@given(marks=st.lists(st.sampled_from(["_t", "!t", "t", "d", "tasp", "a", "", "."])))
def test_no_vowel_of_emodb_is_lost_or_moved(script, marks):
    phones = script("convert_corpus").emodb_phones(list(enumerate(marks)))
    assert [time for time, label in phones if label == "a"] == [k for k, mark in enumerate(marks) if mark == "a"]


def test_a_recording_without_labels_is_named(script, shared, tmp_path):
    shutil.copytree(shared / "corpora/as-published/czech", tmp_path / "czech", ignore=lambda *_: ["ph0004.lab"])
    (cause,) = script("convert_corpus").convert("czech", tmp_path / "czech", tmp_path / "out")
    assert "ph0004.lab" in cause


def test_paragraphs_keep_each_phone_on_its_audio(script, tmp_path):
    corpus = small_corpus(tmp_path, 3)
    script("make_paragraphs").make_paragraphs(corpus, tmp_path / "out", tmp_path / "references", sounds=True)

    def last_phone(audio, grid):
        start, end, label, *_ = [phone for phone in read_textgrid(grid).tier("phones") if phone.label][-1]
        return label, soundfile.read(audio)[0][start // 625 : end // 625].tolist()

    joined = last_phone(tmp_path / "out/corpus/000/00000.flac", tmp_path / "out/references/000/00000.TextGrid")
    assert joined == last_phone(corpus / "high/03.flac", tmp_path / "references/high/03.TextGrid")


def test_a_page_is_filled_from_a_run_and_keeps_what_has_no_corpus(script, tmp_path):
    pages, kept = (
        script("make_reproduce_pages"),
        "<!-- table kathleen shanmugam-murthy-table-2 -->\nold\n<!-- end -->\n",
    )
    small_corpus(tmp_path / "given", 3)
    results = pages.Results(tmp_path / "work", {"czech": tmp_path / "given", "kathleen": None}, tmp_path)
    page = pages.fill(f"{kept}Prose.\n<!-- table czech vereecken-table-1 -->\nstale\n<!-- end -->\n", results)
    assert page.startswith(f"{kept}Prose.\n")
    assert "stale" not in page
    assert "- Ours: czech (3 utterances" in page
