"""The languages that have converters of their own."""

import socket
import sys

import pytest

from orchestrator.core.errors import UsageError
from orchestrator.language.converters import open_g2p
from orchestrator.language.phones import PhoneSet
from tests.language.speech import pronouncer, spoken, words


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a library tried to download"))


@pytest.mark.parametrize(
    ("language", "text", "phones"),
    [
        ("cmn", "天气 花园", "tʰ j ɛ1 n.tɕʰ i4|x w a1.ɥ ɛ2 n"),
        ("zh", "妈，麻，马，骂", "m a1|m a2|m a3|m a4"),
        ("zh-CN", "我们去银行", "w o3.m ə5 n|tɕʰ y4|i2 n.x a2 ŋ"),
        ("zh", "xiao3 xuéxiào", "ɕ j au3|ɕ ɥ ɛ2.ɕ j au4"),
        ("zh-hk", "香港", "h œː1 ŋ.k ɔː2 ŋ"),
        ("yue", "sik6 faan6 m4goi1", "s ɪ6 k̚|f aː6 n|m̩4.k ɔːi1"),
        ("ja", "魚を食べる", "s a.k a.n a|o|t a.b e.ɾ ɯ"),
        ("ja", "学校は3人", "ɡ a.kː oː|w a|s a ɴ.n i ɴ"),
        ("ko", "김치 국물 타다", "k i m.tɕʰ i|k u ŋ.m u l|tʰ a.d a"),
        ("ko", "PC를", "p iː.s iː.ɾ ɯ l"),
        ("th", "ผมชอบแมว", "pʰ o˩˩˦ m|tɕʰ ɔː˥˩ p̚|m ɛː˧ w"),
        ("thai", "ครับ", "kʰ r a˦˥ p̚"),
        ("ar", "كَتَبَ الشَّمْسَ", "k a.t a.b a|ʔ a.ʃː a m s"),
        ("vi", "má thư", "m aː3|tʰ ɨ1"),
        ("hi", "पढ़ना", "p ʌ ɽʱ n aː"),
        ("da", "hus", "h u s"),
        ("fr", "jouent", "ʒ u"),
    ],
)
def test_phones_tones_and_syllables(language, text, phones):
    assert "|".join(found[0] for found in spoken(text, pronouncer(language)).values()) == phones


def test_a_character_with_two_readings_has_both():
    assert spoken("长", pronouncer("zh"))["长"] == ["ʈʂʰ a2 ŋ", "ʈʂ a3 ŋ"]


def test_latin_letters_are_read_as_english_with_a_warning_but_wrong_jyutping_is_unknown():
    hello, wrong = words("hello nei7", pronouncer("yue"))
    assert (hello.pronunciations[0].phones[0], "as English" in hello.warning) == ("h", True)
    assert wrong.pronunciations == ()


def test_spaces_that_mark_the_words_are_kept():
    assert list(spoken("北京 大学 很 大", pronouncer("zh"))) == ["北京", "大学", "很", "大"]


def test_a_lexicon_alone_cuts_text_without_spaces():
    lexicon = "女人 n v3 r en2\n女 n v3\n吃 ch ii1\n去 q v4"
    assert list(spoken("女人去吃。", pronouncer(None, lexicon))) == ["女人", "去", "吃"]


@pytest.mark.parametrize(
    ("language", "lexicon", "word", "phones"),
    [
        ("zh", "吃 ch ii1\n去 q v4", "中国", "zh ong1.g uo2"),
        ("yue", "廣 gw ong2\n話 w aa6", "飯", "f aan6"),
        ("ja", "今日 ky o o\n本 h o N", "猫", "n e.k o"),
        ("zh", "妈 m a1\n七 tɕʰ i1\n鸡 tɕ i2", "骂", "m a4"),
    ],
)
def test_gaps_are_filled_in_the_lexicons_symbols(language, lexicon, word, phones):
    assert spoken(word, pronouncer(language, lexicon)) == {word: [phones]}


@pytest.mark.parametrize(
    ("language", "module", "command"),
    [
        ("zh", "pypinyin", "pypinyin rjieba ToJyutping"),
        ("zh-HK", "ToJyutping", "pypinyin rjieba ToJyutping"),
        ("ja", "pyopenjtalk", "pyopenjtalk-plus"),
        ("ko", "ko_pron", "ko-pron"),
        ("th", "thaiphon", "thaiphon thaiphon-data-volubilis"),
    ],
)
def test_a_missing_extra_gives_its_command(monkeypatch, language, module, command):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(UsageError, match=f"pip install {command}`"):
        open_g2p(language, PhoneSet("ipa"), set(), isolated=False)


def test_arabic_falls_back_on_espeak_with_a_warning(monkeypatch):
    pronouncer("en")
    monkeypatch.setitem(sys.modules, "text2tashkeel", None)
    g2p, _, (warning,) = open_g2p("ar", PhoneSet("ipa"), set(), isolated=False)
    assert (g2p.name, "pip install text2tashkeel" in warning) == ("espeak-ng", True)


def test_older_models_get_the_phones_that_they_know():
    older = pronouncer("ko", version=1)
    assert spoken("타요", older)["타요"][0].startswith("t h ")
    assert "train them again" in older.warnings[0]
    assert spoken("k'an 날", pronouncer(letters=True, version=1)) == {"k'an": ["k a n"], "날": ["날"]}
