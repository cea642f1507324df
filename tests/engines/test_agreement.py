"""The embedded engine against real HTK. `pytest -n0 -s` prints the differences that it finds."""

import numpy as np
import pytest
import soundfile

from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.features.config import SILENCE_FLOOR_DB, FeatureConfig
from orchestrator.features.hcopy import compute_features
from orchestrator.formats.htk_features import read_features, read_header
from orchestrator.formats.htk_models import htk_names, parse_models
from tests.conftest import ROOT
from tests.engines.speech import extraction, load_speech, open_engine

ENGINES = ("htk", "embedded")


def within(title, difference, tolerance):
    largest = float(np.max(np.abs(difference)))
    print(f"{title}: {largest:.1e}")
    assert largest <= tolerance, title


def assert_same_models(found, wanted, tolerance):
    """Means in standard deviations, variances as ratios, and probabilities as they are."""
    assert (found.kind, list(found.hmms)) == (wanted.kind, list(wanted.hmms))
    differences = {"means": [], "variances": [], "weights": [], "self_loop": []}
    for one, other in zip(found.hmms.values(), wanted.hmms.values(), strict=True):
        assert one.means.shape == other.means.shape
        differences["means"].append((one.means - other.means) / np.sqrt(other.variances))
        differences["variances"].append(one.variances / other.variances - 1)
        differences["weights"].append(one.weights - other.weights)
        differences["self_loop"].append(one.self_loop - other.self_loop)
    for title, parts in differences.items():
        within(title, np.concatenate([part.ravel() for part in parts]), tolerance)


@pytest.fixture(scope="module", params=["example", "timit"])
def recordings(request):
    if request.param == "example":
        return sorted((ROOT / "examples/corpus").glob("*/*.flac"))[::7], ROOT / "examples/references"
    shared = request.getfixturevalue("shared")
    return sorted((shared / "corpora/timit-phones").glob("*/*.wav"))[::13], shared / "references/timit"


@pytest.fixture(scope="module")
def speech(htk, recordings, tmp_path_factory):
    return load_speech(tmp_path_factory.mktemp("steps"), *recordings)


@pytest.fixture(scope="module")
def frequent(speech):
    return {unit: examples for unit, examples in speech.examples.items() if len(examples) >= 10}


@pytest.fixture(scope="module")
def models(speech, frequent):
    """Trained models by their number of Gaussians. Only frequent units have more than one."""
    engine, single = speech.engine("embedded"), speech.flat_start("embedded")
    for _ in range(4):
        single = engine.train_embedded(single, speech.data).models
    split = engine.split_mixtures(single, dict.fromkeys(frequent, 2))
    return {1: single, 2: engine.train_embedded(split, speech.data).models}


@pytest.mark.parametrize(
    ("file", "base", "preemphasis"),
    [("fea_htk.1", "MFCC", 0), ("fea_htk.2", "MFCC", 0), ("fea_htk.4", "MFCC", 0.97), ("plp_htk.1", "PLP", 0)],
)
def test_features_match_stock_hcopy(shared, file, base, preemphasis):
    """The other stored files use frequency cut-offs or warping, which we do not offer."""
    folder = shared / "hcopy-output"
    config = FeatureConfig(base, Framing(ms_to_ticks(10), ms_to_ticks(25)), channels=23, preemphasis=preemphasis)
    found = compute_features(soundfile.read(folder / "test.wav", dtype="int16")[0], config)
    stored = read_features(folder / f"test.wav.{file}")
    columns = [*range(12), *range(13, 25)]
    within("cepstra and deltas", found[:, columns] - stored[:, columns], 1e-3)
    if "_E" in read_header(folder / f"test.wav.{file}").kind:
        drop = np.minimum(stored[:, 12].max() - stored[:, 12], SILENCE_FLOOR_DB * np.log(10) / 10)
        within("energy", found[:, 12] - (1 - config.energy_scale * drop), 1e-3)


@pytest.mark.parametrize("base", ["MFCC", "PLP", "FBANK"])
@pytest.mark.parametrize(
    ("step", "window", "options"),
    [
        (4, 20, {}),
        (1, 10, {"deltas": False, "lifter": 0, "energy_scale": 0.2}),
        (2.5, 8, {"deltas": False, "channels": 20}),
        (2.5, 16, {"channels": 20, "preemphasis": 0.0}),
        (5, 10, {"power": False}),
        (10, 25, {}),
    ],
)
def test_features_match_live_hcopy(htk, recordings, tmp_path, base, step, window, options):
    config = FeatureConfig(base, Framing(ms_to_ticks(step), ms_to_ticks(window)), **options)
    for name in ENGINES:
        assert open_engine(name, tmp_path).extract([extraction(recordings[0][0], config, name)]) == [None]
    theirs, ours = (tmp_path / f"features/{name}.htk" for name in ENGINES)
    assert read_header(ours) == read_header(theirs)
    assert ours.stat().st_size == theirs.stat().st_size
    # Synthetic speech has bands that are almost empty, where the rounding of a float32 FFT shows.
    tolerance = 3e-3 if recordings[0][0].is_relative_to(ROOT / "examples") else 1e-3
    within("features", read_features(ours) - read_features(theirs), tolerance)


def test_flat_start_matches_hcompv(speech):
    theirs, ours = map(speech.flat_start, ENGINES)
    assert_same_models(ours, theirs, 1e-3)
    within("floor", ours.variance_floor / theirs.variance_floor - 1, 1e-3)


@pytest.mark.parametrize("mixtures", [0, 1, 2])
def test_a_pass_matches_herest(speech, models, mixtures):
    start = models[mixtures] if mixtures else speech.flat_start("embedded")
    theirs, ours = (speech.engine(name).train_embedded(start, speech.data) for name in ENGINES)
    assert theirs.dropped == ours.dropped == ()
    within("log likelihood per frame", ours.log_likelihood - theirs.log_likelihood, 1e-3)
    # Flat models spread each frame thinly over many states, and the engines drop different ones as negligible.
    assert_same_models(ours.models, theirs.models, 2e-3 if mixtures else 2e-2)
    assert all((hmm.variances >= start.variance_floor * (1 - 1e-6)).all() for hmm in theirs.models.hmms.values())


@pytest.mark.parametrize(("before", "after"), [(1, 2), (1, 4), (2, 3), (2, 8)])
def test_splitting_matches_hhed(speech, models, frequent, before, after):
    wanted = dict.fromkeys(frequent, after)
    theirs, ours = (speech.engine(name).split_mixtures(models[before], wanted) for name in ENGINES)
    assert {ours.hmms[unit].mixtures for unit in frequent} == {after}
    assert_same_models(ours, theirs, 1e-4)


@pytest.mark.parametrize("mixtures", [1, 2])
def test_isolated_training_matches_hinit_and_hrest(speech, models, frequent, mixtures):
    counts = dict.fromkeys(frequent, mixtures)
    theirs, ours = (speech.engine(name).train_isolated(models[1], frequent, counts) for name in ENGINES)
    assert all(not np.array_equal(theirs.hmms[unit].means, models[1].hmms[unit].means) for unit in frequent)
    assert_same_models(ours, theirs, 1e-2)


@pytest.mark.parametrize("mixtures", [1, 2])
def test_boundaries_match_hvite(speech, models, mixtures):
    theirs, ours = (speech.engine(name).align(models[mixtures], speech.networks()) for name in ENGINES)
    assert [path.nodes.tolist() for path in ours] == [path.nodes.tolist() for path in theirs]
    moves = np.concatenate([one.edges[1:-1] - other.edges[1:-1] for one, other in zip(ours, theirs, strict=True)])
    print(f"{np.mean(moves == 0):.2%} of {len(moves)} boundaries are in the same place")
    assert np.mean(np.abs(moves) <= 1) >= 0.99
    scores = [
        (one.log_likelihoods - other.log_likelihoods) / np.diff(one.edges)
        for one, other in zip(ours, theirs, strict=True)
        if np.array_equal(one.edges, other.edges)
    ]
    within("log likelihood per frame", np.concatenate(scores), 1e-2)


def test_each_engine_reads_the_others_features_and_models(speech, recordings, models):
    """The other tests give HTK the embedded engine's files. This is the other way round."""
    from_hcopy = load_speech(speech.root, recordings[0][:2], recordings[1], engine="htk")
    engine = speech.engine("htk")
    engine.split_mixtures(models[2], {"sil": 2})
    units = {name: unit for unit, name in htk_names(models[2].hmms).items()}
    from_hhed = parse_models((engine.folder / "split").read("models.mmf"), units)
    found = speech.engine("embedded").align(from_hhed, from_hcopy.networks())
    wanted = speech.engine("embedded").align(models[2], speech.networks()[:2])
    assert [path.edges.tolist() for path in found] == [path.edges.tolist() for path in wanted]
