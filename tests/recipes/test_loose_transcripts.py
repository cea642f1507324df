"""Transcripts that are wrong, as a whole or in a word."""

import csv
import json
import shutil

import pytest

from orchestrator import Aligner, Settings
from orchestrator.cli import main
from tests.conftest import ROOT
from tests.corpora import write

CORPUS = ROOT / "examples/corpus"
AUDIO, WORDS = CORPUS / "low/02.flac", (CORPUS / "low/02.txt").read_text().split()


@pytest.fixture(scope="module")
def aligner(trained):
    return Aligner.load(trained.output)


def spans(result):
    return {word.label: (word.start, word.end) for word in result.words if word.label}


def spoken(aligner, words):
    return aligner.align(AUDIO, " ".join(words), speaker="low")


def others_stay(found, expected):
    return all(span == pytest.approx(expected[word], abs=0.04) for word, span in found.items() if word in expected)


@pytest.mark.parametrize("count", [1, 26])
@pytest.mark.parametrize("command", ["segment", "align"])
def test_a_table_that_has_slipped_is_flagged_with_one_message(trained, tmp_path, capsys, command, count):
    corpus = write(tmp_path / "corpus", {"lexicon.txt": (CORPUS / "lexicon.txt").read_text()})
    for number in range(1, count + 1):
        text = (CORPUS / f"low/{number % 26 + 1:02}.txt").read_text()
        write(
            corpus,
            {f"low/{number:02}.txt": text, f"low/{number:02}.flac": (CORPUS / f"low/{number:02}.flac").read_bytes()},
        )
    model = ["--model", str(trained.output)] * (command == "align")
    words = [command, str(corpus), *model, "--engine", "embedded", "-o", str(tmp_path / "out")]
    assert (main(words), main([*words, "--strict"]), main([*words, "--strict-recordings"])) == (0, 4, 4)
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert len(record["flagged"]) >= 0.9 * count
    assert record["mismatch"] == record["warnings"][0] and "slipped" in record["mismatch"]
    assert record["mismatch"] in capsys.readouterr().err
    assert "The transcripts do not fit the audio" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_right_transcript_has_no_flag(aligner):
    result = spoken(aligner, WORDS)
    assert (result.flagged, result.left_out, result.warnings) == (False, (), ())
    assert all(word.confidence > 0.5 and not word.flagged for word in result.words if word.label)


def test_an_unsaid_word_is_left_out_unless_every_word_is_wanted(aligner, trained):
    words = [*WORDS[:3], "outside", *WORDS[3:]]
    result = spoken(aligner, words)
    assert [word.label for word in result.left_out] == ["outside"] and "outside" in result.warnings[0]
    assert list(spans(result)) == list(spans(spoken(aligner, WORDS)))
    assert others_stay(spans(result), spans(spoken(aligner, WORDS)))
    forced = spoken(Aligner.load(trained.output, Settings(every_word=True)), words)
    assert forced.left_out == () and "outside" in [word.label for word in forced.words if word.flagged]


def test_speech_that_the_transcript_lacks_goes_to_the_filler(aligner):
    found, expected = spans(spoken(aligner, [*WORDS[:2], *WORDS[3:]])), spans(spoken(aligner, WORDS))
    assert found["[untranscribed]"] == pytest.approx(expected[WORDS[2]], abs=0.08)


def test_a_wrong_word_is_flagged_where_the_right_one_was_said(aligner):
    result, expected = spoken(aligner, [*WORDS[:2], "mouse", *WORDS[3:]]), spans(spoken(aligner, WORDS))
    assert [word.label for word in result.words if word.flagged] == ["mouse"]
    assert spans(result)["mouse"] == pytest.approx(expected[WORDS[2]], abs=0.08)


def test_faults_are_listed_and_a_wrong_pronunciation_apart(tmp_path, engine_name):
    corpus = shutil.copytree(CORPUS, tmp_path / "corpus")
    entries = [line for line in (CORPUS / "lexicon.txt").read_text().splitlines() if line.split()[0].lower() != "judge"]
    write(corpus, {"lexicon.txt": "\n".join([*entries, "judge M IY1 L OW0"])})
    write(corpus, {"low/01.txt": (CORPUS / "low/01.txt").read_text().replace("chose", "chose twelve")})
    words = [str(corpus), "--engine", engine_name, "--format", "json,csv", "-o", str(tmp_path / "out")]
    assert (main([*words, "--strict"]), main([*words, "--strict-recordings"])) == (4, 0)
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert [word["word"] for word in record["doubtful_pronunciations"]] == ["judge"]
    assert ("low/01", "twelve") in [(word["recording"], word["text"]) for word in record["left_out"]]
    assert [word["label"] for word in json.loads((tmp_path / "out/json/low/01.json").read_text())["left_out"]] == [
        "twelve"
    ]
    with (tmp_path / "out/csv/words.csv").open(encoding="utf-8-sig") as file:
        flagged = [row for row in csv.DictReader(file) if row["reason"] == "word"]
    assert sum(row["label"] == "judge" for row in flagged) > len(flagged) / 2
    assert all(float(row["confidence"]) < 0.5 for row in flagged)
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert all(title in report for title in ("Most doubtful words", "Doubtful pronunciations", "left out: twelve"))
