import runpy
import sys

import pytest

from orchestrator.core.errors import UsageError
from orchestrator.corpus.reader import read_corpus
from orchestrator.language.espeak import Espeak, espeak_version
from orchestrator.language.espeak_faults import FAULTS, UNUSABLE
from orchestrator.language.extras import extra_of
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.language.respelling import Respeller
from orchestrator.settings.corpus import CorpusSettings
from tests.conftest import ROOT
from tests.corpora import encode, read, said, signal, texts

pytest.importorskip("espeakng_loader")
WAV = encode(signal(seconds=4))


@pytest.mark.parametrize(
    ("language", "text", "word", "phones"),
    [
        ("de", "Schöne GRÜSSE aus 12 Städten", "Schöne", "ʃ ˈøː n ə"),
        ("de_DE", "12 Teams", "12", "ts v ˈœ l f"),
        ("en-us", "A little car", "car", "k ˈɑː ɹ"),
        ("en-gb", "A little car", "car", "k ˈɑː"),
        ("ta", "வணக்கம் தமிழ் பொங்கல் ௧௨", "தமிழ்", "t ˈʌ m i ɻ"),
        ("hi", "मैं हिंदी पढ़ना चाहता हूँ १२ बच्चे भारत", "भारत", "bʰ ˈaː ɾ ə t"),
    ],
)
def test_languages(tmp_path, language, text, word, phones):
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": f"{text}। [laugh]"}, lexicon=None, language=language)
    assert texts(corpus) == {"a": f"{text} [laugh]"}
    assert said(corpus)[word] == [phones]
    assert (corpus.unknown_words, corpus.warnings, corpus.phone_set.alphabet) == ({"[laugh]": 1}, (), "ipa")


def test_stress_marks_share_a_model():
    (phones,) = Espeak("de").pronounce("katze")
    assert PhoneSet("ipa").describe(phones[1])[:2] == ("a", PhoneClass.VOWEL)
    assert phones[1] == "ˈa"


def test_two_languages_at_once_and_a_script_that_it_cannot_read():
    german, english = Espeak("de"), Espeak("en-us")
    assert (german.pronounce("wind")[0][0], english.pronounce("wind")[0][0]) == ("v", "w")
    assert english.pronounce("日本") == []
    assert len(english.pronounce("a")) == 2


@pytest.mark.parametrize(
    ("alphabet", "symbols", "ipa", "expected"),
    [
        ("arpabet", "AH0 EY1", "tʃ ˈaɪ ɾ ə n̩ ˌɚ", "CH AY1 T AH0 AH0 N ER2"),
        ("arpabet", "ax ey1 dx", "b ˈʌ ɾ ə", "b ah1 dx ax"),
        ("arpabet", "ax", "ʁ ə", ""),
        ("sampa", "S 2: R 6 OY t s", "ʃ ˈøː ɾ ɜ ˈɔø ts", "S 2: R 6 OY t s"),
        ("ipa", "t͡ʃ aj g ə", "tʃ ˈaɪ ɡ ə ʒ", "t͡ʃ aj g ə ʒ"),
    ],
)
def test_symbols_follow_the_lexicon(alphabet, symbols, ipa, expected):
    assert " ".join(Respeller(PhoneSet(alphabet), symbols.split()).respell(ipa.split())) == expected


def test_gaps_in_a_lexicon_are_filled(tmp_path):
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": "hello 3 sheep"}, language="en-us")
    assert said(corpus) == {"hello": ["HH AH0 L OW1"], "3": ["TH R IY1"], "sheep": ["SH IY1 P"]}


def test_symbols_that_do_not_match_fill_nothing(tmp_path):
    lexicon = "".join(f"{letter}ell p{n} q{n}x\n" for n, letter in enumerate("bcdfhjmnstwy"))
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": "bell sheep"}, lexicon=lexicon, language="en-us")
    assert corpus.unknown_words == {"sheep": 1}
    assert any("fills no gaps" in warning for warning in corpus.warnings)


def test_the_language_tells_the_code_page(tmp_path):
    corpus = read(tmp_path, {"a.wav": WAV, "a.txt": "Żółć się".encode("cp1250")}, lexicon=None, language="pl")
    assert texts(corpus) == {"a": "Żółć się"}


def test_an_unknown_language(tmp_path):
    with pytest.raises(UsageError, match="no language 'qq'"):
        read(tmp_path, {"a.wav": WAV, "a.txt": "hello"}, language="qq")


def test_kerstin(shared):
    corpus = read_corpus(shared / "corpora/kerstin", CorpusSettings(language="de"))
    assert (len(corpus.utterances), corpus.unknown_words, corpus.warnings) == (186, {}, ())


def test_the_version_is_none_without_the_package(monkeypatch):
    assert espeak_version()[0].isdigit()
    monkeypatch.setattr(sys, "path", [])
    assert espeak_version() is None


def test_a_word_that_kills_the_library_is_unknown_and_the_next_is_said():
    espeak = Espeak("de", isolated=True)
    before = espeak.pronounce("haus")
    espeak._child.kill()
    espeak._child.wait()
    assert (espeak.pronounce("haus"), espeak.pronounce("haus")) == ([], before)


def test_a_long_number_in_greenlandic():
    assert Espeak("kl").pronounce("1234567890123") == []


def test_numbers_are_not_said_in_english():
    assert Espeak("grc").pronounce("13") == []


def test_languages_that_fail_the_check_are_refused_or_warned_of(tmp_path):
    files = {"a.wav": WAV, "a.txt": "שלום"}
    assert "leaves out vowels" in read(tmp_path, files, lexicon=None, language="Hebrew").warnings[0]
    with pytest.raises(UsageError, match="no dictionary for 'fo'"):
        read(tmp_path, files, lexicon=None, language="fo")


def test_every_language_that_fails_the_check_is_known():
    script = runpy.run_path(str(ROOT / "scripts/check_languages.py"))
    failing = {code for code in script["codes"]() if not extra_of(code) and script["faults"](code)}
    # Setswana's fault shows only to a reader.
    assert failing == {*UNUSABLE, *FAULTS} - {"tn"}
