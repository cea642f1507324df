import json
import shutil
import xml.etree.ElementTree as ET

import pytest

from orchestrator.cli import main
from orchestrator.reproduction import hoffmann_pfister, select
from orchestrator.reproduction.material import read_material
from orchestrator.reproduction.records import Finding, Line, Plot, Row, Sample, Table
from orchestrator.reproduction.rendering import render_table
from orchestrator.settings.root import Settings
from tests.corpora import encode, write
from tests.recipes.test_group_delay import small_corpus

PHN = "0 2000 h#\n2000 4000 hv\n4000 6000 ux\n6000 8000 dx\n8000 10000 ax-h\n10000 12000 tcl\n12000 16000 h#\n"
SENTENCE = {"wav": encode(format="NIST"), "phn": PHN, "txt": "0 16000 Hooted.\n", "wrd": "2000 12000 hooted\n"}
TEST_SENTENCES = ["test/dr1/faks0/si943", "test/dr1/faks0/sx43", "test/dr8/mpam0/sx19"]


def ldc_tree(root, case=str.lower):
    names = [*TEST_SENTENCES, "test/dr1/faks0/sa1", "test/dr8/mpam0/sa2", "train/dr1/fcjf0/si648"]
    files = {f"{name}.{suffix}": content for name in names for suffix, content in SENTENCE.items()}
    files |= {"doc/timitdic.txt": "; words\nhooted  /hh uw1 t ix d/\n", "doc/prompts.txt": "Hooted. (sa1)\n"}
    files |= {"readme.doc": "TIMIT\n", "train/dr1/fcjf0/sx37.wav": b"damaged"}
    return write(root / case("timit"), {case(name): content for name, content in files.items()})


def reproduce(corpus, output, *options, engine="embedded"):
    return main(["reproduce", str(corpus), "-o", str(output), "--engine", engine, "--jobs", "1", *map(str, options)])


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(hoffmann_pfister, "_PASSES", 4)


@pytest.mark.parametrize("case", [str.lower, str.upper])
@pytest.mark.parametrize("start", ["..", ".", "test"])
def test_the_ldc_tree_gives_the_test_sentences_without_sa(tmp_path, case, start):
    material = read_material(ldc_tree(tmp_path, case) / case(start), None, Settings())
    names = [utterance.name for utterance in material.corpus.utterances]
    assert [name.lower().split("/")[-3:] for name in names] == [name.split("/")[1:] for name in TEST_SENTENCES]
    assert list(material.references) == names
    assert material.name == "TIMIT's test set"
    assert not material.corpus.skipped


def test_timit_is_mapped_to_the_phones_of_its_lexicon(tmp_path):
    material = read_material(ldc_tree(tmp_path), None, Settings())
    phones = material.references[TEST_SENTENCES[0]].tiers["phones"]
    assert [segment.label for segment in phones] == ["", "hh", "uw", "d", "ax", "cl", ""]
    assert phones[1][:2] == (1_250_000, 2_500_000)
    assert material.corpus.utterances[0].words[0].pronunciations[0].phones == ("hh", "uw", "t", "ix", "d")


def test_a_damaged_test_sentence_is_named(tmp_path):
    root = write(ldc_tree(tmp_path), {"test/dr1/faks0/sx43.wav": b"damaged"})
    corpus = read_material(root, None, Settings()).corpus
    assert len(corpus.utterances) == 2
    assert "test/dr1/faks0/sx43.wav" in [skip.file for skip in corpus.skipped]


def test_the_free_sample_is_taken_whole(shared):
    material = read_material(shared / "corpora/timit-original", None, Settings())
    assert (len(material.corpus.utterances), len(material.references), material.corpus.skipped) == (160, 160, ())


def test_a_name_selects_a_table_or_a_paper():
    assert [e.part for e in select(["hoffmann-pfister"])] == ["table-1", "table-2", "table-3"]
    assert [e.name for e in select(["hoffmann-pfister-table-2"] * 2)] == ["hoffmann-pfister-table-2"]
    assert {e.paper for e in select([])} >= {"hoffmann-pfister", "shanmugam-murthy"}


def test_markdown_json_and_svg_hold_the_same_figures():
    table = Table(
        title="A table",
        measure="Per cent.",
        published_on="theirs",
        sample=Sample("<b>*ours*", 1200, 1, 2.5),
        heading="Method",
        columns=("x", "y", "z"),
        rows=(Row("a|b", (1.234, None, 3), (2, 4)),),
        findings=(Finding("It rises.", False, "-1"),),
        plot=Plot("<ms>", "share", (Line("a", ((1, 2), (3, 4))), Line("a", ((1, 3), (3, 5)), published=True))),
    )
    files = dict(render_table(table, {"engine": "htk", "source": "a paper"}))
    text, record = files["table.md"].decode(), json.loads(files["table.json"])
    assert r"| a\|b | 1.23 (2.00) | - (4.00) | 3.00 |" in text
    assert r"\<b\>\*ours\* (1,200 utterances, 1 speaker, 2.5 minutes), htk engine" in text
    assert "| It rises. | **no** | -1 |" in text
    assert record["rows"] == [{"label": "a|b", "ours": [1.234, None, 3], "published": [2, 4, None]}]
    assert (record["format_version"], record["source"], record["findings"][0]["holds"]) == (1, "a paper", False)
    assert record["plot"]["lines"][1] == {"name": "a", "points": [[1, 3], [3, 5]], "published": True}
    assert {"<ms>", "a (published)"} < {node.text for node in ET.fromstring(files["figure.svg"]).iter()}


def test_every_row_is_computed_and_a_second_run_computes_nothing(tmp_path, quick, capsys):
    corpus, output = small_corpus(tmp_path, 6), tmp_path / "out"
    options = ("--reference", tmp_path / "references", "--table", "hoffmann-pfister")
    assert reproduce(corpus, output, *options, "--json") == 0
    first, second, third = json.loads(capsys.readouterr().out)
    assert [len(record["rows"]) for record in (first, second, third)] == [3, 4, 8]
    assert first["sample"]["utterances"] == 6
    assert first["rows"][0]["ours"][0] > 80 > first["rows"][2]["ours"][0]
    isolated, embedded, flat = (row["ours"] for row in first["rows"])
    assert isolated[0] > embedded[0] > flat[0]
    gains = [finding["intervals"][0]["value"] for finding in first["findings"]]
    assert gains == pytest.approx([isolated[0] - embedded[0], embedded[0] - flat[0]], abs=1e-3)
    # As in the paper, these are one experiment.
    assert first["rows"][2]["ours"][0] == third["rows"][0]["ours"][0]
    assert len({tuple(row["ours"]) for row in third["rows"]}) == 8

    assert reproduce(corpus, output, *options) == 0
    printed = capsys.readouterr()
    assert printed.err.count("nothing has changed") == 3
    assert (output / "hoffmann-pfister-table-3/table.md").read_text("utf-8") in printed.out

    shutil.rmtree(output / "hoffmann-pfister-table-1")
    assert reproduce(corpus, output, *options, "--json", "--verbose") == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out) == [first, second, third]
    assert "embedded training: cached" in printed.err

    (tmp_path / "references/high/01.TextGrid").unlink()
    assert reproduce(corpus, output, *options[:3], "hoffmann-pfister-table-1", "--json") == 0
    assert json.loads(capsys.readouterr().out)[0]["sample"]["utterances"] == 5
    assert json.loads((output / "hoffmann-pfister-table-3/table.json").read_bytes()) == third


def test_htk_makes_table_1(htk, tmp_path, quick, capsys):
    options = ("--reference", tmp_path / "references", "--table", "hoffmann-pfister-table-1", "--json")
    assert reproduce(small_corpus(tmp_path, 4), tmp_path / "out", *options, engine="htk") == 0
    (record,) = json.loads(capsys.readouterr().out)
    assert record["engine"] == "htk"
    assert record["rows"][0]["ours"][0] > 80


def test_without_references_only_tables_that_need_none_are_made(tmp_path, capsys):
    corpus = small_corpus(tmp_path, 4)
    assert reproduce(corpus, tmp_path / "out", "--table", "hoffmann-pfister", "--table", "shanmugam-murthy") == 3
    printed = capsys.readouterr()
    assert "listening tests" in printed.out
    assert printed.err.count("pass --reference DIR") == 3
    hybrid, hmm, gain = json.loads((tmp_path / "out/shanmugam-murthy-table-1/table.json").read_bytes())["rows"]
    assert gain["ours"][-1] == pytest.approx(hybrid["ours"][-1] - hmm["ours"][-1])
    assert gain["ours"][-1] != 0


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--table", "table-9"), 2, "choose from hoffmann-pfister-table-1"),
        (("--table", "hoffmann-pfister-table-2"), 1, "pass --reference DIR"),
        (("--reference", "absent"), 1, "absent: there is no such folder"),
        (("-o", "corpus/inside"), 2, "inside the corpus"),
    ],
)
def test_the_command_refuses(tmp_path, monkeypatch, capsys, options, status, message):
    monkeypatch.chdir(tmp_path)
    assert reproduce(small_corpus(tmp_path, 1), "out", *options) == status
    assert message in capsys.readouterr().err
