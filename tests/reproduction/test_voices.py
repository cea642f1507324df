import json
import re
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import InputError
from orchestrator.engines.htk.tools import Folder, render
from orchestrator.engines.store import Excerpt
from orchestrator.formats.htk_features import format_features
from orchestrator.language.phones import PhoneSet
from orchestrator.language.words import Pronunciation, Word
from orchestrator.reproduction import WITH_VOICES, select
from orchestrator.reproduction.listening import Trial, format_page, read_answers, tabulate
from orchestrator.voices.building import what_is_missing
from orchestrator.voices.labels import phone_labels, phone_of, script_of, syllable_labels, with_seen_units
from orchestrator.voices.scoring import distortion, word_errors
from orchestrator.voices.training import HtsVoice, has_tools
from orchestrator.voices.vocoder import UNVOICED, Streams, observations
from tests.corpora import encode
from tests.recipes.test_group_delay import small_corpus
from tests.reproduction.test_command import reproduce

WORDS = st.lists(st.sampled_from("abc"), max_size=6).map(" ".join)
# Each phone's level in the cepstrum, its log F0, and its frames.
TOY = {"a": (2.0, 5.0, 20), "s": (-2.0, UNVOICED, 10), "m": (0.0, 4.6, 15)}


def test_voices_are_built_only_when_their_table_is_named():
    assert not {e.name for names in ([], ["shanmugam-murthy"]) for e in select(names)} & {*WITH_VOICES}
    assert [e.name for e in select(WITH_VOICES)] == list(WITH_VOICES)


def test_without_hts_the_tools_are_named_before_any_work(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("orchestrator.voices.building.has_tools", lambda: False)
    assert reproduce(small_corpus(tmp_path, 2), tmp_path / "out", "--table", WITH_VOICES[0]) == 1
    printed = capsys.readouterr().err
    assert "HMGenS on PATH" in printed
    assert "training" not in printed


@pytest.mark.parametrize(
    ("heard", "errors"),
    [("the cats sat, down!", 0), ("The cat's down", 1), ("a cats sat sat down", 2), ("", 4)],
)
def test_word_errors(heard, errors):
    assert word_errors("The cat's sat down.", heard) == (errors, 4)


@given(WORDS, WORDS, WORDS)
def test_word_errors_are_a_distance(a, b, c):
    assert word_errors(a, b)[0] == word_errors(b, a)[0] <= word_errors(a, c)[0] + word_errors(c, b)[0]


def test_distortion_is_in_decibels_whatever_the_tempo_level_and_silence():
    natural = np.hstack([np.zeros((30, 1)), np.random.default_rng(0).normal(0, 3, (30, 4))])
    synthetic = np.vstack([np.repeat(natural, 2, axis=0) + np.array([2, 0.3, 0.4, 0, 0]), np.full((9, 5), -9)])
    total, steps = distortion(natural, synthetic)
    assert total / steps == pytest.approx(6.1419 * 0.5, abs=1e-3)


def test_derivatives_of_pitch_exist_only_amid_voiced_frames():
    pitch = np.array([[UNVOICED], [4], [5], [7], [UNVOICED]])
    frames = observations(Streams(np.zeros((5, 1)), pitch, np.zeros((5, 1))))
    assert frames[1:4, 3:6].tolist() == [[4, UNVOICED, UNVOICED], [5, 1.5, 1], [7, UNVOICED, UNVOICED]]


def test_a_text_gets_labels_of_both_kinds():
    said = {"a": "AH0", "rabbit": "R AE1 B IH0 T"}
    script = script_of([Word(w, (Pronunciation(tuple(p.split())),)) for w, p in said.items()], PhoneSet("arpabet"))
    syllables = [label.name for label in syllable_labels(script, PhoneSet("arpabet"))]
    assert syllables == ["sil", "ah@whole", "r_ae@begin", "b_ih_t@end", "sil"]
    phones = [phone_of(label.name) for label in phone_labels(script, PhoneSet("arpabet"))]
    assert phones == ["sil", "ah", "r", "ae", "b", "ih", "t", "sil"]


def test_an_unseen_syllable_comes_from_another_place_or_from_its_parts():
    seen = Counter({"k_a@end": 2, "k_a@begin": 1, "s": 5, "t": 5})
    said = with_seen_units(["k_a@begin", "k_a@whole", "s_k_a_t@end", "t_s@end"], seen)
    assert list(said) == ["k_a@begin", "k_a@end", "s", "k_a@end", "t", "t", "s"]


def test_the_prototype_has_five_streams_of_which_pitch_has_an_unvoiced_space():
    streams = [(["0"] * size, ["1"] * size, 0.75) for size in (6, 1, 1, 1, 3)]
    text = render("voice.mmf", states=2, floors=[own[1] for own in streams], models=[("a", [streams] * 2)])
    assert "<STREAMINFO> 5 6 1 1 1 3 <MSDINFO> 5 0 1 1 1 0\n<VECSIZE> 12 " in text
    assert text.count("<MIXTURE> 2 0.25 <MEAN> 0 <VARIANCE> 0") == 6
    moves = re.search(r"<TRANSP> 4([^~]*)", text)[1]
    assert (np.array(moves.split(), float).reshape(4, 4) == np.eye(4, k=1)).all()


def test_each_state_and_group_of_streams_gets_a_tree():
    groups = (("mgc", "1"), ("lf0", "2-4"))
    text = render("trees.hed", questions='QS "q" {a}', groups=groups, states=(2, 3), counts="c", trees="t")
    assert re.findall(r"state\[(\d)\]\.stream\[(.*?)\]", text) == [("2", "1"), ("3", "1"), ("2", "2-4"), ("3", "2-4")]
    assert [line[:2] for line in text.splitlines() if line] == ["RO", "TR", "QS", *["TB"] * 4, "ST"]


@pytest.fixture
def hts():
    if not has_tools():
        pytest.skip("HTS is not on PATH")


def toy_examples(root, shift=0):
    """With `shift`, the labels give so many frames of each `a` to the `s` before it."""
    random, examples = np.random.default_rng(0), []
    for number in range(30):
        level, pitch = np.repeat([TOY[p][:2] for p in "sam"], [TOY[p][2] for p in "sam"], axis=0).T[..., None]
        noise = random.normal(0, 0.1, (45, 32))
        frames = observations(Streams(level + noise[:, 2:], pitch + noise[:, :1] / 9, noise[:, 1:2]))
        (root / f"{number}.cmp").write_bytes(format_features(frames, step=50_000, kind="USER"))
        spans = {"x-s+a": (0, 10 + shift), "s-a+m": (10 + shift, 30), "a-m+x": (30, 45)}
        examples += [(name, Excerpt(f"{number}.cmp", *span)) for name, span in spans.items()]
    return examples


@pytest.mark.parametrize("shift", [0, 8])
def test_a_tiny_voice_says_unseen_contexts_with_the_segmentations_durations(hts, tmp_path, monkeypatch, shift):
    questions = "".join(f'QS "C-{phone}" {{*-{phone}+*}}\n' for phone in TOY)
    parts = Folder(tmp_path, "voice"), toy_examples(tmp_path, shift), 5, questions
    mixed, alone = HtsVoice(*parts).generate([["x-m+a", "m-a+x"], ["x-s+x"]])
    assert (len(mixed.mgc), len(alone.mgc)) == pytest.approx((35 - shift, 10 + shift), abs=3)
    assert mixed.mgc[[7, -7]].mean(axis=1) == pytest.approx([0, 2], abs=0.4)
    assert mixed.lf0[[7, -7], 0] == pytest.approx([4.6, 5], abs=0.15)
    assert (alone.lf0[:8] < 0).all()

    monkeypatch.setattr(HtsVoice, "_estimate", None)
    assert (HtsVoice(*parts).generate([["x-s+x"]])[0].mgc == alone.mgc).all()


def test_two_voices_train_at_the_same_time(tmp_path, monkeypatch):
    both = threading.Barrier(2, timeout=10)

    def meet(voice, to, examples):
        both.wait()
        raise InterruptedError

    monkeypatch.setattr(HtsVoice, "_first_models", meet)
    with ThreadPoolExecutor(2) as pool:
        tasks = [pool.submit(HtsVoice(Folder(tmp_path, name), [], 5).generate, []) for name in "ab"]
    assert [type(task.exception()) for task in tasks] == [InterruptedError] * 2


def test_both_tables_from_the_example(hts, tmp_path, monkeypatch, capsys):
    if missing := what_is_missing():
        pytest.skip(f"it needs {missing}")

    class Deaf:
        def transcribe(self, samples, language):
            return ""

    monkeypatch.setattr("orchestrator.found.recogniser.open_recogniser", lambda name: Deaf())
    corpus, output = small_corpus(tmp_path, 20), tmp_path / "out"
    (tmp_path / "own.txt").write_text("\n".join((corpus / f"high/0{k}.txt").read_text().strip() for k in (1, 2)))
    options = ("--table", WITH_VOICES[0], "--table", WITH_VOICES[1], "--sentences", tmp_path / "own.txt", "--json")
    assert reproduce(corpus, output, *options) == 0
    errors, preferences = json.loads(capsys.readouterr().out)
    assert [row["ours"][3] for row in errors["rows"]] == [100] * 6
    assert all(0 < row["ours"][6] < 15 for row in errors["rows"][:5])
    assert len(files := list(output.glob(f"{WITH_VOICES[0]}/audio/*/sus-*.wav"))) == 10
    assert all(soundfile.info(file).duration > 1 for file in files)
    assert preferences["rows"] == []
    assert "needs people" in preferences["notes"][0]


TRIALS = [
    Trial(units, order, *[encode(np.zeros(800))] * 2)
    for units in ("syllable", "phone")
    for order in ("A-B", "B-A")
    for _ in "12"
]


def test_equation_2_cancels_a_liking_for_the_first():
    rows, findings = tabulate(TRIALS, dict.fromkeys("ab", (1, 1, 1, 1, 1, 1, 2, 1)))
    assert [row.ours for row in rows] == [[100, 100, 50], [100, 50, 75]]
    assert [finding.holds for finding in findings] == [None, True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[]", "not a file that"), ('{"format_version": 1, "test": "x", "choices": [1]}', "about other audio")],
)
def test_answers_that_do_not_belong_are_refused(tmp_path, text, cause):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=f"a.json: .*{cause}"):
        read_answers([tmp_path / "a.json"], TRIALS)


def test_a_listener_hears_each_pair_and_saves_the_answers(browser, tmp_path):
    (tmp_path / "test.html").write_bytes(format_page(TRIALS[:2]))
    with browser.new_page() as page:
        page.goto((tmp_path / "test.html").as_uri())
        for button in ("first", "back", "second", "first"):
            if button != "back":
                assert page.is_disabled(f"#{button}")
                page.click("#play")
            page.click(f"#{button}")
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as(tmp_path / "a.json")
    assert read_answers([tmp_path / "a.json"], TRIALS[:2]) == {"a.json": [2, 1]}
