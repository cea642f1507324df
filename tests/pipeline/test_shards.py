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
from orchestrator.pipeline.parameters import SHARD_SECONDS
from orchestrator.pipeline.sampling import training_sample
from orchestrator.pipeline.shards import Index, ShardRef, Shards, group_files
from tests.corpora import WAV, read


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
