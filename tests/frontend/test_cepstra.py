import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.features.cepstra import cepstra, deltas
from orchestrator.features.cmvn import cmvn_sums
from orchestrator.features.enhancement import deemphasis
from orchestrator.frontend import parameters as tuned
from orchestrator.frontend.cepstra import BANK, pool


@given(st.integers(2, 90), st.booleans())
def test_the_fused_kernel_equals_its_steps_one_by_one(count, levelled):
    random = np.random.default_rng(count)
    bank = np.column_stack([random.uniform(0, 28, (count, 20)), random.uniform(-0.15, 1, count)]).astype("f")
    power = np.exp(bank / np.append(np.ones(20), BANK.energy_scale))
    logs = np.log(power := power[:-1:2] + power[1::2])
    static = np.column_stack([cepstra(logs[:, :-1], tuned.CEPSTRA), BANK.energy_scale * logs[:, -1]])
    loud = power[logs[:, -1] >= logs[:, -1].max() - tuned.LOUD_RANGE]
    static[:, 0] -= levelled * np.log(loud[:, :-1] @ deemphasis(BANK) / loud[:, -1]).mean() * 20**0.5
    frames, found = np.hstack([static, deltas(static)]), pool(bank, levelled=levelled)
    speech = 10 * np.log10(power[:, -1] / np.exp(1 / BANK.energy_scale)) > -tuned.SPEECH_RANGE_DB
    np.testing.assert_allclose(found.power, power[:, :-1], rtol=1e-5)
    np.testing.assert_allclose(found.cepstra, frames, atol=1e-4)
    np.testing.assert_allclose(found.sums, cmvn_sums(frames[speech]), rtol=1e-4, atol=1e-3)
