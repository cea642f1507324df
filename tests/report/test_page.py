import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.cli import main
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.segmentation import Segment, Segmentation
from orchestrator.corpus.records import Corpus, Recording, Skip, Utterance
from orchestrator.evaluation.folders import read_textgrids
from orchestrator.language.phones import PhoneSet
from orchestrator.report import charts
from orchestrator.report.clips import LONGEST_CLIP, MOST_CLIPS, choose_clips
from orchestrator.report.findings import Findings
from orchestrator.report.overview import Overview
from orchestrator.report.page import RunSummary, render_report
from orchestrator.report.phones import PhoneLengths
from orchestrator.report.suggestions import suggest_corrections
from tests.conftest import ROOT
from tests.segmentations import phones, tier

EXAMPLES = ROOT / "examples"
ARPABET = PhoneSet("arpabet")
MARKUP = '</script><img src=x onerror="window.ran=1"><!-- {{ 1 }} &amp; \''
SUMMARY = RunSummary("embedded", "precise", [("flat start", -60.0), ("flat start", -55.0), ("second stage", -52.5)])
RECORD_PLAYING = """const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function () { window.played = this.buffer; start.call(this); }"""


@pytest.fixture(scope="module")
def truth():
    return read_textgrids(EXAMPLES / "references")["low/01"]


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page, which must raise no error and ask for no other file."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("request", lambda request: None if request.is_navigation_request() else faults.append(request.url))
    page.add_init_script(RECORD_PLAYING)

    def open_page(html):
        (tmp_path / "page.html").write_bytes(html)
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    page.close()
    assert faults == []


def corpus_of(segmentations, root=EXAMPLES / "corpus", **fields):
    recordings = [Recording(name, root / "low/01.flac", "", s.duration) for name, s in segmentations.items()]
    return Corpus(root, tuple(Utterance(r.name, r, "low", 0, r.duration, "") for r in recordings), ARPABET, **fields)


def column(page, table):
    return page.locator(f"#{table} td:first-child").all_text_contents()


def test_markup_stays_text(show, truth):
    words = tuple(segment._replace(label=MARKUP) for segment in truth.tiers["words"])
    segmentations = {MARKUP: replace(truth, tiers={**truth.tiers, MARKUP: words})}
    corpus = corpus_of(segmentations, skipped=(Skip(MARKUP, MARKUP),), unknown_words={MARKUP: 2})
    page = show(render_report(corpus, segmentations, RunSummary(MARKUP, MARKUP, [(MARKUP, 1.0)], warnings=[MARKUP])))
    for table in ("recordings", "skipped", "warnings", "unknown-words", "suggestions"):
        assert column(page, table) == [MARKUP]
    assert page.text_content(".clip summary b") == page.locator(".tier button").last.text_content() == MARKUP
    assert (page.locator("img").count(), page.evaluate("window.ran")) == (0, None)


def test_markup_in_a_real_corpus_stays_text(show, tmp_path):
    corpus, name = tmp_path / "corpus", "<img src=x onerror=ran=1>"
    corpus.mkdir()
    shutil.copy(EXAMPLES / "corpus/lexicon.txt", corpus)
    for source in (EXAMPLES / "corpus/low").glob("0[1-4].*"):
        shutil.copy(source, corpus / (name + source.suffix if source.stem == "01" else source.name))
    with (corpus / f"{name}.txt").open("a") as transcript:
        transcript.write(" a</script><script>ran=1</script>b")
    assert main([str(corpus), "--engine", "embedded", "--recipe", "flat-start", "--jobs", "1"]) == 0
    page = show((tmp_path / "corpus-segmented/report.html").read_bytes())
    page.locator(".clip", has_text=name).evaluate("clip => { clip.open = true; clip.ontoggle() }")
    assert name in column(page, "recordings")
    assert "script" in page.locator(".clip", has_text=name).locator(".viewer").text_content()
    assert (page.locator("img").count(), page.evaluate("window.ran")) == (0, None)


def test_a_click_plays_the_segment_that_is_drawn(show, truth):
    page = show(render_report(corpus_of({"a": truth}), {"a": truth}, SUMMARY))
    silence, word = truth.tiers["words"][:2]
    peak = "played.getChannelData(0).reduce((a, b) => Math.max(a, b))"
    darkness = """time => { const canvas = document.querySelector("canvas");
        const pixels = canvas.getContext("2d").getImageData(time * canvas.width, AXIS + WAVE, 8, SPECTRUM).data;
        return 255 - pixels.reduce((a, b) => a + b) / pixels.length }"""
    page.locator(".tier button").first.click()
    assert page.evaluate(peak) < 0.05
    page.get_by_role("button", name=word.label, exact=True).click()
    assert page.evaluate("played.duration") == pytest.approx((word.end - word.start) / 1e7, abs=1e-4)
    assert page.evaluate(peak) > 0.2
    quiet, loud = (page.evaluate(darkness, (s.start + 500_000) / truth.duration) for s in (silence, word))
    assert quiet + 20 < loud


def test_ten_thousand_recordings_stay_small_and_sorted(show, truth):
    segmentations = {f"speaker/{n:05d}": replace(truth, score=n / 100 if n else None) for n in range(10_000)}
    segmentations["wrong"] = replace(truth, score=200.0, flagged=True)
    html = render_report(corpus_of(segmentations), segmentations, SUMMARY)
    page = show(html)
    assert len(html) < 1_500_000
    assert page.locator("*").count() < 2000
    assert column(page, "recordings")[:3] == ["wrong", "speaker/09999", "speaker/09998"]
    assert page.locator("tr.flagged").count() == page.locator(".clip .flag").count() == 1
    assert "wrong" not in column(page, "suggestions")
    page.click("#recordings > button")
    assert len(column(page, "recordings")) == 210
    page.fill("#recordings input", "/0600")
    assert column(page, "recordings")[-1] == "speaker/06000"
    assert "the first 5,000 of 10,001" in page.inner_text("body")
    page.click("#recordings th button >> nth=0")
    assert column(page, "recordings")[0] == "speaker/06009"
    page.click(".clip summary >> nth=-1")
    page.wait_for_selector(".clip:last-of-type canvas")


def test_a_long_recording_shows_its_doubtful_places_even_without_audio(show, tmp_path):
    segments = [Segment(n * 10**7, (n + 1) * 10**7, "s", 900_000 if n == 500 else 10_000) for n in range(600)]
    phrases = tier("one", 100_000, "[mismatch]", 120_000, "two", 600_000)
    segmentations = {"chapter": Segmentation(segments[-1].end, {"phrases": phrases, "phones": tuple(segments)})}
    clips = choose_clips(["chapter"], segmentations)
    assert len(clips) == MOST_CLIPS
    assert {clip.end - clip.start for clip in clips} == {LONGEST_CLIP}
    assert [(clip.start + clip.end) / 2e7 for clip in clips[:2]] == [100, 500]
    page = show(render_report(corpus_of(segmentations, tmp_path), segmentations, SUMMARY))
    assert page.locator("#mismatches td").all_text_contents() == ["chapter", "100.00", "120.00"]
    assert page.locator(".clip .flag").all_text_contents() == ["mismatch"]
    assert "could not be read" in page.text_content(".clip summary")


def test_an_empty_run_still_has_a_page(show):
    summary = RunSummary(
        "htk", "precise", [("flat start", float("nan"))], findings=Findings([Skip("a.wav", "it is empty").as_fault()])
    )
    assert column(show(render_report(corpus_of({}), {}, summary)), "skipped") == ["a.wav"]


def test_the_page_of_evaluate(show, tmp_path):
    shutil.copytree(EXAMPLES / "references/low", tmp_path / "out/low")
    assert (
        main(["evaluate", str(tmp_path / "out"), str(EXAMPLES / "references"), "--report", f"{tmp_path}/e.html"]) == 0
    )
    page = show((tmp_path / "e.html").read_bytes())
    assert page.text_content(".figure") == "100.0%within 5 ms"
    assert page.locator(".chart circle").count() == 51
    assert "closure → plosive" in column(page, "class-pairs")
    assert column(page, "missing")[0] == "high/01"


def test_bytes_depend_on_neither_place_nor_order(tmp_path, truth):
    shutil.copytree(EXAMPLES / "corpus/low", tmp_path / "low")
    pages = []
    for root, names in ((EXAMPLES / "corpus", "ab"), (tmp_path, "ba")):
        segmentations = dict.fromkeys(names, truth)
        corpus = corpus_of(segmentations, root, warnings=(f"{root}/lexicon.txt: line 3 is odd",))
        pages.append(render_report(corpus, segmentations, SUMMARY))
    assert pages[0] == pages[1]


def test_suggestions_prefer_new_class_pairs_and_durations_ignore_stress():
    common = phones("S", 100, "AA1", 200, "S", 300, "AA0", 600)
    segmentations = {"a": common, "b": common, "c": phones("M", 10, "L", 20, "W", 30, "M", 40), "d": phones("", 9)}
    suggestions = suggest_corrections(segmentations, ARPABET, speakers={}, most=5)
    assert [(s.name, round(s.covered)) for s in suggestions] == [("a", 67), ("c", 100), ("b", 100)]
    assert PhoneLengths().count(segmentations, ARPABET).durations()[0] == ("aa", 4, [100, 100, 100, 300, 300])


def test_suggestions_prefer_new_speakers_and_uncertain_boundaries():
    def take(ms):
        return Segmentation(20, {"phones": (Segment(0, 10, "S"), Segment(10, 20, "AA1", ms * 10_000))})

    segmentations = {"a": take(4), "b": take(6), "c": take(5), "d": take(4), "e": replace(take(9), flagged=True)}
    suggestions = suggest_corrections(segmentations, ARPABET, speakers={"d": "other"}, most=9)
    assert [s.name for s in suggestions] == ["b", "d", "c", "a"]


def test_a_mismatch_is_shown_even_where_the_score_is_low(show, truth):
    segmentations = {f"{n}": replace(truth, score=float(n)) for n in range(2 * MOST_CLIPS)}
    phrases = (Segment(0, truth.duration, "[mismatch]"),)
    segmentations["chapter"] = replace(truth, tiers={"phrases": phrases, **truth.tiers}, score=-1.0)
    page = show(render_report(corpus_of(segmentations), segmentations, SUMMARY))
    assert page.text_content(".clip summary b") == page.text_content("tr.flagged td") == "chapter"
    assert page.locator(".tier button.mismatch").count() == 1


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=30))
def test_every_point_lies_inside_its_chart(values):
    ((_, points),) = charts.training_chart([("stage", value) for value in values]).lines
    assert len(points) == len(values)
    assert all(0 <= x <= charts.WIDTH and 0 <= y <= charts.HEIGHT for x, y in points)


def with_slips(truth):
    """Its last word is flagged, and two words before its second were not said."""
    *words, last, pause = truth.tiers["words"]
    words = (*words, last._replace(confidence=0.1, flagged=True), pause)
    unsaid = tuple(Segment(words[2].start, words[2].start, label, None, 0.0, True) for label in ("very", MARKUP))
    return replace(truth, tiers={**truth.tiers, "words": words}, score=1.0, left_out=unsaid)


def test_a_left_out_word_is_shown_and_its_place_can_be_heard(show, truth):
    segmentations = {f"{n}": with_slips(truth) for n in range(MOST_CLIPS)}
    page = show(render_report(corpus_of(segmentations), segmentations, SUMMARY))
    mark = page.locator(".clip button.left-out").first
    assert mark.text_content() == f"very {MARKUP}"
    assert mark.bounding_box()["x"] == pytest.approx(page.locator(".tier button").nth(2).bounding_box()["x"], abs=1)
    mark.click()
    assert 0.5 < page.evaluate("played.duration") <= 1
    # Left-out words have no confidence at all, and must not crowd out the others.
    heard = page.locator("#doubtful-words summary b").all_text_contents()
    assert len(heard) == MOST_CLIPS and heard.count("very") >= 2 and heard.count(truth.tiers["words"][-2].label) == 5


def test_a_clip_opens_at_its_flagged_word(truth):
    slipped = replace(with_slips(truth), left_out=())
    assert choose_clips(["a"], {"a": slipped})[0].focus == truth.tiers["words"][-2].start


def test_the_top_counts_what_the_terminal_counts(show, truth):
    segmentations = {"a": with_slips(truth)}
    summary = replace(SUMMARY, acoustics={"a": {"snr_db": 9.0, "reverberation_db": -20.0, "poor": True}})
    page = show(render_report(corpus_of(segmentations), segmentations, summary))
    assert page.locator(".figure.alarm").all_text_contents() == ["3flagged words", "1poor recording"]


def test_half_a_million_recordings_give_a_small_page(truth):
    segmentations = {"a": replace(truth, score=9.0)}
    corpus = corpus_of(segmentations)
    overview, part = (Overview.of(corpus, segmentations) for _ in range(2))
    part.names, part.ranked = part.names * 500, part.ranked * 500
    findings = Findings([Fault(FaultKind.MISMATCH, "a", (10, 20))] * 50_000)
    for _ in range(1000):
        overview.add(part)
    poor = {f"speaker/{n}": {"snr_db": 9.0, "reverberation_db": -9.0, "poor": True} for n in range(500_000)}
    html = render_report(corpus, segmentations, replace(SUMMARY, findings=findings, overview=overview, acoustics=poor))
    assert len(html) < 1_000_000
    assert len(overview.ranked) <= 10_000
    assert b"the first 5,000 of 500,001" in html


@pytest.mark.parametrize(
    ("flagged", "checked", "verdict"),
    [(False, True, "can be used"), (True, True, "only after a review"), (False, False, "does not check")],
)
def test_the_top_names_the_corpus_and_gives_a_verdict(show, truth, flagged, checked, verdict):
    segmentations = {"a": replace(truth, flagged=flagged), "b": truth}
    page = show(
        render_report(corpus_of(segmentations), segmentations, replace(SUMMARY, corpus="tales", checked=checked))
    )
    assert (page.text_content("h1").split(":")[0], verdict in page.text_content(".verdict")) == ("tales", True)
    assert ("flagged recording" in page.text_content(".figures")) == checked


def test_it_fits_a_phone_works_by_keyboard_and_follows_playback(show, truth):
    segmentations = {"a": with_slips(truth)}
    page = show(render_report(corpus_of(segmentations), segmentations, SUMMARY))
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator(".clip").first.locator("button:not([tabindex='-1'])").count() == 2
    page.locator(".tier button[tabindex='0']").first.focus()
    for key in ("ArrowLeft", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.evaluate("played.duration") < 0.3
    page.locator(".scroll").first.evaluate("scroll => { scroll.scrollLeft = 0 }")
    page.locator(".names button").first.evaluate("button => { stopPlaying(); button.click() }")
    page.wait_for_function("() => document.querySelector('.scroll').scrollLeft > 200")
