import shutil

from orchestrator import Settings, segment
from tests.conftest import ROOT


def contradicted(result):
    return [warning.partition(";")[0] for warning in result.warnings if "sounds like" in warning]


def test_the_right_classes_are_not_doubted(trained):
    assert contradicted(trained) == []


def test_a_phone_that_contradicts_its_class_is_warned_of(tmp_path):
    corpus = shutil.copytree(ROOT / "examples/corpus", tmp_path / "in", ignore=shutil.ignore_patterns("high"))
    (classes := tmp_path / "classes.txt").write_text("AE fricative\nS vowel\n")
    settings = Settings(engine="embedded", corpus={"phone_classes": classes})
    assert contradicted(segment(corpus, tmp_path / "out", settings=settings)) == [
        "the phone ae is of the class fricative, but sounds like a vowel",
        "the phone s is of the class vowel, but sounds like a voiceless fricative",
    ]
