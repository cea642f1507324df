"""Every fault is on record, and a known speaker's result depends on no other file."""

import json
import shutil

import numpy as np
import pytest
import soundfile
from praatio import textgrid

from orchestrator import Settings, align, segment
from orchestrator.cli import main
from tests.corpora import encode, write
from tests.phrasing.test_long_recordings import HIGH, LOW, chapter, tiers
from tests.pipeline.test_reruns import EXAMPLE, PLAIN, copy


def record(result):
    return json.loads((result.output / "run.json").read_bytes())


def text(name):
    return (EXAMPLE / f"{name}.txt").read_text().strip()


def test_each_kind_of_fault_is_in_the_one_list_and_in_its_view(trained, tmp_path):
    corpus = copy(tmp_path / "corpus", [f"low/0{n}" for n in range(1, 7)])
    write(corpus, {"low/01.txt": text("high/09"), "low/02.flac": b"", "low/03.txt": "Zzyzx " + text("low/03")})
    chapter(corpus, LOW[:12], [*LOW[:6], HIGH[20], *LOW[6:12]], name="book")
    found = record(result := align(corpus, tmp_path / "out", model=trained.output, settings=PLAIN))
    kinds = {}
    for fault in found["faults"]:
        kinds.setdefault(fault["kind"], []).append(fault)
    assert [(f["recording"], f["file"], f["start"]) for f in kinds["skipped"]] == [("low/02", "low/02.flac", None)]
    assert [f["recording"] for f in kinds["flagged"]] == found["flagged"] == ["low/01"]
    assert [(f["recording"], f["text"]) for f in kinds["unknown_word"]] == [("low/03", "Zzyzx")]
    (stretch,), unread = kinds["mismatch"], [word.text for word in HIGH[20].words]
    assert (stretch["text"], stretch["file"], result.flagged) == (" ".join(unread), "book.txt", ("low/01", "book"))
    assert [f["text"] for f in kinds["left_out"]] == [word["text"] for word in found["left_out"]] == unread
    assert all(stretch["start"] <= fault["start"] <= stretch["end"] for fault in kinds["left_out"])
    assert any(stretch["detail"] in warning for warning in result.warnings)


def test_a_guess_is_noted_once_and_fails_nothing(tmp_path):
    corpus = copy(tmp_path / "corpus", ["low/01"])
    shutil.copytree(corpus / "low", corpus / "other")
    lexicon = corpus / "lexicon.txt"
    lexicon.write_text("".join(line for line in lexicon.read_text().splitlines(True) if not line.startswith("mouse")))
    flags = ["-o", str(tmp_path / "out"), "--language", "en-us", "--engine", "embedded", "--jobs", "1", "--strict"]
    assert main([str(corpus), *flags]) == 0
    (note,) = json.loads((tmp_path / "out/run.json").read_bytes())["faults"]
    assert (note["kind"], note["recording"], note["text"], note["start"] > 0) == ("guessed", "low/01", "mouse", True)


@pytest.mark.parametrize("place", [0, 6, 12])
@pytest.mark.parametrize("every_word", [False, True])
def test_no_word_of_a_long_recording_vanishes(trained, tmp_path, every_word, place):
    written = [*LOW[:place], *HIGH[20:22], *LOW[place:12]]
    chapter(tmp_path / "corpus", LOW[:12], written)
    settings = Settings(engine="embedded", jobs=1, every_word=every_word)
    found = record(result := align(tmp_path / "corpus", tmp_path / "out", model=trained.output, settings=settings))
    placed = [word.label for word in tiers(result.output)["words"] if word.label]
    given, left_out = [word.text for u in written for word in u.words], [word["text"] for word in found["left_out"]]
    assert placed == given if every_word else sorted(placed + left_out) == sorted(given) and left_out
    assert result.flagged == ("chapter",)


def test_a_known_speakers_result_depends_on_no_other_file(trained, tmp_path):
    names = [f"low/{n:02}" for n in range(1, 7)]
    corpus = copy(tmp_path / "corpus", names)
    for name, other in zip(names, names[::-1], strict=True):
        write(corpus, {f"{name}.txt": " ".join(text(name).split()[:-4] + text(other).split()[-4:])})
    with (corpus / "lexicon.txt").open("a") as lexicon:
        lexicon.write("zhoy ZH OY1 UH1 DX NX\n")
    settings = Settings(engine="embedded", jobs=1, output={"formats": ["json"]})
    alone = align(corpus, tmp_path / "alone", model=trained.output, settings=settings)
    copy(tmp_path / "more", more := [f"low/{n:02}" for n in range(7, 25)])
    for name, other in zip(more, [*more[1:], more[0]], strict=True):
        write(corpus, {f"{name}.flac": (EXAMPLE / f"{name}.flac").read_bytes(), f"{name}.txt": text(other) + " zhoy"})
    beside = align(corpus, tmp_path / "beside", model=trained.output, settings=settings)
    assert any("the models lack some phones" in warning for warning in beside.warnings)
    for name in names:
        assert (alone.output / f"json/{name}.json").read_text() == (beside.output / f"json/{name}.json").read_text()


@pytest.mark.parametrize(
    ("where", "value", "cause"),
    [(slice(8000, 12000), np.nan, "NaN"), (5, np.inf, "infinite"), (5, 1e30, "silence"), (slice(None), 0, "silence")],
)
def test_impossible_samples_are_named_as_the_cause(tmp_path, where, value, cause):
    corpus = copy(tmp_path / "corpus", ["low/01"])
    samples = soundfile.read(EXAMPLE / "low/02.flac")[0]
    samples[where] = value
    write(corpus, {"low/odd.wav": encode(samples, subtype="FLOAT"), "low/odd.txt": text("low/02")})
    result = align(corpus, tmp_path / "out", settings=PLAIN)
    (message,) = [line for line in map(str, (*result.skipped, *result.warnings)) if "odd" in line]
    assert cause in message


@pytest.mark.parametrize("name", ["Anna\n(host)", "Anna\r\n(host)", "Anna\u2028(host)"])
def test_no_tier_is_named_with_a_line_break(tmp_path, name):
    first, second = (soundfile.read(EXAMPLE / f"{voice}/01.flac")[0] for voice in ("low", "high"))
    middle, end = len(first) / 16000, (len(first) + len(second)) / 16000
    rows = f'speaker,start,end,text\n"{name}",0,{middle},{text("low/01")}\nBob,{middle},{end},{text("high/01")}\n'
    corpus = write(tmp_path / "corpus", {"talk.wav": encode(np.concatenate([first, second])), "talk.csv": rows})
    shutil.copy(EXAMPLE / "lexicon.txt", corpus)
    grid = textgrid.openTextgrid(align(corpus, tmp_path / "out", settings=PLAIN).textgrids["talk"], False)
    assert (len(grid.tierNames), grid.tierNames[0], grid.tierNames[-2]) == (8, "Anna (host) - words", "Anna (host)")


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({"training": {"embedded_passes": 30}}, "training.embedded_passes"),
        ({"training": {"group_delay_gamma": 0.5}, "output": {"hop": 99}}, "training.group_delay_gamma, output.hop"),
        ({"refine": {"method": "gmm"}}, "refine.method"),
        ({"recipe": "flat-start", "training": {"enhance": False, "embedded_passes": 2}}, "training.enhance"),
        ({"training": {"starter_models": False, "embedded_passes": 2, "second_stage_passes": 1}}, None),
    ],
)
def test_a_setting_without_effect_is_named(tmp_path, settings, idle):
    corpus = copy(tmp_path / "corpus", ["low/01"])
    result = segment(corpus, tmp_path / "out", settings=Settings(engine="embedded", jobs=1, **settings))
    named = [line.partition(";")[0] for line in result.warnings if "no effect" in line]
    assert named == [f"these settings have no effect here: {idle}"] * bool(idle)


def test_align_names_the_settings_that_its_model_overrules_even_on_a_rerun(trained, tmp_path):
    corpus = copy(tmp_path / "corpus", ["low/01"])
    assert not align(corpus, tmp_path / "out", model=trained.output, settings=PLAIN).warnings
    settings = Settings(engine="embedded", jobs=1, recipe="two-stage", training={"mixtures": 2})
    (warning,) = align(corpus, tmp_path / "out", model=trained.output, settings=settings).warnings
    assert "recipe, training.mixtures" in warning
