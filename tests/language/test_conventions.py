"""Spellings that depend on the language, transcribers' marks, and the user's own rules and patterns."""

import json
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator import Aligner, Settings
from orchestrator.cli import main
from orchestrator.core.errors import InputError, UsageError
from orchestrator.corpus.guessed import count_guesses, guessed_lexicon
from orchestrator.formats.lexicon import parse_lexicon
from orchestrator.formats.profiles import Rule, parse_profile
from orchestrator.language.marks import OwnMarks, drop_marks, take_ruby
from orchestrator.language.orthography import usual_form
from orchestrator.language.rules import SpellingRules
from tests.conftest import ROOT
from tests.corpora import encode, read, said, signal, texts, write

pytest.importorskip("espeakng_loader")
AUDIO = encode(signal(seconds=8))
EXTRAS = {"zh": "pypinyin", "ja": "pyopenjtalk", "th": "thaiphon"}


def corpus_of(tmp_path, text, language=None, lexicon=None, **settings):
    pytest.importorskip(EXTRAS.get(language, "numpy"))
    return read(tmp_path, {"a.wav": AUDIO, "a.txt": text}, lexicon=lexicon, language=language, **settings)


def sounds(corpus):
    """Each word's pronunciations, stress aside."""
    return [[" ".join(s.lstrip("ˈˌ") for s in p.phones) for p in w.pronunciations] for w in corpus.utterances[0].words]


@pytest.mark.parametrize(
    ("language", "text", "at", "offered"),
    [
        ("en-us", "on Pine St. now", 2, "s t ɹ iː t"),
        ("de", "nur ca. zehn", 1, "ts ɪ ɾ k ɑː"),
        ("en-us", "two DVDs", 1, "d iː v iː d iː z"),
        ("en-us", "the BBC’s news", 1, "b iː b iː s iː z"),
        ("de", "zwei LKWs", 1, "ɛ l k ɑː v eː s"),
        ("fr", "restons-y", 0, "ʁ ɛ s t ɔ̃ z i"),
        ("fr", "l' eau", 0, "l"),
        ("en-us", "they 've gone", 1, "v"),
        ("en-us", "I wo n't go", 1, "w oʊ"),
        ("en-us", "I wo n't go", 2, "n t"),
        ("he", "דָּג", 0, "d a ɡ"),
        ("zh", "yi4 dianr3", 1, "t j ɛ3 ɻ"),
        ("zh", "kuàir", 0, "kʰ w a4 ɻ"),
        ("zh", "花儿", 0, "x w a1 ɻ"),
        ("zh", "婴儿", 0, "i1 ŋ ɚ2"),
        ("ja", "今日《こんにち》は", 0, "k o ɴ n i tɕ i"),
        ("ja", "東京（とうきょう）へ", 0, "t oː kʲ oː"),
        ("zh", "你 ni2 好 hao3", 0, "n i2 x au3"),
    ],
)
def test_the_reading_that_is_spoken_is_offered(tmp_path, language, text, at, offered):
    assert offered in sounds(corpus_of(tmp_path, text, language))[at]


@pytest.mark.parametrize(
    ("language", "typed", "usual"),
    [
        ("tr", "SICAK Ilgaz İNCİ", "sıcak ılgaz inci"),
        ("az", "QIRMIZI", "qırmızı"),
        ("ru", "хорошо́ голова́ окнó", "хорошо голова окно"),
        ("he", "ש\u05c1\u05b5ם", "ש\u05b5\u05c1ם"),
        ("th", "เเม่ดื่มน้ํา", "แม่ดื่มน้ำ"),
        ("th", "นํ้า \u0e48ดี", "น้ำ ดี"),
        ("en-us", "we::ll °so:rry° (1.5) I= =[didn't know] ↑that", "well sorry I didn't know that"),
        ("zh", "他们#1喜欢#2喝茶#4。", "他们喜欢喝茶。"),
        ("zh", "ta1 men5 #1 he1 cha2 #4", "ta1 men5 he1 cha2"),
        ("ja", "｜電車《でんしゃ》に乗（の）る［＃ここまで］", "電車に乗る"),
        ("en-us", "Ann Lee\nHello.\n\nBO (V.O.)\nYes?\n\nAnn Lee\nGo.\n\nBO\nNo.", "Hello. Yes? Go. No."),
    ],
)
def test_another_way_to_write_it_sounds_the_same(tmp_path, language, typed, usual):
    found, right = (sounds(corpus_of(tmp_path / str(k), text, language)) for k, text in enumerate((typed, usual)))
    assert all(found)
    assert [own[0] for own in found] == [own[0] for own in right]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("It is 5 °C at 9:30, and x = 2 is #1.", "It is 5 °C at 9:30 and x = 2 is 1"),
        ("Rain\nIt falls.\nRain\nIt stops.", "Rain It falls Rain It stops"),
        ("so:: [laughs] yes", "so [laughs] yes"),
    ],
)
def test_what_only_looks_like_a_mark_stays(tmp_path, text, words):
    assert texts(corpus_of(tmp_path, text, "en-us")) == {"a": words}


def test_an_accent_moves_the_stress(tmp_path):
    assert list(said(corpus_of(tmp_path, "му́ка мука́", "ru")).values()) == [["m ˈu k a"], ["m u k ˈɑ"]]


def test_a_lexicon_serves_words_with_aids_to_reading(tmp_path):
    lexicon = "вода v a d a\nשלום ʃ a l o m\nκαλημέρα k a l i m e r a\nмой m o j\nмои m a i\n"
    corpus = corpus_of(tmp_path, "вода́ שָׁלוֹם ΚΑΛΗΜΕΡΑ мой", lexicon=lexicon)
    assert sounds(corpus) == [["v a d a"], ["ʃ a l o m"], ["k a l i m e r a"], ["m o j"]]


def test_letters_know_the_dotless_i_from_the_text(tmp_path):
    assert sounds(corpus_of(tmp_path, "Ilık sıcak", letters=True))[0] == ["ı l ı k"]


def test_a_library_that_fails_on_a_word_ends_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr("orchestrator.language.espeak.Espeak.pronounce", lambda *_: 1 / 0)
    assert corpus_of(tmp_path, "odd", "en-us").unknown_words == {"odd": 1}


def test_a_users_own_marks(tmp_path):
    assert "--ignore" in corpus_of(tmp_path, "we [went home]", "en-us").warnings[0]
    corpus = corpus_of(
        tmp_path, "we [went] ho~me %% //aside//", "en-us", ignore=(r"[\[\]~]", "//.*?//"), noise_marks=("%+",)
    )
    assert texts(corpus) == {"a": "we went home {%%}"}
    with pytest.raises(ValueError, match="no regular expression"):
        Settings(corpus={"ignore": ["("]})


@given(st.text("ab今あ《》（）:=°[]<>#1(.) \n"))
def test_marks_keep_the_lines_and_ruby_lies_on_its_characters(text):
    assert drop_marks(text, OwnMarks(("a\n*",), ("b\n?",)), "").count("\n") == text.count("\n")
    bare, rubies = take_ruby(text)
    assert all(set(bare[ruby.start : ruby.end]) == {"今"} for ruby in rubies)


@given(st.text("กนเาำิ่้ํ"))
def test_no_consonant_is_lost_to_a_look_alike(text):
    assert [c for c in usual_form(text) if c in "กน"] == [c for c in text if c in "กน"]


PROFILE = "Grapheme\tIPA\nn\tn\nng\tŋ\ng\tɡ\na\ta\naa\taː\n'\tʔ\n7\tʔ\nx\tk s\nh\tNULL\ne\te\ne$\tə\né\te\n"


def test_rules_take_the_longest_match_and_name_what_they_lack(tmp_path):
    rules = write(tmp_path, {"rules.tsv": PROFILE}) / "rules.tsv"
    corpus = corpus_of(tmp_path / "c", "Ngaa'a haxe, GE7E ne\u0301 zañ", rules=rules)
    assert sounds(corpus) == [["ŋ aː ʔ a"], ["a k s ə"], ["ɡ e ʔ ə"], ["n e"], []]
    assert any("z (U+007A)" in warning and "U+0303" in warning for warning in corpus.warnings)
    with pytest.raises(UsageError, match="two ways"):
        corpus_of(tmp_path / "c", "a", "de", rules=rules)


@pytest.mark.parametrize(
    "text",
    [
        "ng\tŋ\nx\tk s\n",
        "ng ŋ\nx k s",
        "# mine\nIPA;grapheme\nŋ;ng\n\nk s;x\n",
        "Grapheme,frequency,mapping\nng,3,ŋ\nx,1,/k s/\n",
    ],
)
def test_a_profile_as_people_save_it(text):
    assert parse_profile(text) == [Rule("ng", ("ŋ",)), Rule("x", ("k", "s"))]


@pytest.mark.parametrize(
    ("text", "cause"), [("a\ta\nb\t\nc\tk", "line 2"), ("", "0 rules"), ("a\ta\n" * 20_001, "20,000")]
)
def test_a_faulty_profile_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_profile(text)


@given(st.dictionaries(st.text("abé", min_size=1, max_size=3), st.just(()), max_size=6), st.text("abé", min_size=1))
def test_rules_cover_each_letter_once(graphemes, word):
    table = "\n".join(f"{g}\t{' '.join(g)}" for g in ("a", "b", "é", *graphemes))
    (found,) = SpellingRules(parse_profile(table)).pronounce(unicodedata.normalize("NFD", word).upper())
    assert "".join(found.phones) == word


def test_saved_models_keep_their_rules(tmp_path):
    table = "".join(
        f"{letter}\t{phone}\n"
        for letter, phone in zip("abcdefghijklmnoprstuvwyz", "abkdefɡhiʒklmnoprstuvwjz", strict=True)
    )
    low, text = ROOT / "examples/corpus/low", "Each good mouse chose four rocks outside."
    rules = write(tmp_path, {"rules.tsv": table}) / "rules.tsv"
    aligner = Aligner.train(low, Settings(engine="embedded", corpus={"rules": rules}))
    aligner.save(tmp_path / "model")
    rules.unlink()
    assert (
        Aligner.load(tmp_path / "model").align(low / "01.flac", text).phones
        == aligner.align(low / "01.flac", text).phones
    )
    assert main(["align", str(low), "--model", str(tmp_path / "model"), "-o", str(tmp_path / "out")]) == 0
    assert not json.loads((tmp_path / "out/run.json").read_text())["unknown_words"]


def test_guesses_come_by_frequency_with_their_doubts(tmp_path, capsys):
    corpus = corpus_of(tmp_path / "c", "apples for Zebedee, zebras, zebras and Dr. zebras", "en-us")
    (data,) = guessed_lexicon(count_guesses(corpus.utterances), ["apples"]).values()
    assert parse_lexicon(data.decode())[0].word == "zebras"
    doubted = [line.split(": ")[1] for line in data.decode().splitlines() if line.startswith("# least sure")]
    assert doubted == ["apples", "dr", "zebedee"]
    command = ["validate", str(tmp_path / "c"), "--language", "en-us", "--guesses"]
    assert main([*command, str(tmp_path / "guesses.txt")]) == 0
    assert parse_lexicon((tmp_path / "guesses.txt").read_text())[0].word == "zebras"
    write(tmp_path, {"mine.txt": "word w ɜ d"})
    assert [main([*command, str(tmp_path / name)]) for name in ("c/guesses.txt", "mine.txt")] == [2, 2]
