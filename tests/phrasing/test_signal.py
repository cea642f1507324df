import numpy as np
import soundfile

from orchestrator.phrasing.signal import analyse, measure
from tests.conftest import ROOT


def test_pauses_are_found_where_the_noise_gets_louder():
    speech, rate = soundfile.read(ROOT / "examples/corpus/low/01.flac", dtype="int16")
    turn, random = np.r_[speech, np.zeros(2 * rate)], np.random.default_rng(0)
    samples = np.concatenate([turn + random.normal(0, share * speech.std(), len(turn)) for share in (0.01, 0.1, 0.03)])
    heard = analyse(measure(samples.astype(np.int16))).speech
    for end in np.arange(1, 4) * len(turn) * 100 // rate:
        assert not heard[end - 170 : end - 40].any()
        assert heard[end - len(turn) * 100 // rate : end - 200].mean() > 0.6
