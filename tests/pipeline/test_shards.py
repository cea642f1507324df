from dataclasses import replace
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.corpus.audio import on_channel
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.records import Corpus, Recording, Utterance
from orchestrator.language.phones import PhoneSet
from orchestrator.pipeline import shards
from orchestrator.pipeline.opening import list_shards
from orchestrator.pipeline.parameters import SHARD_SECONDS
from orchestrator.pipeline.sampling import training_sample
from orchestrator.pipeline.shards import Index, ShardRef, Shards, group_files
from orchestrator.runtime.inputs import digest_files, digest_folder
from orchestrator.settings.corpus import CorpusSettings
from tests.conftest import treat_as_large
from tests.corpora import WAV, read, write


def cut(names):
    files = [AudioFile(f"{name}.wav", name, Path("absent")) for name in names]
    return [tuple(audio.name for audio in shard) for shard in group_files(files)]


@given(st.sets(st.text(min_size=1), max_size=40))
def test_each_recording_is_in_one_shard_in_order(names):
    assert [name for shard in cut(names) for name in shard] == sorted(names)


def test_a_new_file_moves_few_others():
    names = [f"{number:05d}" for number in range(0, 20_000, 2)]
    before = cut(names)
    assert max(map(len, before)) <= 2 * SHARD_SECONDS + 1
    assert len(before) > 30
    assert 1 <= len(set(cut([*names, "00101"])) - set(before)) <= 3


@given(st.lists(st.lists(st.sampled_from("abc"), max_size=11), min_size=1, max_size=5).filter(any))
def test_the_catalogue_leads_back_to_each_utterance(speakers):
    def index(own):
        names, count = tuple(dict.fromkeys(own)), len(own)
        has = np.packbits(
            np.array([[s == name for s in own] for name in names], bool).reshape(len(names), count), axis=1
        )
        return Index(
            names,
            np.array([names.index(s) for s in own], int),
            np.ones(count),
            np.ones(count),
            np.zeros(count),
            names,
            has,
        )

    found = Shards(None, [ShardRef(k, index(own), "") for k, own in enumerate(speakers)])
    for name, numbers, has in zip(found.speakers, found.by_speaker(), found.by_phone(), strict=True):
        wanted = [(k, [p for p, s in enumerate(own) if s == name]) for k, own in enumerate(speakers) if name in own]
        assert found.picks(numbers) == found.picks(np.flatnonzero(has)) == wanted


def test_each_channel_of_a_recording_is_another_sound():
    mixed = Recording("a", Path("a.wav"), "ab" * 32, 100)
    heard = (mixed, on_channel(mixed, 0), on_channel(mixed, 1))
    utterances = tuple(Utterance("a", recording, "anna", 0, 100, "a.txt") for recording in heard)
    assert len(set(shards.index_of(Corpus(Path(), utterances, PhoneSet("ipa"))).audio)) == 3


def test_the_training_sample_keeps_rare_phones_and_corrected_files(tmp_path):
    files = {f"{n:02}.wav": WAV for n in range(60)} | {f"{n:02}.txt": "café" if n == 47 else "hello" for n in range(60)}
    chosen = training_sample(Shards.of(replace(read(tmp_path, files), references={"13": ()})), minutes=0.1).tolist()
    assert {13, 47} <= set(chosen)
    assert len(chosen) == 31


def test_a_corpus_that_is_listed_in_parts_keeps_its_digest_and_its_speakers(tmp_path, monkeypatch):
    treat_as_large(monkeypatch, shard_seconds=1, files_at_once=1)
    names = ["Zoë/a", "Zoë/b", "Zoe\u0308/c", "Zoe\u0308/d", "wav16/e", "wav48/e"]
    texts = {f"{name.replace('wav16', 'txt').replace('wav48', 'txt')}.txt": "hello" for name in names}
    write(tmp_path, {f"{name}.wav": WAV for name in names} | texts | {"lexicon.txt": "hello HH AH0 L OW1\n"})
    listing = list_shards(tmp_path, settings := CorpusSettings())
    parts = [load() for load in listing.waiting]
    assert len(parts) > 2
    number = listing.digest[0] + sum(digest_files(part.sources, part.sources.files, {}) for part in parts)
    assert (number, listing.digest[1]) == digest_folder(tmp_path, settings)
    assert set(dict(listing.reading.speakers).values()) == {"Zoë"}
    assert [p.text for part in parts for audio in part.files for p in audio.passages] == ["hello"] * len(names)
