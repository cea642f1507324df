"""The lexicon of guessed pronunciations."""

import json

import pytest

from orchestrator import Settings, segment
from orchestrator.core.errors import UsageError
from orchestrator.corpus.guessed import GUESSED_LEXICON, count_guesses, guessed_lexicon
from orchestrator.runtime.saved_model import load_model
from tests.corpora import encode, read, signal, write
from tests.language.speech import pronouncer

WAV = encode(signal(seconds=4))


def variants(corpus):
    return [(w.text, [(p.phones, p.syllable_starts[1:]) for p in w.pronunciations]) for w in corpus.utterances[0].words]


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("en-us", "The US paid $1,200 in 1880, sh- sure"),
        ("zh", "今天有2个人去公园"),
        ("th", "ผมชอบแมว"),
        ("vi", "má thư"),
    ],
)
def test_it_gives_the_same_words_without_the_language(tmp_path, language, text):
    pronouncer(language)
    files = {"a.wav": WAV, "a.txt": text}
    first = read(tmp_path, files, lexicon=None, language=language)
    again = read(tmp_path, files, lexicon=guessed_lexicon(count_guesses(first.utterances))[GUESSED_LEXICON])
    assert (variants(again), again.phone_set, again.warnings) == (variants(first), first.phone_set, ())
    assert guessed_lexicon(count_guesses(again.utterances)) == {}


def test_a_run_writes_the_guesses_alone_and_its_model_keeps_the_spelling(tmp_path):
    pronouncer("en-us")
    corpus = write(tmp_path / "in", {"a.wav": WAV, "a.txt": "Sheep go", "lexicon.txt": "go G OW1"})
    reading, out = {"language": "en-us", "word_marks": "7"}, tmp_path / "out"
    segment(corpus, out, settings=Settings(engine="embedded", recipe="flat-start", corpus=reading))
    assert (out / GUESSED_LEXICON).read_text().splitlines()[2:] == ["sheep\tSH IY1 P"]
    with pytest.raises(UsageError, match="pass a copy"):
        segment(corpus, out, settings=Settings(corpus={"lexicon": out / GUESSED_LEXICON}))

    model, file = load_model(out), out / "model/model.json"
    assert (model.phone_set.g2p_version, model.settings_for(Settings()).corpus.word_marks) == (2, "7")
    file.write_text(json.dumps({k: v for k, v in json.loads(file.read_text()).items() if k != "g2p_version"}))
    assert load_model(out).phone_set.g2p_version == 1
