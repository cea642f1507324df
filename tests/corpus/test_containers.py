"""Video, M4A and the like, chained Ogg, and MP3 as Praat has it."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import correlate, lfilter

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_SECOND as SECOND
from orchestrator.core.timing import ticks_to_samples
from orchestrator.corpus import containers
from orchestrator.corpus.audio import encode_wav, on_channel, read_recording, read_samples
from orchestrator.corpus.praat_times import from_praat, to_praat
from orchestrator.corpus.records import Recording
from tests.corpora import encode
from tests.segmentations import tiers

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")
PICTURE = ["-f", "lavfi", "-i", "color=s=16x16:r=5:d=5", "-itsoffset", "0.5"]


def noise(seconds, rate=16000, seed=0):
    return lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 0.03, seconds * rate))


def lag(found, original):
    return int(correlate(found.astype(float), original.astype(float)).argmax()) - len(original) + 1


def convert(folder, name, samples, before=(), after=()):
    soundfile.write(folder / "in.wav", samples, 16000)
    subprocess.run(["ffmpeg", "-v", "error", "-y", *before, "-i", "in.wav", *after, name], cwd=folder, check=True)
    return read_recording(folder / name, "a")[0]


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "video", "options"),
    [
        ("a.m4a", False, ["-ar", "44100"]),
        ("a.m4a", False, ["-c:a", "alac"]),
        ("a.wma", False, ["-ar", "44100"]),
        ("a.webm", False, ["-ar", "48000"]),
        ("a.mp4", True, []),
        ("a.mov", True, ["-c:a", "pcm_s24le"]),
        ("a.mkv", True, ["-c:a", "flac"]),
    ],
)
def test_a_container_keeps_its_times_on_every_page(tmp_path, monkeypatch, name, video, options):
    monkeypatch.setattr(containers, "_PAGE_SECONDS", 1)
    original = noise(4)
    recording = convert(tmp_path, name, original, PICTURE * video, options)
    found, delay = read_samples(recording, 0, recording.duration), 8000 * video
    assert abs(len(found) - len(original) - delay) < 800
    for second in range(4):
        part = slice(second * 16000 + 1000, second * 16000 + 15000)
        assert lag(found[delay:][part], original[part]) == 0
    np.testing.assert_allclose(read_samples(recording, 25 * SECOND // 10, 3 * SECOND), found[40000:48000], atol=2)


@needs_ffmpeg
def test_a_gap_in_the_sound_is_silence(tmp_path):
    original = noise(3)
    recording = convert(
        tmp_path, "a.mkv", original, after=["-af", "aselect='not(between(t,1,2))'", "-c:a", "pcm_s16le"]
    )
    found = read_samples(recording, 0, recording.duration)
    assert (found[20000:30000].any(), lag(found[36000:], original[36000:])) == (False, 0)


@needs_ffmpeg
def test_channels_are_heard_apart_and_exported_together(tmp_path):
    both = np.column_stack([noise(1), noise(1, seed=1)])
    recording = convert(tmp_path, "a.m4a", both, after=["-c:a", "alac"])
    np.testing.assert_allclose(read_samples(on_channel(recording, 1), 0, SECOND) / 32768, both[:, 1], atol=1e-4)
    (tmp_path / "out.wav").write_bytes(encode_wav(recording))
    np.testing.assert_allclose(soundfile.read(tmp_path / "out.wav")[0], both, atol=1e-4)


@needs_ffmpeg
@pytest.mark.parametrize(("name", "options"), [("a.m4a", []), ("a.m4a", ["-movflags", "faststart"]), ("a.mkv", [])])
def test_a_container_that_is_cut_short_is_refused(tmp_path, name, options):
    data = convert(tmp_path, name, noise(8), after=options).path.read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match="cut short"):
        read_recording(tmp_path / name, "a")


@needs_ffmpeg
def test_what_cannot_be_read_says_why(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no sound track"):
        convert(tmp_path, "a.mp4", noise(1), PICTURE, ["-an"])
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile in.wav\n")
    with pytest.raises(InputError, match="this is not WAV"):
        read_recording(tmp_path / "list.mp4", "a")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match="pip install av"):
        read_recording(tmp_path / "a.mp4", "a")


def test_a_chained_ogg_is_read_whole(tmp_path):
    parts = [noise(1, seed=seed) for seed in range(3)]
    data = encode(parts[0], format="OGG") + encode(np.column_stack([parts[1]] * 2), format="OGG")
    (tmp_path / "a.ogg").write_bytes(data + encode(np.repeat(parts[2], 3), 48000, "OGG", "OPUS"))
    recording, _ = read_recording(tmp_path / "a.ogg", "a")
    found = read_samples(recording, 0, recording.duration)
    assert (recording.duration, [lag(found, part) for part in parts]) == (3 * SECOND, [0, 16000, 32000])
    np.testing.assert_allclose(read_samples(recording, SECOND // 2, 5 * SECOND // 2), found[8000:40000], atol=2)


@pytest.mark.skipif(not shutil.which("praat_nogui"), reason="Praat is not installed")
@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize("kind", ["whole", "no header", "no delay", "joined"])
def test_we_know_where_praat_has_an_mp3s_sound(tmp_path, rate, kind):
    data = encode(noise(2, rate), rate, "MP3")
    data = {
        "whole": data,
        "no header": data[data.index(data[:2], 4) :],
        "no delay": data.replace(b"LAME", bytes(4), 1),
        "joined": data + encode(np.zeros(rate), rate, "MP3"),
    }[kind]
    (tmp_path / "a.mp3").write_bytes(data)
    (tmp_path / "save.praat").write_text('Read from file: "a.mp3"\nSave as WAV file: "praat.wav"\n')
    subprocess.run(["praat_nogui", "--no-pref-files", "--run", tmp_path / "save.praat"], check=True)
    theirs, (recording, _) = soundfile.read(tmp_path / "praat.wav")[0], read_recording(tmp_path / "a.mp3", "a")
    ours = read_samples(recording, 0, recording.duration, rate=rate)
    assert [ticks_to_samples(time, rate=rate) for time in recording.in_praat] == [lag(theirs, ours), len(theirs)]


@given(tiers(st.sampled_from(["", "a", "b"])), st.sampled_from([(370_068, 160_317), (-141_723, -402_947)]))
def test_textgrids_go_to_praats_times_and_back(segments, shift):
    duration = segments[-1].end + SECOND // 10
    ours = Segmentation(duration, {"phones": Tier.filled(segments, duration)})
    recording = Recording("a", None, "", duration, in_praat=(shift[0], duration + shift[1]))
    theirs = to_praat(ours, recording)
    moved = theirs.tier("phones")
    assert [0, *(s.end for s in moved)] == [*(s.start for s in moved), duration + shift[1]]
    assert all(s.start < s.end for s in moved)
    assert [s.label for s in moved if s.label] == [s.label for s in segments if s.label]
    assert from_praat(ours, recording) == ours
    if all(s.start + shift[0] >= 0 for s in segments if s.label):
        assert [s.start for s in moved if s.label] == [s.start + shift[0] for s in segments if s.label]
        assert from_praat(theirs, recording) == ours
