"""The tables and manifests of datasets."""

import gzip
import json
import unicodedata

import numpy as np
import pytest

from orchestrator.core.timing import TICKS_PER_SECOND as SECOND
from orchestrator.corpus import lists
from tests.corpora import WAV, causes, encode, read, signal, texts

LONG = encode(signal(seconds=4))
STEREO = encode(np.column_stack([signal(seconds=4)] * 2))


def lines(*entries):
    return "".join(json.dumps(entry) + "\n" for entry in entries)


def recording(source, kind="file"):
    return {"id": "r", "sources": [{"type": kind, "channels": [0, 1], "source": source}]}


SUPERVISION = {"recording_id": "r", "start": 1, "duration": 1.5, "channel": 1, "text": "hello", "speaker": "anna"}


@pytest.mark.parametrize(
    ("name", "text", "speaker"),
    [
        ("validated.tsv", "client_id\tpath\tsentence_id\tsentence\tup_votes\nc1\ta.wav\tf\thello\t2\n", "c1"),
        ("metadata.jsonl", lines({"file_name": "clips/a.wav", "transcription": "hello"}), "speaker"),
        ("train.json", lines({"audio_filepath": "/far/clips/a.wav", "duration": 1.0, "text": "hello"}), "speaker"),
        ("all.json", json.dumps([{"audio": {"path": "a.wav"}, "text": "1", "normalized_text": "hello"}]), "speaker"),
        ("filelists/train.txt", "DUMMY1/a.wav|hello\nTotal|\n", "speaker"),
        ("metadata_train.csv", "audio_file|text|speaker_name\nclips/a.wav|hello|anna\n", "anna"),
    ],
)
def test_lists_are_found_by_their_content(tmp_path, name, text, speaker):
    corpus = read(tmp_path, {"clips/a.wav": WAV, name: text})
    assert (texts(corpus), corpus.utterances[0].speaker) == ({"clips/a": "hello"}, speaker)
    assert name in corpus.hashes


def test_numbers_that_are_written_out_are_preferred(tmp_path):
    corpus = read(tmp_path, {"a.wav": LONG, "metadata.csv": "file|text|transcription\na|In 1880|In eighteen eighty\n"})
    assert texts(corpus) == {"a": "In eighteen eighty"}


@pytest.mark.parametrize(
    "files",
    [
        {"metadata.csv": "file,start,end,text\na.wav,0,1,world\na.wav,1,2.5,hello\n"},
        {"metadata.csv": "file;start_ms;end_ms;text\na;1000;2500;hello\na;0;1000;world\n"},
        {
            "m.json": lines(
                {"audio_filepath": "a.wav", "duration": 1, "text": "world"},
                {"audio_filepath": "a.wav", "offset": 1, "duration": 1.5, "text": "hello"},
            )
        },
    ],
)
def test_rows_keep_their_times(tmp_path, files):
    found = [(u.start / SECOND, u.end / SECOND, u.text) for u in read(tmp_path, {"a.wav": LONG, **files}).utterances]
    assert found == [(0, 1, "world"), (1, 2.5, "hello")]


@pytest.mark.parametrize(
    "table", ["a|1.0|2.5|hello", "a|1000|2500|hello", "Datei,Anfang,Ende,Wortlaut\na.wav,1.0,2.5,hello"]
)
def test_times_under_no_known_name_are_not_dropped(tmp_path, table):
    corpus = read(tmp_path, {"a.wav": LONG, "metadata.csv": table})
    assert (corpus.utterances, "could be times" in causes(corpus)["metadata.csv"]) == ((), True)


def test_numbers_of_speakers_and_chapters_are_not_times(tmp_path):
    corpus = read(tmp_path, {"a.wav": WAV, "b.wav": WAV, "metadata.csv": "a|19|198|hello\nb|19|198|world\n"})
    assert [(u.speaker, u.text) for u in corpus.utterances] == [("19", "hello"), ("19", "world")]


@pytest.mark.parametrize(
    "files",
    [
        {
            "manifests/x_recordings.jsonl.gz": gzip.compress(lines(recording("/far/a.wav")).encode()),
            "manifests/x_supervisions.jsonl.gz": gzip.compress(lines(SUPERVISION).encode()),
        },
        {
            "cuts.jsonl": lines(
                {"start": 0.5, "recording": recording("a.wav"), "supervisions": [SUPERVISION | {"start": 0.5}]}
            )
        },
        {"wav.scp": "r a.wav\n", "segments": "u r 1 2.5 1\n", "text": "u hello\n", "utt2spk": "u anna\n"},
    ],
)
def test_lhotse_and_kaldi_give_times_and_channels(tmp_path, files):
    (found,) = read(tmp_path, {"a.wav": STEREO, **files}).utterances
    assert (found.speaker, found.start / SECOND, found.end / SECOND, found.recording.channel) == ("anna", 1, 2.5, 1)


def test_a_manifest_names_only_files_of_the_corpus(tmp_path):
    (tmp_path / "outside.wav").write_bytes(LONG)
    files = {
        "a.wav": WAV,
        "metadata.jsonl": lines({"file_name": "../outside.wav", "text": "hello"}),
        "recordings.jsonl": lines(recording(f"touch {tmp_path}/ran", "command")),
        "supervisions.jsonl": lines(SUPERVISION),
        "r.wav": LONG,
    }
    corpus = read(tmp_path / "corpus", files)
    assert (corpus.utterances, (tmp_path / "ran").exists()) == ((), False)
    assert "never fetched or run" in causes(corpus)["r.wav"]
    assert "no audio file is named" in causes(corpus)["metadata.jsonl"]


def test_a_packed_list_has_the_same_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(lists, "MAX_TEXT_BYTES", 1 << 20)
    text = lines({"file_name": "a.wav", "text": "hello"}) + " " * (2 << 20)
    corpus = read(tmp_path, {"a.wav": WAV, "m.jsonl.gz": gzip.compress(text.encode())})
    assert (corpus.utterances, "over the limit of 1 MB" in corpus.warnings[0]) == ((), True)


def test_one_list_is_taken_for_each_recording_and_the_others_are_named(tmp_path):
    files = dict.fromkeys(["a.wav", "b.wav", "c.wav"], WAV) | {
        "train.tsv": "path\tsentence\na.wav\tworld\nb.wav\tworld\n",
        "validated.tsv": "path\tsentence\na.wav\thello\n",
        "invalidated.tsv": "path\tsentence\nc.wav\thello\n",
        "clip_durations.tsv": "clip\tduration[ms]\na.wav\t1000\n",
    }
    corpus = read(tmp_path, files)
    assert (texts(corpus), list(causes(corpus))) == ({"a": "hello", "b": "world"}, ["c.wav"])
    assert [warning[:45] for warning in corpus.warnings] == ["train.tsv: validated.tsv lists the same audio"]


def test_a_name_in_two_unicode_forms_is_one_speaker(tmp_path):
    table = f"file|speaker|text\na|Zoë|hello\nb|{unicodedata.normalize('NFD', 'Zoë')}|world\n"
    corpus = read(tmp_path, {"a.wav": WAV, "b.wav": WAV, "metadata.csv": table})
    assert [u.speaker for u in corpus.utterances] == ["Zoë", "Zoë"]


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.docx", b"PK", "save it as plain text"),
        ("a.ass", "[Script Info]", "convert it to SRT"),
        ("texts.xlsx", b"PK", "save it as CSV"),
        ("labels.csv", "a.wav,happy\n", "`file` and `text`"),
        ("train.tsv", "path\tsentence\na.wav\t\x1b[1mhello\n", "not plain text"),
        ("talk.csv", "start,end,text\n0,1,hello\n", "the name of its recording"),
    ],
)
def test_what_looks_like_a_transcript_is_named(tmp_path, name, content, advice):
    corpus = read(tmp_path, {"a.wav": WAV, name: content})
    assert corpus.utterances == ()
    assert any(name in message and advice in message for message in (*corpus.warnings, *map(str, corpus.skipped)))
