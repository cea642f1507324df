"""One file, no saved models, or models for something else."""

import shutil

import pytest

from orchestrator import Aligner, Settings, align, evaluate, segment
from orchestrator.cli import main
from orchestrator.language.articulation import to_ipa
from orchestrator.language.phones import PhoneSet
from tests.conftest import ROOT
from tests.corpora import write

CORPUS, REFERENCES = ROOT / "examples/corpus", ROOT / "examples/references"
EMBEDDED = Settings(engine="embedded")
TEXT = (CORPUS / "low/01.txt").read_text()


def word_accuracy(textgrids, references):
    return evaluate(textgrids, references, tier="words").curve[50]


def respelt(folder, spell):
    corpus = shutil.copytree(CORPUS, folder)
    entries = [line.split() for line in (CORPUS / "lexicon.txt").read_text().splitlines()]
    return write(corpus, {"lexicon.txt": "".join(f"{w} {' '.join(map(spell, phones))}\n" for w, *phones in entries)})


@pytest.mark.parametrize("command", ["segment", "align"])
def test_one_file_with_its_text_on_the_command_line(tmp_path, engine_name, command):
    (tmp_path / "in").mkdir()
    audio = shutil.copy(CORPUS / "low/01.flac", tmp_path / "in/talk.flac")
    options = ["--text", TEXT, "--language", "en-us", "--engine", engine_name, "-o", str(tmp_path / "out")]
    assert main([command, str(audio), *options]) == 0
    assert word_accuracy(tmp_path / "out/textgrids/talk.TextGrid", REFERENCES / "low/01.TextGrid") > 85
    assert main([command, str(tmp_path / "in"), *options]) == 2


def test_the_builtin_aligner_takes_words_or_phones_of_any_alphabet(tmp_path):
    aligner, audio = (
        Aligner.builtin(settings=Settings(corpus={"lexicon": CORPUS / "lexicon.txt"})),
        CORPUS / "low/01.flac",
    )
    result = aligner.align(audio, TEXT)
    result.to_textgrid(tmp_path / "01.TextGrid")
    assert (result.warnings, word_accuracy(tmp_path / "01.TextGrid", REFERENCES / "low/01.TextGrid") > 85) == ((), True)
    spoken = [phone for phone in result.phones if phone.label and phone.label != "Q" and "_cl" not in phone.label]
    for spell in (str, lambda symbol: to_ipa(symbol, PhoneSet("arpabet"))):
        found = aligner.align(audio, phones=[spell(phone.label) for phone in spoken]).phones
        ends = [phone.end for phone in found if phone.label and "_cl" not in phone.label]
        assert ends == pytest.approx([phone.end for phone in spoken], abs=0.06)


def test_models_of_another_alphabet_are_mapped(trained, tmp_path):
    corpus = respelt(tmp_path / "ipa", lambda symbol: to_ipa(symbol, PhoneSet("arpabet")))
    result = align(corpus, model=trained.output, settings=EMBEDDED)
    assert (len(result.textgrids), result.flagged) == (52, ())
    assert word_accuracy(result.output / "textgrids", REFERENCES) > 95


def test_symbols_that_mislead_the_starter_models_get_a_flat_start(tmp_path):
    symbols = sorted({s for line in (CORPUS / "lexicon.txt").read_text().splitlines() for s in line.split()[1:]})
    result = segment(respelt(tmp_path / "coded", lambda symbol: f"ж{symbols.index(symbol)}ж"), settings=EMBEDDED)
    assert len(result.flagged) < 3
    assert word_accuracy(result.output / "textgrids", REFERENCES) > 75


@pytest.mark.parametrize("settings", [{"recipe": "two-stage"}, {"training": {"starter_models": False}}])
def test_a_pure_flat_start_never_opens_the_starter_models(tmp_path, monkeypatch, settings):
    monkeypatch.setattr("orchestrator.pipeline.fitting.load_starter", None)
    settings = Settings(
        engine="embedded", corpus={"lexicon": CORPUS / "lexicon.txt"}, phrasing={"longer_than": 2.5}, **settings
    )
    assert segment(CORPUS / "low/01.flac", tmp_path / "out", settings=settings).textgrids
