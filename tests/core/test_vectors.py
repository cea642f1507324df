import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from orchestrator.core import vectors as v
from orchestrator.core.jit import empty, kernel


def lanes(low, high):
    return arrays(np.float32, v.LANES, elements=st.floats(float(np.float32(low)), float(np.float32(high)), width=32))


@kernel
def across(a, b):
    out, x, y = empty((6, v.LANES), np.float64), v.everywhere(v.load(a, (0,)), np.float64), v.load(b, (0,))
    v.store(out, (0,), x * y - 2 + y)
    v.store(out, (1,), v.running_sum(x))
    v.store(out, (2,), v.running_maximum(x))
    v.store(out, (3,), v.later(x, 7))
    v.store(out, (4,), v.maximum(x, y))
    v.store(out, (5,), 0.5)
    return out, v.last_lane(x), v.sum_of_lanes(x), v.at_least(x, y)


@kernel
def functions(a, b):
    out = empty((3, v.LANES), np.float32)
    v.store(out, (0,), v.exp(v.load(a, (0,))))
    v.store(out, (1,), v.log(v.load(b, (0,))))
    v.store(out, (2,), v.square_root(v.load(b, (0,))))
    return out


@given(lanes(-99, 99), lanes(-99, 99))
def test_vectors_compute_what_numpy_does(a, b):
    (rows, last, total, bits), x = across(a, b), a.astype(float)
    wanted = [x * b - 2 + b, x.cumsum(), np.maximum.accumulate(x), [7, *x[:-1]], np.maximum(x, b), [0.5] * v.LANES]
    np.testing.assert_allclose([*rows.ravel(), last, total], [*np.ravel(wanted), x[-1], x.sum()], atol=1e-9)
    assert [bool(bits >> lane & 1) for lane in range(v.LANES)] == (a >= b).tolist()


@given(lanes(-200, 88), lanes(1e-37, 1e38))
def test_functions_have_nearly_the_precision_of_float32(a, b):
    exps, logs, roots = functions(a, b)
    np.testing.assert_allclose(exps, np.exp(a.astype(float)), rtol=1e-5, atol=2e-30)
    np.testing.assert_allclose([logs, roots], [np.log(b.astype(float)), np.sqrt(b)], rtol=3e-7, atol=3e-7)
