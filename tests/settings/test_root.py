import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.errors import UsageError
from orchestrator.settings.root import Settings, load_settings
from orchestrator.settings.sections import Section
from tests.conftest import ROOT

TEXT = 'recipe = "two-stage"  # für später\n[corpus]\nlexicon = "words.dict"\n[training]\nmixtures = 2\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_flags_lie_over_a_file_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    found = load_settings(tmp_path / "a.toml", {"jobs": 3, "corpus": {"language": "de"}})
    assert (found.recipe, found.jobs, found.training.mixtures) == ("two-stage", 3, 2)
    assert (found.corpus.lexicon, found.corpus.language) == (tmp_path / "words.dict", "de")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mixtures = 2", "did you mean mixtures under [training]"),
        ("[training]\nmixtures = 0", "training.mixtures: Input should be greater"),
        ("recipe = “precise”", "straight quotes"),
        ("format_version = 2", "newer autoseg-htk"),
        ("corpus = 1", "corpus: "),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text, "utf-8")
    with pytest.raises(UsageError, match=f"a.toml: .*{re.escape(cause)}"):
        load_settings(tmp_path / "a.toml", {"corpus": {"letters": True}})


@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.text("[]=\"'\n.x1 \\\0", max_size=4))
def test_a_damaged_file_loads_or_is_refused_by_name(tmp_path, place, removed, added):
    (tmp_path / "a.toml").write_text(TEXT[:place] + added + TEXT[place + removed :], "utf-8")
    try:
        assert isinstance(load_settings(tmp_path / "a.toml", {}), Settings)
    except UsageError as error:
        assert "a.toml" in str(error)


def test_the_manual_names_every_setting():
    def names(section):
        return [n for name, value in section for n in (names(value) if isinstance(value, Section) else [name])]

    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").rglob("*.md"))
    assert [name for name in names(Settings()) if not re.search(rf"`(\w+\.)*{name}`", manual)] == []
