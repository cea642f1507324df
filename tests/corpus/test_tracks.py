"""Which track and channel of a file are listened to, and from which time."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile

from orchestrator.core.errors import InputError
from orchestrator.corpus.audio import read_recording, read_samples
from orchestrator.settings.corpus import CorpusSettings
from tests.conftest import ROOT
from tests.corpus.test_containers import convert, lag, needs_ffmpeg, noise

pytestmark = needs_ffmpeg
SOUNDS = np.column_stack([noise(2, seed=seed) for seed in range(6)])


def heard(file, **settings):
    """The sounds that are in what is read."""
    recording, warning = read_recording(file, "a", CorpusSettings(**settings))
    samples = read_samples(recording, 0, recording.duration)[:32000]
    return [k for k, sound in enumerate(SOUNDS.T) if np.corrcoef(samples, sound[: len(samples)])[0, 1] > 0.25], warning


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mka"])
def test_surround_sound_is_heard_from_its_centre(tmp_path, name):
    convert(tmp_path, name, SOUNDS, ["-channel_layout", "5.1"], ["-c:a", "flac"] * (name == "a.mka"))
    assert heard(tmp_path / name)[0] == [2]
    assert "centre" in heard(tmp_path / name)[1]
    assert heard(tmp_path / name, speech_channel=1) == ([0], None)
    assert len(heard(tmp_path / name, channels="mix")[0]) > 4


def test_six_microphones_and_a_silent_centre_are_mixed(tmp_path):
    convert(tmp_path, "a.flac", SOUNDS * [1, 1, 0, 1, 1, 1])
    assert heard(tmp_path / "a.flac") == heard(tmp_path / "in.wav") == ([0, 1, 3, 4, 5], None)
    soundfile.write(tmp_path / "in.wav", SOUNDS, 16000)
    assert len(heard(tmp_path / "in.wav")[0]) == 6
    with pytest.raises(InputError, match="6 channels"):
        heard(tmp_path / "in.wav", speech_channel=7)


def test_the_track_in_the_language_is_taken(tmp_path):
    soundfile.write(tmp_path / "other.wav", SOUNDS[:, 1], 16000)
    tags = ["-metadata:s:a:0", "language=spa", "-metadata:s:a:1", "language=fre"]
    convert(tmp_path, "a.mka", SOUNDS[:, 0], after=["-i", "other.wav", "-map", "0", "-map", "1", "-c:a", "flac", *tags])
    choices = [{}, {"language": "fr-be"}, {"language": "es"}, {"language": "es", "track": 2}]
    assert [heard(tmp_path / "a.mka", **own)[0] for own in choices] == [[0], [1], [0], [1]]
    assert "number 2 (fre)" in heard(tmp_path / "a.mka", language="fr")[1]
    assert len({read_recording(tmp_path / "a.mka", "a", CorpusSettings(track=k))[0].sha256 for k in (1, 2)}) == 2


@pytest.mark.parametrize("stamp", ["0.2", "4", "40"])
def test_time_counts_from_the_first_frame(tmp_path, stamp):
    recording = convert(tmp_path, "a.mka", SOUNDS[:, 0], after=["-c:a", "flac", "-output_ts_offset", stamp])
    samples = read_samples(recording, 0, recording.duration)
    assert (lag(samples, SOUNDS[:, 0]), len(samples)) == (0, 32000)


def test_the_delay_in_apples_tag_is_removed(tmp_path):
    tag = f"iTunSMPB= 00000000 00000400 00000300 {32000:016X}"
    options = ["-use_editlist", "0", "-movflags", "use_metadata_tags", "-metadata", tag]
    convert(tmp_path, "a.m4a", SOUNDS[:, 0], after=options)
    # FFmpeg writes such a tag in another way than Apple does, so Apple's box takes the place of its `keys`.
    data, value = bytearray((tmp_path / "a.m4a").read_bytes()), tag.partition("=")[2].encode()

    def box(kind, body):
        return (len(body) + 8).to_bytes(4) + kind + body

    parts = box(b"mean", bytes(4) + b"com.apple.iTunes") + box(b"name", bytes(4) + b"iTunSMPB")
    items = box(b"ilst", box(b"----", parts + box(b"data", b"\0\0\0\1" + bytes(4) + value)))
    data[data.rindex(b"udta") - 4 :] = box(
        b"udta", box(b"meta", bytes(4) + box(b"hdlr", bytes(8) + b"mdirappl" + bytes(9)) + items)
    )
    moov = data.rindex(b"moov") - 4
    data[moov : moov + 4] = (len(data) - moov).to_bytes(4)
    (tmp_path / "a.m4a").write_bytes(data)
    recording = read_recording(tmp_path / "a.m4a", "a")[0]
    samples = read_samples(recording, 0, recording.duration)
    assert (lag(samples, SOUNDS[:, 0]), len(samples)) == (0, 32000)


def test_the_mp3_decoder_prints_nothing(tmp_path):
    for number, file in enumerate(sorted((ROOT / "examples/corpus/low").glob("*.flac"))):
        soundfile.write(tmp_path / f"{number}.mp3", *soundfile.read(file))
        (tmp_path / f"{number}.phones").write_text("a")
    done = subprocess.run([sys.executable, "-m", "orchestrator", "validate", tmp_path], capture_output=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (0, b"")
