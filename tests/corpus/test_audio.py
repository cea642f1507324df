import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_SECOND as SECOND
from orchestrator.core.timing import ticks_to_samples
from orchestrator.corpus import audio
from orchestrator.corpus.audio import read_recording, read_samples
from tests.corpora import WAV, encode, signal

FORMATS = ["WAV", "NIST", "FLAC", "AIFF", "OGG", "MP3"]


def load(folder, data, name="a.wav"):
    (folder / name).write_bytes(data)
    return read_recording(folder / name, "a")[0]


def whole(folder, data):
    recording = load(folder, data)
    return read_samples(recording, 0, recording.duration)


def error(samples, seconds=1.0):
    """Root mean square, as a share of full scale."""
    return np.sqrt(np.mean((samples / 32768 - signal(seconds=seconds))[200:-200] ** 2))


@pytest.mark.parametrize(
    ("format", "subtype", "rate"),
    [
        *(("WAV", subtype, 16000) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")),
        *(("WAV", None, rate) for rate in (8000, 11025, 22050, 44100, 44101, 48000, 96000)),
        *((format, None, 44100) for format in ("WAVEX", "RF64", *FORMATS)),
        ("OGG", "OPUS", 48000),
    ],
)
def test_formats_are_known_by_content_and_keep_their_times(tmp_path, format, subtype, rate):
    recording = load(tmp_path, encode(rate=rate, format=format, subtype=subtype), "a.raw")
    assert recording.duration == SECOND
    assert error(read_samples(recording, 0, SECOND)) < 0.02


@pytest.mark.parametrize("other", [1, 0, -1], ids=["same", "dead", "inverted"])
def test_stereo_equals_mono(tmp_path, other):
    assert error(whole(tmp_path, encode(np.stack([signal(), other * signal()], axis=1)))) < 1e-4


def test_a_dead_channel_may_come_first_and_carry_an_offset(tmp_path):
    assert error(whole(tmp_path, encode(np.stack([np.full(16000, 0.2), signal()], axis=1)))) < 1e-4


def test_silence_clipping_and_odd_floats(tmp_path):
    assert not whole(tmp_path, encode(np.zeros((44100, 2)), 44100)).any()
    clipped = whole(tmp_path, encode(np.clip(50 * signal(44100), -1, 1), 44100))
    assert np.corrcoef(clipped, np.sign(signal()))[0, 1] > 0.95
    loud = signal() * 32768
    loud[:2] = np.nan, np.inf
    assert error(whole(tmp_path, encode(loud, subtype="FLOAT")) * 0.4) < 1e-3


@pytest.mark.parametrize("length", [0, 1000, 32044, 0x7FFF_FFFF, 0xFFFF_FFFF])
@pytest.mark.parametrize("both", [False, True])
def test_a_wrong_length_in_the_header_loses_nothing(tmp_path, length, both):
    riff = struct.pack("<I", min(length + 36, 0xFFFF_FFFF)) if both else WAV[4:8]
    data = WAV[:4] + riff + WAV[8:40] + struct.pack("<I", length) + WAV[44:]
    assert np.array_equal(whole(tmp_path, data), whole(tmp_path, WAV))


def test_a_header_that_contradicts_itself_is_read_with_a_warning(tmp_path):
    (tmp_path / "a.wav").write_bytes(WAV[:40] + struct.pack("<I", 99_000) + WAV[44:])
    recording, warning = read_recording(tmp_path / "a.wav", "a")
    assert recording.duration == SECOND
    assert "announces more" in warning


@pytest.mark.parametrize("tag", [b"LIST" + struct.pack("<I", 600) + bytes(600), b"ID3\3" + bytes(600)])
def test_tags_after_the_samples_are_not_audio(tmp_path, tag):
    assert load(tmp_path, WAV + tag).duration == SECOND


def test_flac_that_does_not_state_its_length(tmp_path):
    data = bytearray(encode(format="FLAC"))
    data[22:26] = bytes(4)
    assert error(whole(tmp_path, data)) < 1e-4


def test_mp3_that_does_not_state_its_length(tmp_path):
    """Its first frames are the largest, so an estimate from them falls short."""
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 16000)
    data = encode(np.concatenate([noise, np.zeros(64000), signal()]), format="MP3")
    samples = whole(tmp_path, data[data.index(data[:2], 4) :])
    assert 6 <= len(samples) / 16000 < 6.2
    assert samples[-12000:-4000].std() > 5000


def test_mp3_files_that_were_joined(tmp_path):
    assert 2 <= len(whole(tmp_path, 2 * encode(format="MP3"))) / 16000 < 2.4


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("share", [0.0, 0.001, 0.6])
def test_empty_and_truncated_files_are_refused(tmp_path, format, share):
    data = encode(signal(seconds=8), format=format)
    with pytest.raises(InputError, match=r"cut short|empty|not WAV"):
        load(tmp_path, data[: int(len(data) * share)])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"some text", "not WAV"),
        (encode(np.zeros(0)), "no samples"),
        (encode(rate=1000), "1000 Hz"),
        (b"version https://git-lfs", "git lfs pull"),
        (b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n".ljust(2000), "sph2pipe"),
    ],
    ids=range(5),
)
def test_causes(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, data)


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(audio, "MAX_HOURS", 0)
    with pytest.raises(InputError, match="longer than the limit"):
        load(tmp_path, WAV)
    monkeypatch.setattr(audio, "MAX_AUDIO_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        load(tmp_path, WAV)


@pytest.fixture(scope="module", params=FORMATS)
def long_file(request, tmp_path_factory):
    recording = load(tmp_path_factory.mktemp("long"), encode(signal(22050, 15), 22050, request.param))
    return recording, read_samples(recording, 0, recording.duration)


def test_a_long_file_does_not_drift(long_file):
    assert error(long_file[1], 15) < 0.02
    assert np.abs(long_file[1] / 32768 - signal(seconds=15))[2000:-2000].max() < 0.1


@given(start=st.integers(0, 15 * SECOND), length=st.integers(0, SECOND // 2))
def test_a_stretch_is_a_slice_of_the_whole(long_file, start, length):
    recording, samples = long_file
    end = min(start + length, recording.duration)
    expected = samples[ticks_to_samples(start, rate=16000) : ticks_to_samples(end, rate=16000)]
    np.testing.assert_allclose(read_samples(recording, start, end), expected, atol=2)


def test_a_stretch_of_an_hour_takes_little_memory(tmp_path):
    with (tmp_path / "a.wav").open("wb") as file:
        file.write(encode(np.zeros(0), 8000))
        file.seek(44 + 3599 * 16000)
        file.write(encode(rate=8000)[44:])
    tracemalloc.start()
    recording, _ = read_recording(tmp_path / "a.wav", "a")
    samples = read_samples(recording, 3599 * SECOND, 3600 * SECOND)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error(samples) < 1e-3
    assert peak < 5 << 20


@given(format=st.sampled_from(FORMATS[:4]), place=st.integers(0, 80), junk=st.binary(min_size=1, max_size=4))
def test_a_damaged_header_gives_audio_or_a_cause(tmp_path, format, place, junk):
    data = encode(format=format)
    try:
        recording = load(tmp_path, data[:place] + junk + data[place + len(junk) :])
        assert len(read_samples(recording, 0, SECOND)) == 16000
    except InputError as refusal:
        assert ";" in str(refusal)
