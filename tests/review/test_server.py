import json
from itertools import pairwise
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.cli import main
from orchestrator.core.segmentation import Segmentation, Tier
from orchestrator.corpus.records import Recording
from orchestrator.corrections.patches import overlapping, splice
from orchestrator.formats.textgrid import format_textgrid, read_textgrid
from orchestrator.review import grids
from orchestrator.review.editor import Editor
from orchestrator.review.realigning import keep_boundaries
from orchestrator.review.server import create_app
from orchestrator.workflows.past_run import open_with_corpus
from tests.review.serving import TEXT
from tests.segmentations import tiers

LABELS = st.sampled_from(["", "a", 'b "c"', "é"])


def client_of(project):
    past, corpus = open_with_corpus(project.out, None)
    client = create_app(Editor(past, corpus, past.corrections(None, corpus)), "secret", "127.0.0.1").test_client()
    client.environ_base["HTTP_X_TOKEN"] = "secret"
    return client


def view(client, name="low/02"):
    return client.get("/api/view", query_string={"recording": name, "end": 9}).json


def edit(client, name="low/02", **change):
    body = {"revision": view(client, name)["revision"], "tier": "words", **change}
    return client.post("/api/edit", query_string={"recording": name}, json=body)


def nudge(client, name="low/01"):
    time = view(client, name)["tiers"][0]["segments"][1][0]
    return edit(client, name, action="move", start=time, end=round(time + 0.01, 4))


def record(project):
    return json.loads((project.out / "run.json").read_text())


def test_strangers_and_other_paths_are_refused(project):
    client = client_of(project)
    assert client.get("/").status_code == 200
    for headers in (
        {"X-Token": "guess"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
        {"Host": "example.org"},
    ):
        assert {
            client.get("/", headers=headers).status_code,
            client.post("/api/learn", headers=headers).status_code,
        } == {403}
    for name in ("../corpus/low/01", str(project.corpus / "low/01"), "low/../low/01", ""):
        assert client.get("/api/samples", query_string={"recording": name}).status_code == 404
        assert client.post("/api/edit", query_string={"recording": name}, json={"action": "exclude"}).status_code == 404
    assert client.get("/../run.json").status_code == 404
    assert client.get("/api/view?recording=low/01&start=nan").status_code == 400
    del client.environ_base["HTTP_X_TOKEN"]
    assert client.get("/api/faults").status_code == 403
    assert not project.corrections.exists()


def test_an_edit_in_praat_is_noticed_and_used(project):
    nudge(client := client_of(project))
    revision, file = view(client, "low/01")["revision"], project.corrections / "textgrids/low/01.TextGrid"
    file.write_text((project.out / "textgrids/low/01.TextGrid").read_text().replace('"mouse"', '"moose"'), "utf-16")
    assert (
        client.post("/api/edit?recording=low/01", json={"action": "exclude", "revision": revision}).status_code == 409
    )
    assert "another program has replaced" in view(client, "low/01")["notices"][0]
    project.align()
    assert "moose" in (project.out / "textgrids/low/01.TextGrid").read_text()
    assert any("another program has replaced" in warning for warning in record(project)["warnings"])


@pytest.mark.parametrize(("text", "kept"), [(TEXT, True), ("Each good mouse", False)])
def test_corrections_hold_only_for_their_own_content(project, text, kept):
    edit(client_of(project), action="text", text=TEXT)
    (project.corpus / "low/02.txt").write_text(text)
    project.align()
    assert any("has changed since it was corrected" in warning for warning in record(project)["warnings"]) != kept
    nudge(client_of(project), "low/02")
    assert len(list(project.corrections.rglob("*.old"))) == (0 if kept else 3)


def test_a_kill_before_the_textgrid_is_written_loses_nothing(project, monkeypatch):
    monkeypatch.setattr("orchestrator.review.document._WRITTEN_AT_ONCE", 0)
    monkeypatch.setattr(Editor, "_write_later", lambda _: None)
    edit(client := client_of(project), action="text", text=TEXT)
    nudge(client, "low/02")
    assert not (project.corrections / "textgrids").exists()
    assert (shown := view(client)["tiers"]) == view(client_of(project))["tiers"]
    project.align()
    words = read_textgrid(project.out / "textgrids/low/02.TextGrid").tier("words")
    assert [[s.start / 1e7, s.end / 1e7, s.label] for s in words] == shown[0]["segments"]


def test_clips_use_the_corrections_without_another_run(project, tmp_path):
    edit(client_of(project), action="text", text=f"“{TEXT}”")
    assert (
        main(["clips", str(project.out), "--corpus", str(project.corpus), "-o", str(tmp_path / "clips"), "--clean"])
        == 0
    )
    assert f"low_02|“{TEXT}”|" in (tmp_path / "clips/metadata.csv").read_text("utf-8")


def test_damaged_decisions_stop_the_run_by_name(project, capsys):
    nudge(client_of(project))
    (project.corrections / "decisions/low/01.json").write_text("<<<<<<< HEAD")
    assert project.align() == 1
    assert "decisions/low/01.json: damaged" in capsys.readouterr().err


@given(tiers(LABELS), tiers(LABELS, longest=500_000), st.floats(0, 1))
def test_a_splice_keeps_the_tier_whole_and_can_be_undone(tier, new, place):
    tier, length = Tier.filled(tier, tier[-1].end), new[-1].end
    start = int(place * (tier[-1].end - length))
    if start >= 0 and length <= tier[-1].end:
        spliced = splice(tier, [s._replace(start=s.start + start, end=s.end + start) for s in new])
        assert all(a.start < a.end == b.start for a, b in pairwise(spliced))
        assert splice(spliced, overlapping(tier, start - 1, start + length + 1)) == tier


@given(tiers(LABELS), st.integers(0, 10**7), st.integers(1, 10**7))
def test_a_large_textgrid_is_searched_as_it_would_be_parsed(tmp_path_factory, tier, start, length):
    file, recording = tmp_path_factory.mktemp("grid") / "a", Recording("a", Path(), "", tier[-1].end)
    file.write_text(format_textgrid(Segmentation(tier[-1].end, {"words": tier, "x - phones": tier})), "utf-8")
    parsed = grids.GridFile(file, recording).between(start, start + length)
    with mock.patch.object(grids, "_SEARCHED_FROM", 0):
        assert grids.GridFile(file, recording).between(start, start + length) == parsed


@given(tiers(st.sampled_from("abc"), max_size=8), tiers(st.sampled_from("abc"), max_size=8))
def test_set_boundaries_stay_and_the_others_keep_their_order(before, phones):
    duration = phones[-1].end
    locks = [s.start for s in before[1:] if s.start < duration]
    found, kept = keep_boundaries(Segmentation(duration, {"phones": phones}), before, locks)
    assert all(s.start < s.end for s in found.tier("phones"))
    assert all(min(abs(s.start - time) for s in found.tier("phones")) < 10 for time in kept - {duration})
