"""The example, cut into shards as if it were large."""

import json
import os
import shutil
from typing import get_args

import hypothesis
import numpy as np
import pytest
import soundfile
from hypothesis import strategies as st

from orchestrator import AutosegError, Settings, align, evaluate, segment
from orchestrator.core import fingerprints
from orchestrator.phrasing import sections
from orchestrator.pipeline import opening, publishing
from orchestrator.pipeline.records import keep_records, kept_records
from orchestrator.runtime import placing
from orchestrator.runtime.manifest import MANIFEST, read_manifest
from orchestrator.settings.output import Format
from tests.conftest import ROOT, treat_as_large
from tests.corpora import write
from tests.phrasing.test_long_recordings import HIGH, LOW, chapter, tiers

EXAMPLE = ROOT / "examples/corpus"
REFERENCES = ROOT / "examples/references"


@pytest.fixture
def stream(monkeypatch):
    return lambda: treat_as_large(monkeypatch)


@pytest.fixture
def corpus(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "corpus")


def settings(**own):
    return Settings(**{"engine": "embedded", "jobs": 1} | own)


def results(out, *without):
    files = (path for path in out.rglob("*") if path.is_file())
    found = {path.relative_to(out).as_posix(): path.read_bytes() for path in files}
    left_out = ("steps/", "run.json", "changes.", *without)
    return {name: data for name, data in found.items() if not name.startswith(left_out)}


def record(out):
    return json.loads((out / "run.json").read_bytes())


def test_streaming_changes_no_result_of_known_speakers(stream, trained, corpus, tmp_path):
    write(corpus, {"high/03.txt": (corpus / "low/09.txt").read_text(), "low/20.flac": b"broken", "low/x.txt": "a"})
    write(corpus, {"low/05.txt": "Zzyzx " + (corpus / "low/05.txt").read_text()})
    for suffix in (".flac", ".txt"):
        (corpus / f"high/01{suffix}").rename(corpus / f"high/é 1{suffix}")
    wanted = settings(output={"formats": get_args(Format)})
    whole = align(corpus, tmp_path / "a", model=trained.output, settings=wanted)
    stream()
    parts = align(corpus, tmp_path / "b", model=trained.output, settings=wanted)
    assert results(parts.output) == results(whole.output)
    first, second = record(whole.output), record(parts.output)
    assert second.pop("shards")["count"] > 3
    assert (len(second["skipped"]), second["flagged"], second["unknown_words"]) == (2, ["high/03"], {"zzyzx": 1})
    assert second | {"steps": [], "fingerprint": ""} == first | {"steps": [], "fingerprint": ""}
    assert "high/03" in (parts.output / "praat/places.tsv").read_text()
    assert not list(parts.output.glob("steps/features/*")) + list(parts.output.glob("steps/scratch"))


def test_training_on_a_sample_knows_every_speaker(stream, monkeypatch, engine_name, trained, tmp_path):
    stream()
    monkeypatch.setattr("orchestrator.pipeline.fitting.MINUTES_PER_GAUSSIAN", 0.7)
    monkeypatch.setattr("orchestrator.pipeline.sampling.UTTERANCES_PER_PHONE", 2)
    result = segment(EXAMPLE, tmp_path / "a", settings=settings(engine=engine_name, jobs=2))
    assert len(list(result.output.glob("steps/features/*.htk"))) < len(result.textgrids) * 1.5
    within = [evaluate(found.output, REFERENCES).within[20] for found in (result, trained)]
    assert within[0] > within[1] - 2
    again = align(EXAMPLE, tmp_path / "b", model=result.output, settings=settings(engine=engine_name))
    assert results(again.output / "textgrids") == results(result.output / "textgrids")


@pytest.mark.parametrize("streamed", [False, True])
def test_the_names_of_cached_files_decide_no_bit_of_the_models(stream, monkeypatch, tmp_path, streamed):
    if streamed:
        stream()
    for release in ("one", "two"):
        monkeypatch.setattr(fingerprints, "_code", release.encode)
        segment(EXAMPLE, tmp_path / release, settings=settings())
    assert record(tmp_path / "one")["fingerprint"] != record(tmp_path / "two")["fingerprint"]
    assert results(tmp_path / "one") == results(tmp_path / "two")


def test_only_the_shard_of_a_changed_transcript_is_done_again(stream, trained, corpus, tmp_path):
    stream()

    def run(out="out", **own):
        result = align(corpus, tmp_path / out, model=trained.output, settings=settings(**own))
        found = record(result.output)["shards"]
        return found["count"] - found["cached"], result.warnings

    run()
    before = (tmp_path / "out/run.json").stat().st_mtime_ns
    run()
    assert (tmp_path / "out/run.json").stat().st_mtime_ns == before
    write(corpus, {"low/15.txt": (corpus / "low/15.txt").read_text().lower()})
    assert run()[0] == 1
    run("clean", jobs=2)
    assert results(tmp_path / "out") == results(tmp_path / "clean")

    write(tmp_path, {"out/textgrids/low/02.TextGrid": "mine"})
    # The smallest there is not a shard's, but has the channels.
    max(tmp_path.glob("out/steps/shards/*"), key=lambda file: file.stat().st_size).write_text("[")
    count, warnings = run(output={"formats": ["csv"]})
    assert count == 1
    assert any("low/02.TextGrid: kept because it was edited" in warning for warning in warnings)
    assert (tmp_path / "out/textgrids/low/02.TextGrid").read_text() == "mine"


def test_what_a_stopped_run_wrote_is_still_ours(stream, monkeypatch, trained, corpus, tmp_path):
    stream()
    written, real = [], placing.write_atomically

    def mortal(path, data):
        if len(written) == 20:
            raise KeyboardInterrupt
        written.append(real(path, data))

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(placing, "write_atomically", mortal)
        align(corpus, tmp_path / "out", model=trained.output, settings=settings(output={"mfa": True}))
    (corpus / "high/01.flac").unlink()
    for out in ("out", "clean"):
        align(corpus, tmp_path / out, model=trained.output, settings=settings())
    assert results(tmp_path / "out") == results(tmp_path / "clean")


def test_the_starter_models_adapt_once_for_all_shards(stream, tmp_path):
    whole = align(EXAMPLE, tmp_path / "a", settings=settings())
    stream()
    parts = align(EXAMPLE, tmp_path / "b", settings=settings())
    assert evaluate(parts.output, whole.output).within[5] > 99


def test_a_corpus_that_is_all_wrong_is_told_once(stream, trained, corpus, tmp_path):
    stream()
    files = sorted(corpus.glob("*/*.txt"))
    texts = [file.read_text() for file in files]
    for file, text in zip(files, [*texts[1:], texts[0]], strict=True):
        file.write_text(text)
    result = align(corpus, tmp_path / "out", model=trained.output, settings=settings())
    assert len(result.flagged) > 0.9 * len(files)
    assert [warning for warning in result.warnings if "transcript" in warning] == [record(result.output)["mismatch"]]


def test_a_corpus_without_usable_audio_names_the_causes(stream, corpus, tmp_path):
    stream()
    for file in corpus.glob("*/*.flac"):
        file.write_bytes(b"broken")
    with pytest.raises(AutosegError, match=r"high/01\.flac: this is not WAV"):
        segment(corpus, tmp_path / "out", settings=settings())


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_long_recording_is_mapped_and_aligned_in_sections(stream, monkeypatch, trained, tmp_path, jobs):
    chapter(tmp_path / "corpus", [*LOW[:12], *HIGH[:9], *LOW[12:]], LOW)
    whole = align(tmp_path / "corpus", tmp_path / "a", model=trained.output, settings=settings())
    stream()
    monkeypatch.setattr("orchestrator.pipeline.parameters.BATCH", 200_000_000)
    for name, value in {"_SECTION": 2500, "_ANCHOR_PHRASES": 4, "_ANCHOR_FRAMES": 400}.items():
        monkeypatch.setattr(sections, name, value)
    parts = align(tmp_path / "corpus", tmp_path / "b", model=trained.output, settings=settings(jobs=jobs))
    found = evaluate(parts.output, whole.output, tier="words")
    assert min(found.within[20], found.coverage) > 95
    assert parts.flagged == ("chapter",)
    assert len([word for word in tiers(parts.output)["words"] if word.label]) == sum(len(u.words) for u in LOW)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Known and new speakers, a stray room, wrong transcripts, a skip and two long recordings; and its results."""
    folder = tmp_path_factory.mktemp("mixed")
    corpus = shutil.copytree(EXAMPLE, folder / "corpus", ignore=shutil.ignore_patterns("[12]?.*"))
    samples = soundfile.read(corpus / "low/04.flac")[0]
    soundfile.write(corpus / "low/04.flac", np.random.default_rng(0).normal(samples, samples.std() / 2) / 2, 16000)
    write(corpus, {"high/03.txt": (corpus / "low/09.txt").read_text(), "low/05.flac": b"broken"})
    chapter(corpus, LOW[10:22], [*LOW[10:15], HIGH[0], *LOW[15:22]], name="low/04 long")
    chapter(corpus, HIGH[10:22], name="new/book")
    return corpus, {}


@hypothesis.settings(max_examples=3, phases=[hypothesis.Phase.generate])
@hypothesis.given(seconds=st.integers(1, 60), at_once=st.sampled_from([0, 100]), batch=st.integers(1, 60))
@pytest.mark.parametrize("command", ["segment", "align", "reference"])
def test_the_number_of_shards_changes_no_result(trained, mixed, tmp_path_factory, command, seconds, at_once, batch):
    def run():
        out = tmp_path_factory.mktemp("shards")
        if command == "align":
            align(corpus, out, model=trained.output, settings=settings(output={"formats": ["json", "ctm"]}))
        else:
            own = {"corpus": {"reference": corrected}, "refine": {"method": "gmm"}} if command == "reference" else {}
            segment(corpus, out, settings=settings(training={"second_stage_passes": 1}, **own))
        return results(out), {key: value for key, value in record(out).items() if key not in ("steps", "shards")}

    corpus, expected = mixed
    corrected = corpus.with_name("corrected")
    if not corrected.exists():
        shutil.copytree(REFERENCES / "high", corrected / "high", ignore=shutil.ignore_patterns("[12]?.*", "03.*"))
    if command not in expected:
        expected[command] = run()
    with pytest.MonkeyPatch.context() as patch:
        treat_as_large(patch, seconds, at_once)
        patch.setattr("orchestrator.pipeline.parameters.BATCH", batch * 10_000_000)
        assert run() == expected[command]


def test_a_rebuild_opens_and_renders_only_what_has_changed(stream, trained, corpus, tmp_path, monkeypatch):
    def run(out):
        return align(
            corpus, tmp_path / out, model=trained.output, settings=settings(output={"formats": ["csv"]})
        ).output

    def counted(module, name):
        real, calls = getattr(module, name), []
        monkeypatch.setattr(module, name, lambda *arguments: calls.append(1) or real(*arguments))
        return calls

    stream()
    run("out")
    # As a fresh checkout does.
    for file in corpus.rglob("*.flac"):
        os.utime(file, (1, 1))
    write(corpus, {"low/15.txt": (corpus / "low/15.txt").read_text() + " the"})
    (tmp_path / "out/textgrids/high/01.TextGrid").unlink()
    opened, rendered = counted(opening, "read_files"), counted(publishing, "output_of")
    out = run("out")
    # One rendering is of the empty whole.
    assert (len(opened), len(rendered)) == (1, 3)
    assert results(out) == results(run("fresh"))


def test_kept_records_run_no_code(tmp_path):
    class Harmful:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    keep_records(tmp_path / "records", [Harmful()])
    assert kept_records(tmp_path / "records") is None
    assert not (tmp_path / "made").exists()


def test_what_moves_to_disk_changes_no_result(stream, trained, tmp_path, monkeypatch):
    stream()
    first = align(EXAMPLE, tmp_path / "a", model=trained.output, settings=settings()).output
    monkeypatch.setattr("orchestrator.core.ledger.IN_MEMORY", 15)
    second = align(EXAMPLE, tmp_path / "b", model=trained.output, settings=settings(jobs=2)).output
    assert results(first) == results(second)
    assert [record(first)[key] for key in ("inputs", "acoustics")] == [
        record(second)[key] for key in ("inputs", "acoustics")
    ]
    assert read_manifest(first / MANIFEST).files.keys() == read_manifest(second / MANIFEST).files.keys()
