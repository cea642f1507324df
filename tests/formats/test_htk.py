import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from orchestrator.core.errors import InputError
from orchestrator.formats.htk_features import Header, format_features, read_features, read_header
from orchestrator.formats.htk_models import format_models, htk_names, parse_models
from orchestrator.hmm.models import Models
from tests.engines.speech import random_hmm

KINDS = st.sampled_from(["MFCC_E_D", "MFCC_E_D_A", "PLP_E", "MFCC_D_A_0", "USER"])
FRAMES = arrays(np.float32, array_shapes(min_dims=2, max_dims=2, max_side=9))


@st.composite
def model_sets(draw):
    random, size = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(1, 3))
    shapes = draw(st.dictionaries(st.text(), st.tuples(st.integers(1, 4), st.integers(1, 3)), min_size=1, max_size=3))
    hmms = {unit: random_hmm(random, *shapes[unit], size) for unit in sorted(shapes)}
    return Models(draw(KINDS), hmms, random.uniform(1e-9, 1, size))


def parse_like(text, models):
    return parse_models(text, {name: unit for unit, name in htk_names(models.hmms).items()})


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("features") / "one.htk"


@given(FRAMES, KINDS, st.integers(1, 2**31 - 1), st.data())
def test_any_stretch_of_features_comes_back_bit_for_bit(path, frames, kind, step, data):
    path.write_bytes(format_features(frames, step=step, kind=kind))
    assert read_header(path) == Header(len(frames), step, frames.shape[1], kind)
    assert path.stat().st_size == 12 + frames.size * 4
    assert read_features(path).tobytes() == frames.tobytes()
    start = data.draw(st.integers(0, len(frames)))
    stop = data.draw(st.integers(start, len(frames)))
    assert read_features(path, start, stop).tobytes() == frames[start:stop].tobytes()


@given(FRAMES, st.data())
def test_features_that_are_cut_short_are_refused_by_name(path, frames, data):
    whole = format_features(frames, step=1, kind="USER")
    path.write_bytes(whole[: data.draw(st.integers(0, len(whole) - 1))])
    with pytest.raises(InputError, match=path.name):
        read_features(path)


@given(st.binary(min_size=4, max_size=4), st.sampled_from([0, 4, 8]))
def test_a_damaged_header_is_refused_or_describes_what_is_read(path, damage, place):
    whole = format_features(np.ones((3, 2)), step=1, kind="USER")
    path.write_bytes(whole[:place] + damage + whole[place + 4 :])
    try:
        frames = read_features(path)
    except InputError as error:
        assert path.name in str(error)
    else:
        assert frames.shape == (read_header(path).frames, read_header(path).dimensions)


@given(model_sets())
def test_models_come_back_exactly_and_htk_sees_no_symbol_of_the_user(models):
    text = format_models(models)
    assert text.isascii()
    found = parse_like(text, models)
    assert (found.kind, list(found.hmms)) == (models.kind, list(models.hmms))
    assert np.array_equal(found.variance_floor, models.variance_floor)
    for unit, hmm in models.hmms.items():
        for field in ("self_loop", "weights", "means", "variances"):
            assert np.array_equal(getattr(found.hmms[unit], field), getattr(hmm, field))


@given(model_sets(), st.data())
def test_models_that_are_cut_short_are_refused(models, data):
    text = format_models(models)
    with pytest.raises(ValueError, match=r"missing|damaged|phone map"):
        parse_like(text[: data.draw(st.integers(0, len(text) - 2))], models)


@given(model_sets(), st.sampled_from(["", "nan", "inf", "-1", "0", "x", "7", "<MEAN>", "~h"]), st.data())
def test_damaged_models_are_refused_or_are_usable(models, damage, data):
    words = format_models(models).split()
    words[data.draw(st.integers(0, len(words) - 1))] = damage
    try:
        found = parse_like(" ".join(words), models)
    except ValueError as error:
        assert "model" in str(error) or "floor" in str(error)
        return
    assert list(found.hmms) == list(models.hmms)
    assert (found.variance_floor > 0).all() and np.isfinite(found.variance_floor).all()
    for hmm in found.hmms.values():
        assert np.isfinite([hmm.gconst.sum(), hmm.means.sum(), np.log(hmm.self_loop * (1 - hmm.self_loop)).sum()]).all()
        assert np.allclose(hmm.weights.sum(axis=1), 1, atol=0.01)


def test_a_gaussian_that_htk_left_out_comes_back_without_weight():
    models = Models("USER", {"a": random_hmm(np.random.default_rng(0), 2, 2, 1)}, np.ones(1))
    models.hmms["a"].weights[0] = 0, 1
    text = format_models(models)
    found = parse_like(text[: text.index("<MIXTURE> 1")] + text[text.index("<MIXTURE> 2") :], models).hmms["a"]
    assert found.weights[0].tolist() == [1, 0]
    assert found.means[0, 0] == models.hmms["a"].means[0, 1]
