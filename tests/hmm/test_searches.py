"""The embedded engine against sums and maxima over every path, written out."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm

from orchestrator.engines.protocol import NO_PATH, Transcribed
from orchestrator.engines.store import Excerpt
from orchestrator.formats.htk_features import format_features
from orchestrator.hmm.blocks import BLOCK
from orchestrator.hmm.forward_backward import accumulate
from orchestrator.hmm.gaussians import log_add, offsets, pack
from orchestrator.hmm.models import MINIMUM_EXAMPLES, SELF_LOOP_RANGE, Hmm, Models
from orchestrator.hmm.networks import START, Network
from tests.engines.speech import open_engine, random_hmm

SEEDS = st.integers(0, 2**32)
UNITS = st.lists(st.sampled_from("abc"), min_size=1, max_size=4)


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    return open_engine("embedded", tmp_path_factory.mktemp("steps"))


def random_case(engine, random, length):
    hmms = {unit: random_hmm(random, random.integers(1, 3), random.integers(1, 4), 2) for unit in "abc"}
    frames = random.normal(size=(length, 2)).astype(np.float32)
    (engine.store.root / "frames.htk").write_bytes(format_features(frames, step=1, kind="USER"))
    return Models("USER", hmms, np.full(2, 1e-2)), frames.astype(float), Excerpt("frames.htk", 0, length)


def log_densities(hmm, frames):
    """(T, S, M), weighted."""
    return np.log(hmm.weights) + norm.logpdf(frames[:, None, None], hmm.means, np.sqrt(hmm.variances)).sum(3)


def every_path(models, units, frames):
    """Each way to share the frames among the states: its log likelihood, and (unit, state, start, stop) per state."""
    states = [(unit, state) for unit in units for state in range(models.hmms[unit].states)]
    scores = {unit: logsumexp(log_densities(models.hmms[unit], frames), axis=2) for unit in set(units)}
    for cuts in combinations(range(1, len(frames)), len(states) - 1):
        spans = [(*state, *span) for state, span in zip(states, pairwise([0, *cuts, len(frames)]), strict=True)]
        total = 0.0
        for unit, state, start, stop in spans:
            stay = models.hmms[unit].self_loop[state]
            total += scores[unit][start:stop, state].sum() + (stop - start - 1) * np.log(stay) + np.log1p(-stay)
        yield total, spans


@given(st.floats(-1e4, 1e4), st.floats(-40, 40))
def test_log_add(a, gap):
    assert log_add(a, a + gap) == pytest.approx(np.logaddexp(a, a + gap), abs=1e-6)


@given(SEEDS, UNITS, st.integers(1, 9))
def test_a_pass_weighs_every_path(engine, seed, units, length):
    models, frames, excerpt = random_case(engine, np.random.default_rng(seed), length)
    done = engine.train_embedded(models, [Transcribed(excerpt, tuple(units))] * MINIMUM_EXAMPLES)
    paths = list(every_path(models, units, frames))
    assert len(done.dropped) == (0 if paths else MINIMUM_EXAMPLES)
    if not paths:
        return
    total = logsumexp([value for value, _ in paths])
    assert done.log_likelihood == pytest.approx(total / length, abs=1e-4)
    occupancy = {unit: np.zeros((length, models.hmms[unit].states)) for unit in units}
    for value, spans in paths:
        for unit, state, start, stop in spans:
            occupancy[unit][start:stop, state] += np.exp(value - total)
    for unit, mass in occupancy.items():
        densities, found = log_densities(models.hmms[unit], frames), done.models.hmms[unit]
        shares = mass[..., None] * np.exp(densities - logsumexp(densities, axis=2, keepdims=True))
        counts = shares.sum(axis=0)
        means = np.einsum("tsm,td->smd", shares, frames) / counts[..., None]
        variances = np.einsum("tsm,td->smd", shares, frames**2) / counts[..., None] - means**2
        # Posteriors below e^-10 are dropped, as in HERest, which shows in a Gaussian that got almost nothing.
        fed = counts > 0.1
        assert found.weights == pytest.approx(counts / mass.sum(axis=0)[:, None], abs=1e-3)
        assert found.means[fed] == pytest.approx(means[fed], abs=5e-3)
        assert found.variances[fed] == pytest.approx(np.maximum(variances, models.variance_floor)[fed], abs=1e-2)
        assert found.self_loop == pytest.approx(
            np.clip(1 - units.count(unit) / mass.sum(axis=0), *SELF_LOOP_RANGE), abs=1e-3
        )


@given(SEEDS, UNITS, st.integers(1, 8))
def test_alignment_finds_the_best_path_through_any_network(engine, seed, units, length):
    random = np.random.default_rng(seed)
    models, frames, excerpt = random_case(engine, random, length)
    end = len(units)
    pairs = [(a, b) for b in range(end + 1) for a in range(START, b) if a == b - 1 or random.random() < 0.4]
    weights = {pair: -random.exponential() for pair in pairs if pair != (START, end)}
    network = Network(tuple(units), np.array(list(weights), np.int32), np.array(list(weights.values())))
    candidates = []
    for nodes in (nodes for count in range(1, end + 1) for nodes in combinations(range(end), count)):
        if all(arc in weights for arc in pairwise([START, *nodes, end])):
            weight = sum(weights[arc] for arc in pairwise([START, *nodes, end]))
            for value, spans in every_path(models, [units[node] for node in nodes], frames):
                edges = [start for _, state, start, _ in spans if state == 0] + [length]
                candidates.append((value + weight, value, list(nodes), edges))
    (route,) = engine.align(models, [(excerpt, network)])
    if not candidates:
        assert route == NO_PATH
        return
    # Repeated units can tie, so look the route up instead of comparing it with one winner.
    score, value = max(path[:2] for path in candidates if path[2:] == (route.nodes.tolist(), route.edges.tolist()))
    assert score == pytest.approx(max(candidates)[0], abs=1e-4)
    assert route.log_likelihoods.sum() == pytest.approx(value, abs=1e-3)


def best_by_recursion(models, network, frames):
    """The best score, frame by frame and with no beam."""
    hmms, arcs = [models.hmms[unit] for unit in network.units], network.arcs.tolist()
    scores = [logsumexp(log_densities(hmm, frames), axis=2) for hmm in hmms]
    held = [np.full(hmm.states, -np.inf) for hmm in hmms]
    for t in range(len(frames) + 1):
        left = [own + np.log1p(-hmm.self_loop) for own, hmm in zip(held, hmms, strict=True)]
        entering = np.full(len(hmms) + 1, -np.inf)
        for (a, b), weight in zip(arcs, network.log_weights, strict=True):
            entering[b] = max(entering[b], weight + (left[a][-1] if a != START else -np.inf if t else 0))
        for n, hmm in enumerate(hmms if t < len(frames) else ()):
            held[n] = np.maximum(held[n] + np.log(hmm.self_loop), [entering[n], *left[n][:-1]]) + scores[n][t]
    return entering[-1]


@given(SEEDS, st.lists(st.sampled_from("abc"), min_size=1, max_size=14), st.integers(1, 4), st.integers(-2, 2))
def test_the_best_path_is_found_across_blocks_of_frames(engine, seed, units, blocks, more):
    random = np.random.default_rng(seed)
    models, frames, excerpt = random_case(engine, random, blocks * BLOCK + more)
    end = len(units)
    pairs = [(a, b) for b in range(end + 1) for a in range(START, b) if a == b - 1 or random.random() < 0.15]
    weights = {pair: -random.exponential(5) for pair in pairs if pair != (START, end)}
    network = Network(tuple(units), np.array(list(weights), np.int32), np.array(list(weights.values())))
    (route,) = engine.align(models, [(excerpt, network)])
    weight = sum(weights[arc] for arc in pairwise([START, *route.nodes.tolist(), end]))
    assert route.log_likelihoods.sum() + weight == pytest.approx(best_by_recursion(models, network, frames), abs=0.02)
    for node, (start, stop), found in zip(route.nodes, pairwise(route.edges), route.log_likelihoods, strict=True):
        alone = best_by_recursion(models, Network.chain([units[node]]), frames[start:stop])
        assert found == pytest.approx(alone, abs=0.02)


@given(SEEDS, st.integers(6, 3 * BLOCK))
def test_equal_models_tie_exactly_so_that_rounding_decides_nothing(engine, seed, length):
    _, _, excerpt = random_case(engine, np.random.default_rng(seed), length)
    models = Models("USER", dict.fromkeys("abc", Hmm.flat(2, np.zeros(2), np.ones(2))), np.full(2, 1e-2))
    (route,) = engine.align(models, [(excerpt, Network.chain("abc"))])
    assert route.edges.tolist() == [0, length - 4, length - 2, length]


@given(SEEDS, st.lists(st.tuples(UNITS, st.integers(1, 40)), min_size=1, max_size=5), st.booleans())
def test_excerpts_together_give_the_sums_that_they_give_apart(seed, excerpts, hard):
    random = np.random.default_rng(seed)
    packed = pack(Models("USER", {unit: random_hmm(random, 2, 2, 2) for unit in "abc"}, np.full(2, 1e-2)))
    parts = [(random.normal(size=(length, 2)).astype("f"), list(map("abc".index, own))) for own, length in excerpts]

    def summed(parts):
        frames, hmms = zip(*parts, strict=True)
        starts, first = (offsets(list(map(len, own))) for own in (frames, hmms))
        return accumulate(packed, np.vstack(frames), starts, np.concatenate(hmms).astype(np.int32), first, 400.0, hard)

    (sums, visits, totals), apart = summed(parts), [summed([part]) for part in parts]
    assert sums == pytest.approx(sum(own[0] for own in apart), abs=1e-3)
    assert visits.tolist() == sum(own[1] for own in apart).tolist()
    assert totals == pytest.approx([own[2][0] for own in apart])
