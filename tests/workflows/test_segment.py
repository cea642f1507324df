"""Training and aligning from end to end, through the public API."""

import json
import runpy
import shutil
import subprocess
import sys

import pytest
import soundfile

from orchestrator import Aligner, AutosegError, Settings, align, evaluate, segment
from orchestrator.cli import main
from orchestrator.formats.textgrid import read_textgrid
from tests.conftest import ROOT

CORPUS, REFERENCES = ROOT / "examples/corpus", ROOT / "examples/references"
LEXICON = CORPUS / "lexicon.txt"
EMBEDDED = Settings(engine="embedded")


def labels(path, tier="phones"):
    return [segment.label for segment in read_textgrid(path).tiers[tier] if segment.label]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "orchestrator", "segment", "--help"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "--recipe" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "numba", "pydantic"))


def test_the_example_is_segmented_whole_and_well(trained):
    assert (len(trained.textgrids), trained.skipped, trained.warnings) == (52, (), ())
    for name, path in trained.textgrids.items():
        assert labels(path, "words") == (CORPUS / f"{name}.txt").read_text().rstrip(".\n").split()
    assert evaluate(trained.output / "textgrids", REFERENCES).within[5] > 90
    phones = json.loads((trained.output / "json/low/01.json").read_text())["tiers"]["phones"]
    assert all(0 <= phone["uncertainty_ms"] < 100 for phone in phones[1:])


@pytest.mark.parametrize(
    ("name", "recipe", "least"),
    [
        ("timit-phones", "two-stage", (56, 75, 88.3, 99.5)),
        ("timit-words", "two-stage", (55.5, 74, 87, 83.5)),
        ("emodb-phones", "two-stage", (57, 74.5, 87.7, 99.5)),
        ("timit-phones", "precise", (60.5, 80, 92.3, 99.5)),
        ("timit-words", "precise", (60, 79.3, 91.7, 87)),
        ("emodb-phones", "precise", (68, 84, 92.3, 99.5)),
    ],
)
def test_real_speech_keeps_its_accuracy(shared, tmp_path, name, recipe, least):
    segment(shared / "corpora" / name, tmp_path, settings=Settings(engine="embedded", recipe=recipe))
    found = runpy.run_path(str(shared / "score.py"))["score"](tmp_path / "textgrids", shared / "references" / name[:5])
    figures = [found[key] for key in ("5ms", "10ms", "20ms", "coverage")]
    assert all(figure >= limit for figure, limit in zip(figures, least, strict=True)), figures


def test_saved_models_give_the_boundaries_of_their_run_on_either_engine(trained, engine_name, tmp_path):
    align(CORPUS, tmp_path, model=trained.output / "model", settings=Settings(engine=engine_name))
    assert evaluate(tmp_path / "textgrids", trained.output / "textgrids", tolerances=[1]).within[1] > 99


def test_a_single_file_needs_no_lexicon_and_is_checked_against_its_transcript(trained, tmp_path):
    shutil.copy(CORPUS / "low/01.flac", tmp_path / "new.flac")
    for text, doubtful in (("low/01", False), ("high/07", True)):
        shutil.copy(CORPUS / f"{text}.txt", tmp_path / "new.txt")
        result = align(
            tmp_path / "new.flac", tmp_path.parent / f"single{doubtful}", model=trained.output, settings=EMBEDDED
        )
        assert ["does not seem to match" in warning for warning in result.warnings] == [True] * doubtful
    assert (
        evaluate(tmp_path.parent / "singleFalse/textgrids/new.TextGrid", REFERENCES / "low/01.TextGrid").within[5] > 85
    )


def test_a_phone_that_the_models_lack_is_borrowed_or_explained(trained, tmp_path):
    spoken = [label for label in labels(REFERENCES / "low/01.TextGrid") if not label.endswith("_cl")]
    (tmp_path / "new").mkdir()
    for name, phones in (("one", [*spoken[:-1], "ZH"]), ("all", ["??"] * 9)):
        shutil.copy(CORPUS / "low/01.flac", tmp_path / f"new/{name}.flac")
        (tmp_path / f"new/{name}.phones").write_text(" ".join(phones))
    result = align(tmp_path / "new", model=trained.output, settings=EMBEDDED)
    assert labels(result.textgrids["one"])[-1] == "ZH"
    assert any("the nearest: zh with " in warning for warning in result.warnings)
    assert [(skip.file, "lack the phones ??" in skip.cause) for skip in result.skipped] == [("all.flac", True)]


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("model.json", lambda text: text.replace('"format_version": 3', '"format_version": 4', 1), "newer"),
        ("model.json", lambda text: text[:-20], "damaged"),
        ("models.mmf", lambda text: text[: len(text) // 2], "damaged"),
        ("arrays.json", lambda text: "{}", "damaged"),
        ("arrays.json", lambda text: json.dumps(json.loads(text) | {"moments": [1, 2, 3]}), "damaged"),
    ],
)
def test_a_damaged_model_is_refused_by_name(trained, tmp_path, file, change, cause):
    model = shutil.copytree(trained.output / "model", tmp_path / "model")
    (model / file).write_text(change((model / file).read_text()))
    with pytest.raises(AutosegError, match=f"{file}.*{cause}"):
        align(CORPUS / "low/01.flac", tmp_path / "out", model=model, settings=EMBEDDED)


def test_bad_files_are_skipped_or_flagged_and_spare_the_rest(trained, tmp_path, capsys):
    corpus = shutil.copytree(CORPUS, tmp_path / "corpus")
    (corpus / "low/02.flac").write_bytes(b"")
    soundfile.write(corpus / "low/03.flac", soundfile.read(CORPUS / "low/03.flac")[0][:800], 16000)
    shutil.copy(CORPUS / "high/07.txt", corpus / "low/01.txt")
    words = (CORPUS / "low/04.txt").read_text().split()
    (corpus / "low/04.txt").write_text(" ".join([words[0], words[1] + "x", *words[2:]]))
    assert main([str(corpus), "--engine", "embedded", "--no-split-plosives"]) == 3
    assert capsys.readouterr().err.startswith("engine: embedded")
    out = tmp_path / "corpus-segmented"
    record = json.loads((out / "run.json").read_text())
    assert [skip["file"] for skip in record["skipped"]] == ["low/02.flac", "low/03.flac"]
    assert (record["flagged"], list(record["unknown_words"].values())) == (["low/01"], [1])
    assert not any(label.endswith("_cl") for label in labels(out / "textgrids/high/01.TextGrid"))
    assert evaluate(out / "textgrids/high", trained.output / "textgrids/high", merge_closures=True).within[10] > 90


@pytest.mark.parametrize("recipe", ["flat-start", "two-stage", "group-delay", "precise"])
def test_one_sentence_is_enough_to_run(tmp_path, recipe):
    (tmp_path / "one").mkdir()
    for name in ("low/01.flac", "low/01.txt", "lexicon.txt"):
        shutil.copy(CORPUS / name, tmp_path / "one")
    result = segment(tmp_path / "one", settings=Settings(engine="embedded", recipe=recipe))
    assert labels(result.textgrids["01"], "words") == labels(REFERENCES / "low/01.TextGrid", "words")


def test_align_takes_phone_classes(trained, tmp_path):
    classes = tmp_path / "classes.txt"
    settings = Settings(engine="embedded", corpus={"phone_classes": classes})
    with pytest.raises(AutosegError, match=r"classes\.txt"):
        align(CORPUS / "low/01.flac", tmp_path / "out", model=trained.output, settings=settings)
    with pytest.raises(AutosegError, match=r"classes\.txt"):
        Aligner.load(trained.output, settings)
    before = labels(trained.textgrids["low/01"])
    plosive = next(label for label in before if label.endswith("_cl")).removesuffix("_cl")
    vowel = next(label for label in before if label[:2] in ("AA", "IY", "UW", "EH"))
    classes.write_text(f"{plosive} fricative\n{vowel} diphthong\n")
    result = align(CORPUS / "low/01.flac", tmp_path / "out", model=trained.output, settings=settings)
    after = labels(result.textgrids["01"])
    assert f"{plosive}_cl" not in after
    assert [label for label in after if "_cl" not in label] == [label for label in before if "_cl" not in label]
    found = Aligner.load(trained.output, settings).align(CORPUS / "low/01.flac", (CORPUS / "low/01.txt").read_text())
    assert [phone.label for phone in found.phones if phone.label] == labels(result.textgrids["01"])


@pytest.mark.parametrize("passes", [1, 3])
def test_a_short_flat_start_still_adds_gaussians(tmp_path, passes):
    training = {"mixtures": 2, "embedded_passes": passes}
    settings = Settings(engine="embedded", recipe="flat-start", training=training, corpus={"lexicon": LEXICON})
    assert (
        "<NUMMIXES> 2" in (segment(CORPUS / "low", tmp_path, settings=settings).output / "model/models.mmf").read_text()
    )


def test_another_espeak_makes_a_new_run(trained, tmp_path, monkeypatch):
    def fingerprint():
        align(CORPUS / "low/01.flac", tmp_path, model=trained.output, settings=EMBEDDED)
        return json.loads((tmp_path / "run.json").read_text())["fingerprint"]

    before = fingerprint()
    monkeypatch.setattr("orchestrator.runtime.record.espeak_version", lambda: "9.9", raising=False)
    assert fingerprint() != before
