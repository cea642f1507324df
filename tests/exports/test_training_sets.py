import csv
import json
import re
import shutil
import subprocess
from fnmatch import fnmatchcase
from itertools import accumulate, pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from orchestrator import Aligner, Settings, align
from orchestrator.cli import main
from orchestrator.core.segmentation import Segment, Tier
from orchestrator.core.timing import samples_to_ticks
from orchestrator.exports.hts_full import steadiest_runs
from orchestrator.exports.prosody import phone_prosody
from orchestrator.formats.durations import count_frames
from orchestrator.formats.full_context import LAYOUT, context_name, format_context, parse_contexts, pattern_of
from orchestrator.formats.labels import grid_frames
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.formats.written import WrittenWord, spoken_text
from orchestrator.language.sentences import pronounce_words
from orchestrator.language.words import Token
from tests.conftest import ROOT, treat_as_large

EXAMPLE = ROOT / "examples/corpus"
ALL = ["csv", "ctm", "durations", "hts", "hts-full", "json", "lhotse", "measurements", "mlf", "srt"]


def table(file):
    with file.open(encoding="utf-8-sig") as opened:
        return list(csv.DictReader(opened))


def records(file):
    return [json.loads(line) for line in file.read_text("utf-8").splitlines()]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Of eight sentences, 02 has another's text and 03 an unknown word. 04 has quotation marks and a number."""
    folder = tmp_path_factory.mktemp("voice") / "corpus"
    shutil.copytree(EXAMPLE / "low", folder / "low", ignore=shutil.ignore_patterns("[1-9]?.*", "09.*"))
    shutil.copy(EXAMPLE / "low/20.txt", folder / "low/02.txt")
    (folder / "low/03.txt").write_text(re.sub(r"\w+", "Zzyzx", (folder / "low/03.txt").read_text(), count=1))
    (folder / "low/01.txt").write_text('"Each good mouse chose 4 rocks outside."')
    return folder


def run(corpus, trained, output, **options):
    settings = Settings(engine="embedded", corpus={"language": None}, output={"formats": ALL, **options})
    return align(corpus, output, model=trained.output, settings=settings).output


@pytest.fixture(scope="module")
def whole(corpus, trained):
    return run(corpus, trained, corpus.with_name("whole"))


@pytest.fixture(scope="module")
def clean(corpus, trained):
    return run(corpus, trained, corpus.with_name("clean"), clean=True)


def test_every_row_says_whether_its_sentence_has_a_fault(whole):
    faulty = {row["recording"]: row["faults"] for row in records(whole / "durations.jsonl") if row["faulty"]}
    assert (faulty["low/02"][0], faulty["low/03"]) == ("flagged", ["unknown_word"])
    assert len(faulty) <= 3
    for file in ("csv/phones.csv", "csv/words.csv", "measurements.csv"):
        assert {row["recording"] for row in table(whole / file) if row["faulty"] == "true"} == faulty.keys()
    assert {
        s["recording_id"] for s in records(whole / "lhotse/supervisions.jsonl") if s["custom"]["faulty"]
    } == faulty.keys()


def test_clean_keeps_faulty_sentences_out_of_training_data_only(clean):
    rejected = {row["recording"]: row["reason"] for row in table(clean / "rejected.csv")}
    assert rejected["low/03"] == "unknown_word: Zzyzx"
    naming = {
        file.relative_to(clean).parts[0]
        for file in clean.rglob("*.*")
        if file.parent.name not in ("steps", "praat")
        and ("low/02" in file.as_posix() or re.search(rb"low[/_]02", file.read_bytes()))
    }
    assert naming - {"steps"} == {"textgrids", "json", "srt", "rejected.csv", "report.html", "run.json"}
    assert json.loads((clean / "run.json").read_text())["clean"]["kept"] == 8 - len(rejected)


def test_many_shards_write_the_same_files(corpus, trained, clean, tmp_path, monkeypatch):
    treat_as_large(monkeypatch, shard_seconds=4, files_at_once=2)
    run(corpus, trained, tmp_path, clean=True)
    for name in (
        "durations.jsonl",
        "measurements.csv",
        "rejected.csv",
        "hts-full/questions.hed",
        "hts-full/states/low/01.lab",
    ):
        assert (tmp_path / name).read_bytes() == (clean / name).read_bytes()


def test_pitch_and_energy_are_those_of_a_known_tone():
    from orchestrator.corpus.arrays import recording_of
    from orchestrator.exports.tracks import Soundtrack

    tone = 0.5 * np.sin(2 * np.pi * 200 * np.arange(16000) / 16000)
    sound = Soundtrack(recording_of(np.concatenate([np.zeros(8000), tone]), 16000))
    pitch, energy = phone_prosody(sound, [20, 0, 20, 40], hop=256, rate=16000, centred=True)
    spectrum = np.abs(np.fft.rfft(tone[:1024] * np.hanning(1025)[:-1]))
    assert (pitch[:2], energy[:2]) == ([0, 0], [0, 0])
    assert (pitch[3], energy[3]) == pytest.approx((200, np.linalg.norm(spectrum)), rel=0.01)


@given(st.integers(1000, 10**7), st.sampled_from([16000, 22050, 44100, 48000]))
def test_frames_are_those_of_the_resampled_audio(samples, rate):
    tier = Tier([Segment(0, samples_to_ticks(samples, rate=rate), "a")])
    assert count_frames(tier, hop=1, rate=22050, centred=False) == [-(-samples * 22050 // rate)]


@given(st.lists(st.integers(1, 3_000_000), min_size=1, max_size=20), st.sampled_from([1, 5]))
def test_the_grid_leaves_no_segment_too_short_and_moves_long_ones_little(lengths, least):
    edges = [0, *accumulate(lengths)]
    frames = grid_frames(edges, least=least)
    assert np.diff(frames).min() >= least
    assert (frames[0], abs(frames[-1] - max(edges[-1] / 50_000, least * len(lengths))) <= 0.5) == (0, True)
    assert min(lengths) < (least + 1) * 50_000 or np.abs(frames - np.array(edges) / 50_000).max() <= 0.5


def test_states_begin_where_the_sound_changes():
    assert steadiest_runs(np.repeat(np.arange(5, dtype=np.float32), [1, 7, 2, 3, 4])[:, None], 5).tolist() == [
        0,
        1,
        8,
        10,
        13,
    ]


def test_full_contexts_count_as_in_hts(whole):
    phones, states = (
        [line.split() for line in (whole / f"hts-full/{level}/low/01.lab").read_text().splitlines()]
        for level in ("phones", "states")
    )
    assert [label.partition("@")[0] for *_, label in phones[:2]] == ["x^x-sil+iy=ch", "x^sil-iy+ch=pau"]
    # The last phone of "outside", whose second syllable ends the utterance.
    assert re.fullmatch(
        r"s\^ay-d\+sil=x@3_1/A:1_0_2/B:1-0-3@2-1&.*\|ay/C:0\+0\+0/D:x_1/E:x\+2@.*\|STOP/I:0=0/J:8\+7-3", phones[-2][2]
    )
    assert [row[2] for row in states] == [f"{label}[{k}]" for *_, label in phones for k in range(2, 7)]
    assert [row[0] for row in states[::5]] == [row[0] for row in phones]
    assert all(a[1] == b[0] and int(a[0]) < int(a[1]) and int(a[1]) % 50_000 == 0 for a, b in pairwise(states))


@given(
    st.sampled_from(re.findall(r"[a-j]\d+|p[67]", LAYOUT)),
    st.lists(st.text(min_size=1, max_size=3), min_size=5, max_size=5),
)
def test_a_question_asks_about_its_own_field_alone(field, phones):
    others = dict.fromkeys(re.findall(r"[a-p]\d+", LAYOUT), 7) | {
        f"p{k}": context_name(p) for k, p in enumerate(phones, 1)
    }
    # These are never filled in.
    others |= dict.fromkeys(("d1", "e1", "f1", "e5", "e6", "e7", "e8", "b10", "b11", "b14", "b15"), "x") | {
        "b16": "a",
        "h5": "STOP",
    }
    assert not fnmatchcase(format_context(others | {field: 1}), pattern_of(field, 7))
    assert fnmatchcase(format_context(others | {field: 1}), pattern_of(field, 1))
    assert parse_contexts(f"0 50000 {format_context(others)}\n") == [(others["p3"], format_context(others))]


def test_hhed_clusters_states_with_the_questions(htk, whole, tmp_path):
    labels = sorted(
        {line.split()[2] for file in whole.glob("hts-full/phones/low/*") for line in file.read_text().splitlines()}
    )
    hmm = "<BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1 {} <VARIANCE> 1 1 <TRANSP> 3 0 1 0 0 .5 .5 0 0 0 <ENDHMM>"
    models = (
        f'~h "{label}" {hmm.format(9 * bool(re.search("-(s|z|f|sh|v|th|dh|hh|zh)[+]", label)))}' for label in labels
    )
    questions = (whole / "hts-full/questions.hed").read_text()
    files = {
        "list": labels,
        "mmf": ["~o <VECSIZE> 1 <USER>", *models],
        "stats": [f'{k} "{label}" 1 10' for k, label in enumerate(labels, 1)],
        "hed": ["RO 1 stats", questions, 'TB 50 "s2_" {*.state[2]}', "ST trees"],
    }
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    subprocess.run(["HHEd", "-H", "mmf", "-w", "tied", "hed", "list"], cwd=tmp_path, check=True, capture_output=True)
    assert questions.count("QS") > 500
    assert re.search(r"\n\s+0 +.?C-Fricative", (tmp_path / "trees").read_text())


@pytest.mark.parametrize("level", ["phones", "states"])
def test_another_front_ends_labels_come_back_with_times(whole, trained, tmp_path, level):
    given = (whole / f"hts-full/{level}/low/01.lab").read_text().replace("/J:", "/K:mine/J:")
    (tmp_path / "corpus").mkdir()
    shutil.copy(EXAMPLE / "low/01.flac", tmp_path / "corpus")
    (tmp_path / "corpus/01.lab").write_text(re.sub(r"(?m)^\d+ \d+ ", "", given))
    align(
        tmp_path / "corpus", tmp_path / "out", model=trained.output, settings=Settings(output={"formats": ["hts-full"]})
    )
    before, after = (
        [line.split() for line in text.splitlines()]
        for text in (given, (tmp_path / f"out/hts-full/{level}/01.lab").read_text())
    )
    assert [row[2] for row in after] == [row[2] for row in before]
    assert np.median([abs(int(a[1]) - int(b[1])) for a, b in zip(before, after, strict=True)]) <= 100_000


def test_measurements_tell_the_sounds_apart(whole):
    rows = [row for row in table(whole / "measurements.csv") if row["recording"] == "low/01"]
    of = {row["phone"]: row for row in rows}
    assert (
        float(of["IY1"]["f1_50"]) + 200
        < float(of["AA1"]["f1_50"])
        < float(of["AA1"]["f2_50"])
        < float(of["IY1"]["f2_50"]) - 600
    )
    assert float(of["S"]["centre_of_gravity"]) > float(of["CH"]["centre_of_gravity"] or 3500)
    assert (of["IY1"]["word"], of["IY1"]["stress"], of["IY1"]["next"], of["IY1"]["formant_ceiling"]) == (
        "Each",
        "1",
        "CH",
        "5000",
    )
    assert 0.02 < float(of["K"]["closure_duration"]) < float(of["K"]["duration"])
    assert "The vowels of low" in (whole / "report.html").read_text("utf-8")


def test_clips_of_sentences_are_trimmed_levelled_spelt_out_and_split(whole, corpus, tmp_path):
    options = ["--clean", "--margin", "0.05", "--loudness", "-26", "--validation", "0.3", "--format", "durations"]
    assert main(["clips", str(whole), "--corpus", str(corpus), "-o", str(tmp_path), *options]) == 0
    lines = (tmp_path / "metadata.csv").read_text("utf-8").splitlines()
    assert lines[0] == 'low_01|"Each good mouse chose 4 rocks outside."|"Each good mouse chose four rocks outside."'
    assert {"low/02", "low/03"} <= {row["recording"] for row in table(tmp_path / "rejected.csv")}
    train, held = ((tmp_path / f"metadata_{name}.csv").read_text("utf-8").splitlines() for name in ("train", "val"))
    assert (sorted(train + held), len(held)) == (lines, 2)
    words = read_textgrid(tmp_path / "textgrids/low_01.TextGrid").tier("words")
    assert [s.end - s.start for s in (words[0], words[-1])] == pytest.approx([500_000] * 2, abs=1000)
    samples = soundfile.read(tmp_path / "wavs/low_01.wav")[0]
    spoken = np.concatenate([samples[s.start // 625 : s.end // 625] for s in words if s.label])
    assert 20 * np.log10(spoken.std()) == pytest.approx(-26, abs=0.2)
    assert max(records(tmp_path / "durations.jsonl")[0]["pitch"]) > 80


def test_clips_outside_the_lengths_are_named(whole, corpus, tmp_path):
    assert main(["clips", str(whole), "--corpus", str(corpus), "-o", str(tmp_path), "--max-length", "2.8"]) == 0
    assert {row["reason"] for row in table(tmp_path / "rejected.csv")} == {"too_long"}
    assert max(soundfile.info(file).duration for file in (tmp_path / "wavs").iterdir()) <= 2.8


def test_an_abbreviation_is_written_as_it_was_said():
    aligner = Aligner.builtin(language="en-us")
    (word,) = pronounce_words([Token("St", ".")], aligner._pronouncer)
    assert {"Saint", "Street"} <= {variant.reading for variant in word.pronunciations}
    words = [
        WrittenWord(0, 1, "Dr", ".", "“", ". ", reading="Doctor"),
        WrittenWord(1, 2, "etc", ".", "", ".”", reading="et cetera"),
    ]
    assert spoken_text(words) == "“Doctor et cetera.”"


def test_a_supervision_names_all_channels_of_a_mix(trained, tmp_path):
    samples, rate = soundfile.read(EXAMPLE / "low/01.flac")
    (tmp_path / "corpus").mkdir()
    soundfile.write(tmp_path / "corpus/01.flac", np.column_stack([0 * samples, samples]), rate)
    shutil.copy(EXAMPLE / "low/01.txt", tmp_path / "corpus")
    align(
        tmp_path / "corpus", tmp_path / "out", model=trained.output, settings=Settings(output={"formats": ["lhotse"]})
    )
    assert records(tmp_path / "out/lhotse/supervisions.jsonl")[0]["channel"] in ([0, 1], 1)
