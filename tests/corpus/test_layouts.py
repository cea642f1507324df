import os
import shutil
import unicodedata
from dataclasses import replace

import pytest

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.segmentation import Segment, Segmentation
from orchestrator.core.timing import TICKS_PER_SECOND as SECOND
from orchestrator.corpus.reader import read_corpus
from orchestrator.formats.textgrid import format_textgrid
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.pipeline.opening import list_shards
from orchestrator.runtime.workers import local_pool
from orchestrator.settings.corpus import CorpusSettings
from tests.corpora import LEXICON, WAV, causes, encode, read, said, signal, texts, write

LONG = encode(signal(seconds=4))


def grid(**tiers):
    spans = {name: tuple(Segment(a * SECOND, b * SECOND, text) for a, b, text in tier) for name, tier in tiers.items()}
    return format_textgrid(Segmentation(4 * SECOND, spans))


@pytest.mark.parametrize(
    ("audio", "files", "speaker"),
    [
        ("a.wav", {"a.txt": "hello"}, "speaker"),
        ("de/anna/a.wav", {"de/anna/a.lab": "hello"}, "de/anna"),
        ("wav/a.wav", {"txt/a.txt": "hello"}, "speaker"),
        ("wav48/anna/a.wav", {"txt/anna/a.txt": "hello"}, "anna"),
        ("anna/wav/a.wav", {"anna/txt/a.txt": "hello"}, "anna"),
        ("Ton/a.wav", {"Worte/a.txt": "hello"}, "Ton"),
        ("a.wav", {"a.wav.txt": "hello"}, "speaker"),
        ("a.wav", {"a.normalized.txt": "hello", "a.original.txt": "1"}, "speaker"),
        ("wavs/a.wav", {"metadata.csv": "a|1|hello\n"}, "speaker"),
        ("wavs/a.wav", {"metadata.csv": "text,speaker,file_name\nhello,anna,wavs/a.wav\n"}, "anna"),
        ("wavs/a.wav", {"metadata.csv": "C:\\data\\wavs\\a.wav|hello\n"}, "speaker"),
        ("wavs/007.wav", {"metadata.csv": "7;hello\n"}, "speaker"),
        ("anna/a.wav", {"metadata.csv": "a|hello\n"}, "anna"),
        ("wav/a.wav", {"etc/txt.done.data": '( a "hello" )\n', "lab/a.lab": "#\n0.5 125 pau\n"}, "speaker"),
        ("19/198/a.flac", {"19/198/19-198.trans.txt": "a hello\n"}, "19/198"),
        ("wav/a.wav", {"d/wav.scp": "u wav/a.wav\n", "d/text": "u hello\n", "d/utt2spk": "u anna\n"}, "anna"),
    ],
)
def test_layouts(tmp_path, audio, files, speaker):
    corpus = read(tmp_path, {audio: WAV, **files})
    assert (texts(corpus), corpus.skipped) == ({audio.rpartition(".")[0]: "hello"}, ())
    assert corpus.utterances[0].speaker == speaker
    assert {audio, "lexicon.txt", corpus.utterances[0].transcript} <= set(corpus.hashes)


def test_names(tmp_path):
    deep = "/".join(["d" * 200] * 8)
    names = ["a b", "take.1", "take.2", 'it\'s "x"', "நன்றி", "x/same", "y/same", f"{deep}/{'n' * 240}", "-$(x)", "A B"]
    files = {f"{name}.WAV": WAV for name in names} | {f"{name}.TXT": f"w{n}" for n, name in enumerate(names)}
    files |= {"._a b.WAV": b"\0\5", ".git/x.wav": WAV, "__MACOSX/x.wav": WAV, "README.txt": "About", "x.png": b"\x89"}
    files |= {"out/steps/lock": "", "out/steps/a.wav": WAV, "out/textgrids/a.TextGrid": ""}
    files |= {unicodedata.normalize("NFD", "é.wav"): WAV, "é.txt": "hello", "bare": WAV, "bare.txt": "world"}
    corpus = read(tmp_path, files)
    assert texts(corpus) == {name: f"w{n}" for n, name in enumerate(names)} | {"e\u0301": "hello", "bare": "world"}
    assert corpus.skipped == ()


def test_names_that_are_not_unicode(tmp_path):
    name = os.fsdecode(b"caf\xe9")
    assert texts(read(tmp_path, {f"{name}.wav": WAV, f"{name}.txt": "hello"})) == {"caf%E9": "hello"}


def test_links_are_followed_but_not_in_circles(tmp_path):
    write(tmp_path, {"elsewhere/a.wav": WAV, "elsewhere/a.txt": "hello", "c/gone.txt": "hello"})
    (tmp_path / "c/anna").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "c/loop").symlink_to(tmp_path / "c")
    (tmp_path / "c/gone.wav").symlink_to("nowhere")
    os.mkfifo(tmp_path / "c/pipe.txt")
    corpus = read(tmp_path / "c", {"pipe.wav": WAV})
    assert (list(texts(corpus)), list(causes(corpus))) == (["anna/a"], ["gone.wav", "pipe.wav"])


def test_every_bad_file_is_listed_with_its_cause(tmp_path):
    cases = {
        "empty.wav": (b"", "hello", "is empty"),
        "cut.wav": (WAV[:9000], "hello", "cut short"),
        "short.wav": (encode(signal(seconds=0.15)), "hello world", "0.15 s is too short for its 8 phones"),
        "blank.wav": (WAV, " ...\n", "blank.txt is empty"),
        "binary.wav": (WAV, WAV, "binary.txt"),
        "rich.wav": (WAV, "{\\rtf1 hello}", "RTF"),
        "timed.wav": (WAV, "0 5000 sil\n5000 9000 a\n", "timed labels"),
        "book.wav": (WAV, "hello " * 5000, "too short for its 5000 words"),
        "dump.wav": (WAV, "a," * 5000, "characters without a space"),
        "huge.wav": (WAV, "a" * (9 << 20), "over the limit of 8 MB"),
        "phone.m4a": (b"\0\0\0 ftypM4A " + bytes(99), "hello", "convert it"),
        "good.flac": (WAV, "hello", "good.wav has the same name"),
    }
    files = {"good.wav": WAV, "anna/alone.wav": WAV, "lost.txt": "hello", "alone.txt": "hello"}
    for name, (sound, text, _) in cases.items():
        files |= {name: sound, name.partition(".")[0] + ".txt": text}
    corpus = read(tmp_path, files)
    expected = {name: cause for name, (_, _, cause) in cases.items()}
    expected |= {"anna/alone.wav": "no transcript", "lost.txt": "no audio", "alone.txt": "no audio"}
    assert list(texts(corpus)) == ["good"]
    assert causes(corpus).keys() == expected.keys()
    assert all(expected[file] in cause for file, cause in causes(corpus).items())


def test_a_table_is_never_matched_by_guessing(tmp_path):
    table = "1|hello\nanna/2|hello\nanna/3|hello\nanna/3|world\ngone|hello\nanna/4|hello\n"
    files = dict.fromkeys(["anna/1.wav", "bob/1.wav", "bob/2.wav", "anna/3.wav", "anna/4.wav"], WAV)
    corpus = read(tmp_path, files | {"metadata.csv": table})
    assert list(texts(corpus)) == ["anna/4"]
    assert [skip.cause[:6] for skip in corpus.skipped if skip.file == "metadata.csv"] == ["line 1", "line 2", "line 5"]
    assert "different texts" in causes(corpus)["anna/3.wav"]


def test_kaldi_segments(tmp_path):
    write(tmp_path, {"outside.wav": LONG})
    files = {
        "wav.scp": f"r {tmp_path}/outside.wav\npiped touch {tmp_path}/ran |\ngone gone.wav\n",
        "segments": "a r 0 1.1\nb r 1.0 2\nc r 1.5 -1\nd r 5 6\ne piped 0 1\nf r 0.1 0.9\ng r one two\nh r 3 4\n",
        "text": "a hello\nb world\nc hello world\nd hello\ne hello\nf hello\ng hello\ni hello\n",
        "utt2spk": "a anna\nb anna\nc bob\nd bob\nf anna\n",
    }
    corpus = read(tmp_path / "data", files)
    found = [(u.recording.name, u.speaker, u.start / SECOND, u.end / SECOND) for u in corpus.utterances]
    assert found == [("r", "anna", 0, 1.1), ("r", "anna", 1.1, 2), ("r", "bob", 1.5, 4)]
    assert not (tmp_path / "ran").exists()
    listed = "\n".join(map(str, corpus.skipped))
    for cause in ("never run", "not a file", "past the end", "overlaps", "line 7 of", "'h' is not in", "'i' is not in"):
        assert cause in listed


def test_textgrids_give_an_utterance_for_each_interval(tmp_path):
    text = grid(anna=[(0, 1, "café"), (1, 2, ""), (2, 4, "world")], bob=[(1, 3, "hello")], notes=[(0, 4, "noisy")])
    corpus = read(tmp_path, {"talk.wav": LONG, "talk.TextGrid": text.encode("latin-1")})
    found = [(u.speaker, u.start / SECOND, u.end / SECOND, u.words[0].text) for u in corpus.utterances]
    assert found == [("anna", 0, 1, "café"), ("bob", 1, 3, "hello"), ("anna", 2, 4, "world")]


def test_an_aligned_textgrid_gives_its_labels_without_times(tmp_path):
    files = {"a.wav": LONG, "a.TextGrid": grid(words=[(1, 2, "hello"), (2, 3, "world")], phones=[(1, 3, "HH")])}
    corpus = read(tmp_path, files)
    assert (texts(corpus), corpus.utterances[0].duration) == ({"a": "hello world"}, 4 * SECOND)
    assert texts(read(tmp_path, files, transcripts="phones")) == {"a": "sil HH sil"}


def test_timit_gives_words_or_phones_and_never_times(tmp_path):
    files = {
        "DR1/SA1.WAV": encode(format="NIST"),
        "DR1/SA1.TXT": "0 16000 Hello world.\n",
        "DR1/SA1.WRD": "300 900 hello\n900 9000 world\n",
        "DR1/SA1.PHN": "0 300 h#\n300 900 hh\n900 9000 ax-h\n",
    }
    assert texts(read(tmp_path, files, lexicon=None)) == {"DR1/SA1": "h# hh ax-h"}
    files |= {"DOC/TIMITDIC.TXT": "; words\nhello  /hh ax l ow1/\n", "DOC/PROMPTS.TXT": "Hello world. (sa1)"}
    corpus = read(tmp_path, files, lexicon=None)
    assert (said(corpus), corpus.skipped) == ({"Hello": ["hh ax l ow1"], "world": []}, ())
    assert (corpus.utterances[0].start, corpus.utterances[0].end) == (0, SECOND)
    assert texts(read(tmp_path, files, lexicon=None, transcripts="phones")) == {"DR1/SA1": "h# hh ax-h"}


def test_phones_are_taken_as_given(tmp_path):
    files = {"a.wav": WAV, "a.phones": "sil ? 2: 6\r\n{ @ 3:\n", "a.txt": "hello", "b.wav": WAV, "b.phones": "2 6 a"}
    corpus = read(tmp_path, files, lexicon="malformed")
    assert (texts(corpus), corpus.phone_set.alphabet) == ({"a": "sil ? 2: 6 { @ 3:", "b": "2 6 a"}, "sampa")
    assert texts(read(tmp_path, files, transcripts="words"))["a"] == "hello"


def test_one_file_with_a_saved_lexicon(tmp_path):
    write(tmp_path, {"old/x.dict": LEXICON.encode("utf-16"), "new/a.wav": WAV, "new/a.txt": "café", "new/b.wav": b""})
    write(tmp_path, {"old/a.wav": WAV, "old/a.txt": "hello", "new/c.txt": "hello"})
    saved = read_corpus(tmp_path / "old", CorpusSettings()).lexicon
    phone_set = PhoneSet("arpabet", (("K", PhoneClass.GLIDE, None),))
    (opened,) = list_shards(tmp_path / "new/a.wav", CorpusSettings(), phone_set, saved).opened
    corpus = opened.entry.load().corpus
    assert (said(corpus), corpus.skipped, corpus.phone_set) == ({"café": ["K AE0 F EY1"]}, (), phone_set)


def test_one_file_finds_the_table_above_it(tmp_path):
    read(tmp_path, {"wavs/a.wav": WAV, "wavs/b.wav": WAV, "metadata.csv": "a|hello\nb|world\nc|gone\n"})
    corpus = read_corpus(tmp_path / "wavs/b.wav", CorpusSettings())
    assert (texts(corpus), corpus.skipped) == ({"b": "world"}, ())


def test_the_result_depends_on_neither_place_nor_order_nor_jobs(tmp_path, monkeypatch):
    files = {"a.wav": WAV, "a.txt": "hello x", "s/b.wav": WAV, "s/b.txt": "y world", "c.wav": b"", "c.txt": "hello"}
    first = read(tmp_path / "one", files)
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    scandir = os.scandir

    class Backwards(list):
        __enter__, __exit__ = list.__reversed__, lambda *_: None

    monkeypatch.setattr(os, "scandir", lambda path: Backwards(scandir(path)))
    with local_pool(2, processes=False) as workers:
        second = read_corpus(tmp_path / "two", CorpusSettings(), workers=workers)
    monkeypatch.undo()
    assert repr(replace(second, root=first.root)).replace("/two/", "/one/") == repr(first)


def test_what_stops_the_run(tmp_path):
    with pytest.raises(InputError, match="name the folder"):
        read_corpus(tmp_path / "missing", CorpusSettings())
    with pytest.raises(InputError, match="no audio"):
        read_corpus(tmp_path, CorpusSettings())
    with pytest.raises(UsageError, match=r"--lexicon.*--language.*--letters"):
        read(tmp_path, {"a.wav": WAV, "a.txt": "hello"}, lexicon=None)
    with pytest.raises(UsageError, match=r"a\.dict and b\.dict"):
        read(tmp_path, {"a.dict": LEXICON, "b.dict": LEXICON}, lexicon=None)
    with pytest.raises(InputError, match=r"lexicon\.txt: line 4: 'oops' has no phones"):
        read(tmp_path, {}, lexicon=LEXICON + "oops\n")
    os.truncate(tmp_path / "lexicon.txt", 200 << 20)
    with pytest.raises(InputError, match="over the limit"):
        read(tmp_path, {}, lexicon=None)


@pytest.mark.parametrize(
    ("name", "settings", "count", "unknown"),
    [
        ("kathleen", {}, 1132, 27),
        ("timit-original", {}, 160, 6),
        ("emodb-phones", {}, 258, 0),
        ("sonnets", {"letters": True}, 3, 0),
    ],
)
def test_real_corpora(shared, name, settings, count, unknown):
    corpus = read_corpus(shared / "corpora" / name, CorpusSettings(**settings))
    assert (len(corpus.utterances), len(corpus.unknown_words), corpus.skipped) == (count, unknown, ())
