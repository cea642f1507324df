"""Group-delay segmentation as functions, and as the `syllables` command."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.boundaries.group_delay import find_flanks, find_peaks, group_delay, move_edges, short_time_energy
from orchestrator.cli import main
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.features.pitch import track_pitch
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.language.phones import PhoneClass
from orchestrator.timing.syllables import Landmark, landmark
from orchestrator.workflows import syllables
from tests.corpora import encode, write

ENERGIES = st.lists(st.floats(0, 1e12), max_size=200).map(np.array)


def beats(seconds=2.0, rate=16000):
    """A tone that swells four times a second, between pauses of half a second."""
    time = np.arange(round(seconds * rate)) / rate
    tone = 0.4 * np.sin(2 * np.pi * 500 * time) * (0.55 - 0.45 * np.cos(2 * np.pi * 4 * time))
    return np.pad(tone, rate // 2)


def pieces(file):
    return [(ticks_to_seconds(s.start), s.label) for s in read_textgrid(file).tiers["syllables"]]


def test_short_time_energy():
    assert short_time_energy(np.arange(6.0), window=3, hop=2).tolist() == [5, 29]
    assert len(short_time_energy(np.ones(2), window=3, hop=2)) == 0


@given(ENERGIES, st.floats(0.001, 1), st.floats(1, 100))
def test_the_group_delay_is_finite_and_ignores_the_gain(energy, gamma, factor):
    delay = group_delay(energy, gamma=gamma, window_scale_factor=factor)
    assert delay.shape == energy.shape
    assert np.isfinite(delay).all()
    assert np.allclose(delay, group_delay(energy * 4, gamma=gamma, window_scale_factor=factor))


def test_the_group_delay_is_the_slope_of_the_phase():
    energy = np.random.default_rng(0).lognormal(0, 1, 401)
    inverted = energy**-0.1
    causal = np.fft.ifft([*inverted, *inverted[-2:0:-1]]).real[:40] * np.hanning(81)[40:80]
    phase = np.unwrap(np.angle(np.fft.rfft(causal, 80_000)))
    expected = -np.gradient(phase, 2 * np.pi / 80_000)[::100]
    assert group_delay(energy, gamma=0.1, window_scale_factor=10) == pytest.approx(expected, abs=1e-4)


def test_a_peak_lies_in_the_valley_and_its_flanks_on_the_walls():
    energy = np.ones(1000)
    energy[400:460] = 1e-3
    delay = group_delay(energy, gamma=0.01, window_scale_factor=10)
    assert 410 < max(find_peaks(delay), key=lambda peak: delay[peak]) < 450
    falls, rises = find_flanks(delay)
    assert abs(falls - 400).min() <= 3
    assert abs(rises - 460).min() <= 3


def test_more_smoothing_gives_fewer_peaks_and_constant_energy_none():
    energy = np.random.default_rng(0).lognormal(0, 1, 3000)
    counts = [len(find_peaks(group_delay(energy, gamma=0.01, window_scale_factor=factor))) for factor in (3, 10, 30)]
    assert counts[0] > 2 * counts[1] > 4 * counts[2] > 0
    assert len(find_peaks(group_delay(np.full(777, 3.3), gamma=0.01, window_scale_factor=10))) == 0


@given(st.lists(st.integers(5, 40), min_size=1, max_size=10), st.sets(st.integers(0, 400)), st.integers(0, 50))
def test_moved_edges_are_near_targets_and_leave_room(lengths, targets, reach):
    edges, own = np.cumsum([0, *lengths]), np.array(sorted(targets), int)
    moved = move_edges(edges, [own] * (len(lengths) - 1), shortest=np.full(len(lengths), 5), reach=reach)
    assert (moved[0], moved[-1]) == (edges[0], edges[-1])
    assert np.diff(moved).min() >= 5
    for before, after in zip(edges, moved, strict=True):
        assert after == before or (after in targets and abs(after - before) == abs(own - before).min() <= reach)


def test_each_edge_has_its_own_targets():
    targets = [np.array([90, 104]), np.array([], int), np.array([330])]
    moved = move_edges(np.arange(0, 500, 100), targets, shortest=np.ones(4, int), reach=20)
    assert moved.tolist() == [0, 104, 200, 300, 400]


@pytest.mark.parametrize(
    ("before", "after", "published", "default"),
    [
        ("vowel", "plosive", "PEAK", "FALL"),
        ("liquid", "silence", "PEAK", "FALL"),
        ("plosive", "vowel", "PEAK", "RISE"),
        ("silence", "plosive", "PEAK", "RISE"),
        ("vowel", "diphthong", "PEAK", "NONE"),
        *((before, "plosive", "NONE", "NONE") for before in ("nasal", "fricative", "other")),
        *(("vowel", after, "NONE", "NONE") for after in ("nasal", "fricative", "affricate", "glide", "liquid")),
    ],
)
def test_the_phone_class_rules(before, after, published, default):
    found = [landmark(PhoneClass(before), PhoneClass(after), flanks=flanks) for flanks in (False, True)]
    assert found == [Landmark[published], Landmark[default]]


@pytest.mark.parametrize("hertz", [75, 120, 233, 410])
def test_pitch_is_found_and_carried_through_noise(hertz):
    phase = 2 * np.pi * hertz * np.arange(8000) / 16000
    voice, noise = sum(np.sin(k * phase) / k for k in range(1, 8)), np.random.default_rng(0).normal(0, 0.5, 8000)
    found, periodicity = track_pitch((5000 * np.concatenate([voice, noise])).astype(np.int16), np.arange(8, 240) * 64)
    assert found == pytest.approx(hertz, rel=0.04)
    assert periodicity[:100].min() > 0.9 > 0.5 > periodicity[130:].mean()


def test_the_pitch_of_silence():
    found, periodicity = track_pitch(np.zeros(400, np.int16), np.array([0, 160, 399]))
    assert (found.tolist(), periodicity.tolist()) == ([100] * 3, [0] * 3)


def test_the_command_cuts_a_folder_and_names_what_it_skips(tmp_path, capsys):
    files = {"x/ஒன்று.wav": encode(beats(rate=22050) + 0.1, 22050), "broken.wav": b"RIFF", "notes.txt": "hello"}
    write(tmp_path / "audio", files | {"silent.wav": encode(np.zeros(9000)), "short.wav": encode(np.ones(9) / 2)})
    assert main(["syllables", str(tmp_path / "audio")]) == 3
    assert "skipped: broken.wav" in capsys.readouterr().err
    grids = tmp_path / "audio-syllables/textgrids"
    found = pieces(grids / "x/ஒன்று.TextGrid")
    assert [label for _, label in found] == ["", *"12345678", ""]
    assert [time for time, _ in found[2:-1]] == pytest.approx(0.75 + np.arange(7) / 4, abs=0.01)
    assert pieces(grids / "silent.TextGrid") == pieces(grids / "short.TextGrid") == [(0, "")]


def test_blocks_do_not_show_and_the_settings_count(tmp_path, monkeypatch):
    write(tmp_path, {"a.wav": encode(beats(8)), "b.wav": encode(beats())})

    def run(name, *options):
        assert main(["syllables", str(tmp_path / "a.wav"), "-o", str(tmp_path / name), *options]) == 0
        (file,) = (tmp_path / name / "textgrids").iterdir()
        return [time for time, _ in pieces(file)]

    whole = run("whole")
    assert len(run("smooth", "--window-scale-factor", "400")) < len(whole) / 2
    assert run("gamma", "--gamma", "1") != whole
    monkeypatch.setattr(syllables, "_BLOCK", 2100)
    monkeypatch.setattr(syllables, "_OVERLAP", 1000)
    assert run("blocks") == pytest.approx(whole, abs=0.005)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["audio", "--gamma", "nan"], 2, "--gamma must be"),
        (["audio", "--window-scale-factor", "0"], 2, "--window-scale-factor must be"),
        (["audio", "-o", "audio/out"], 2, "inside the corpus"),
        (["audio", "-o", "aligned"], 2, "results of an alignment"),
        (["aligned"], 1, "no usable audio"),
        (["absent"], 1, "absent: cannot be read"),
    ],
)
def test_the_command_refuses(tmp_path, monkeypatch, capsys, words, status, message):
    monkeypatch.chdir(write(tmp_path, {"audio/a.wav": encode(beats()), "aligned/run.json": "{}"}))
    assert main(["syllables", *words]) == status
    assert message in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.TextGrid"))
