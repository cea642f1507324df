"""How the HTK engine copes with HTK's habits: silent skips, whole batches lost, and numbered errors."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from orchestrator.core.errors import EngineError, InputError
from orchestrator.engines.htk.tools import ToolError
from orchestrator.engines.protocol import NO_PATH, Transcribed
from orchestrator.engines.store import Excerpt
from orchestrator.formats.htk_features import read_header
from orchestrator.formats.htk_models import format_models
from orchestrator.hmm.networks import Network
from tests.conftest import ROOT
from tests.engines.speech import MFCC, extraction, load_speech, open_engine

RECORDINGS = sorted((ROOT / "examples/corpus").glob("*/*.flac"))[:4]


@pytest.fixture(scope="module")
def speech(htk, tmp_path_factory):
    return load_speech(tmp_path_factory.mktemp("steps"), RECORDINGS, ROOT / "examples/references")


@pytest.fixture(scope="module")
def models(speech):
    return speech.engine("embedded").train_isolated(
        speech.flat_start("embedded"), speech.examples, dict.fromkeys(speech.examples, 1)
    )


def with_second(speech, excerpt):
    return [speech.data[0], Transcribed(excerpt, speech.data[0].units), *speech.data[1:]]


def chains(data):
    return [(item.excerpt, Network.chain(item.units)) for item in data]


def edges(routes):
    return [route.edges.tolist() for route in routes]


def named_log(message):
    return Path(re.search(r"; see (.*\.log)$", str(message))[1]).read_text()


def test_an_utterance_that_htk_skips_in_silence_is_accounted_for(speech, models, engine_name):
    data = with_second(speech, speech.data[0].excerpt._replace(stop=20))
    done = speech.engine(engine_name).train_embedded(models, data)
    without = speech.engine(engine_name).train_embedded(models, speech.data)
    assert (done.dropped, done.log_likelihood) == ((1,), pytest.approx(without.log_likelihood))
    assert format_models(done.models) == format_models(without.models)
    routes = speech.engine(engine_name).align(models, chains(data))
    assert routes.pop(1) == NO_PATH
    assert edges(routes) == edges(speech.engine(engine_name).align(models, chains(speech.data)))


def test_a_pass_that_skips_everything_changes_nothing(speech, models):
    data = [item._replace(excerpt=item.excerpt._replace(stop=20)) for item in speech.data]
    done = speech.engine("htk").train_embedded(models, data)
    assert (done.models, done.dropped) == (models, (0, 1, 2, 3))


@pytest.mark.parametrize("content", [None, b"not features, and long enough for a header"])
def test_a_file_that_htk_refuses_does_not_sink_its_batch(speech, models, content, caplog):
    bad = Excerpt(f"features/bad{bool(content)}.htk", 0, 400)
    if content:
        (speech.root / bad.file).write_bytes(content)
    data = with_second(speech, bad)
    done = speech.engine("htk").train_embedded(models, data)
    assert done.dropped == (1,)
    assert done.log_likelihood == pytest.approx(speech.engine("htk").train_embedded(models, speech.data).log_likelihood)
    assert "u1.htk" in named_log(caplog.messages[0])
    routes = speech.engine("htk").align(models, chains(data))
    cause = routes.pop(1)
    assert "HVite failed: an audio or feature file is missing or damaged" in cause
    assert "u1.htk" in named_log(cause)
    assert edges(routes) == edges(speech.engine("htk").align(models, chains(speech.data)))


def test_bad_audio_does_not_sink_its_batch(htk, tmp_path):
    def unreadable():
        raise InputError("b.wav: not audio")

    items = [extraction(audio, MFCC, f"f{number}") for number, audio in enumerate(RECORDINGS)]
    items[1] = items[1]._replace(samples=unreadable)
    items[2] = items[2]._replace(samples=lambda: np.zeros(0, np.int16))
    causes = open_engine("htk", tmp_path).extract(items)
    assert (causes[0], causes[1], causes[3]) == (None, "b.wav: not audio", None)
    assert causes[2].startswith("HCopy failed") and "ERROR" in named_log(causes[2])
    written = {path.name: read_header(path).frames for path in (tmp_path / "features").glob("*.htk")}
    assert written == {"f0.htk": items[0].frames, "f3.htk": items[3].frames}


def test_a_unit_that_cannot_be_trained_keeps_its_model(speech, models, caplog):
    other = next(unit for unit in speech.examples if unit != "sil")
    examples = {"sil": speech.examples["sil"][:3], other: [Excerpt("features/absent.htk", 0, 9)]}
    trained = speech.engine("htk").train_isolated(models, examples, dict.fromkeys(examples, 1))
    assert trained.hmms[other] is models.hmms[other] and trained.hmms["sil"] is not models.hmms["sil"]
    assert "u0.htk" in named_log(caplog.messages[0])


def test_a_fault_of_the_whole_step_is_explained_with_its_log(speech, models):
    with pytest.raises(EngineError, match="HERest failed: the models were trained on other features") as caught:
        speech.engine("htk").train_embedded(replace(models, kind="PLP_E_D"), speech.data)
    assert "ERROR" in named_log(caught.value)


def test_an_output_that_cannot_be_written_is_no_utterances_fault(speech, models):
    engine = speech.engine("htk")
    (speech.root / engine.folder.name / "part0/beam400/aligned.mlf").mkdir(parents=True)
    with pytest.raises(EngineError, match="could not write its output") as caught:
        engine.align(models, chains(speech.data))
    assert not isinstance(caught.value, ToolError)


def test_a_path_that_the_beam_loses_is_found_by_a_wider_one(speech, models):
    data = [(speech.data[0].excerpt, Network.chain(speech.data[1].units[::-1] * 2))]
    engine = speech.engine("htk")
    (route,) = engine.align(models, data)
    assert (engine.folder.root / engine.folder.name / "part0/beam1600").is_dir()
    assert route.nodes.tolist() == list(range(len(data[0][1].units)))
