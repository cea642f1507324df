import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from orchestrator.features.cepstra import mel_filters
from orchestrator.features.filter_bank import bank_tables, filter_bank


@given(st.integers(65, 520), st.integers(8, 170), st.integers(1, 140), st.booleans())
def test_the_fused_kernel_equals_its_steps_one_by_one(length, hop, count, power):
    samples = np.random.default_rng(length).integers(-30000, 30000, (count - 1) * hop + length).astype(np.int16)
    size, window = 1 << (length - 1).bit_length(), np.hamming(length).astype(np.float32)
    filters = mel_filters(np.arange(size // 2) * 16000 / size, channels=20, low=0, high=8000)[0].astype(np.float32)
    found = np.empty((count, 21), np.float32)
    filter_bank(samples, hop, np.float32(0.97), power, bank_tables(window, filters), found)
    frames = sliding_window_view(samples.astype(float), length)[::hop]
    shaped = (frames - 0.97 * np.column_stack([frames[:, 0], frames[:, :-1]])) * window
    spectra = np.abs(np.fft.rfft(shaped, size))[:, :-1] ** (1 + power)
    np.testing.assert_allclose(np.exp(found), np.column_stack([spectra @ filters, (frames**2).sum(axis=1)]), rtol=5e-3)
