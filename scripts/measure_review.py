"""Time the editor on a ten-hour recording and on 100,000 short ones. It needs Chromium, and 2 GB in WORK.

python scripts/measure_review.py WORK

Both are copies of the example and of its results, so that nothing long has to be aligned.
"""

import argparse
import json
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import soundfile
from playwright.sync_api import Page, sync_playwright

from orchestrator import Settings, segment
from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_SECOND, ticks_to_seconds
from orchestrator.formats.textgrid import format_textgrid, read_textgrid

_EXAMPLE = Path(__file__).resolve().parents[1] / "examples/corpus"
_HOURS, _RECORDINGS = 10, 100_000


def _out(work: Path, kind: str, names: list[str], faults: list[dict[str, object]]) -> Path:
    record = json.loads((work / "example/run.json").read_text())
    record |= {"segmented": names, "faults": faults, "inputs": {}, "paths": {"corpus": "../corpus"}}
    shutil.copytree(work / "example/model", out := work / kind / "out/model")
    (out.parent / "run.json").write_text(json.dumps(record))
    (out.parent / "textgrids/low").mkdir(parents=True)
    (work / kind / "corpus/low").mkdir(parents=True)
    return out.parent


def _fault(name: str, start: float) -> dict[str, object]:
    return {"kind": "flagged_word", "recording": name, "start": start + 0.3, "end": start + 0.55, "text": "Each"}


def make_long(work: Path) -> Path:
    grid, text = (
        read_textgrid(work / "example/textgrids/low/01.TextGrid"),
        (_EXAMPLE / "low/01.txt").read_text().strip(),
    )
    starts = range(0, _HOURS * 3600 * TICKS_PER_SECOND, grid.duration)
    out = _out(work, "long", ["low/book"], [_fault("low/book", ticks_to_seconds(start)) for start in starts[::50]])
    samples, rate = soundfile.read(_EXAMPLE / "low/01.flac", dtype="int16")
    with soundfile.SoundFile(work / "long/corpus/low/book.wav", "w", rate, 1, "PCM_16") as file:
        for _ in starts:
            file.write(samples)
    (work / "long/corpus/low/book.txt").write_text(f"{text}\n" * len(starts))
    words, duration = grid.tier("words"), len(starts) * grid.duration
    tiers = {"phrases": Tier([Segment(words[1].start, words[-2].end, text)]), **grid.tiers}
    tiled = {
        name: Tier.filled((Segment(s.start + k, s.end + k, s.label) for k in starts for s in tier), duration)
        for name, tier in tiers.items()
    }
    (out / "textgrids/low/book.TextGrid").write_text(format_textgrid(Segmentation(duration, tiled)))
    return out


def make_many(work: Path) -> Path:
    names = [f"low/{number:06d}" for number in range(_RECORDINGS)]
    out = _out(work, "many", names, [_fault(name, 0) for name in names[::5]])
    for name in names:
        (work / f"many/corpus/{name}.flac").symlink_to(_EXAMPLE / "low/01.flac")
        (work / f"many/corpus/{name}.txt").symlink_to(_EXAMPLE / "low/01.txt")
        (out / f"textgrids/{name}.TextGrid").symlink_to(work / "example/textgrids/low/01.TextGrid")
    return out


@contextmanager
def serving(out: Path) -> Iterator[str]:
    began, command = (
        time.perf_counter(),
        [sys.executable, "-m", "orchestrator", "review", str(out), "--port=0", "--no-browser", "-q"],
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip() if server.stdout else ""
            print(f"{out.parent.name}: the server starts in {time.perf_counter() - began:.1f} s")
            yield address
        finally:
            server.kill()


def measure(page: Page, title: str, *actions: str) -> None:
    """Each action is an expression of the page, and is timed until it has drawn its answer."""
    script = "async () => {{ const began = performance.now(); await {}; return performance.now() - began }}"
    times = [page.evaluate(script.format(action)) for action in actions]
    print(f"  {title}: median {median(times):.0f} ms, at most {max(times):.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    work = parser.parse_args().work.absolute()
    segment(_EXAMPLE, work / "example", settings=Settings(engine="embedded"))
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for make in (make_long, make_many):
            with serving(make(work)) as address:
                page.goto(address)
                page.wait_for_selector("body[aria-busy=false]")
                measure(page, "opening a fault", *(f"goTo(Math.floor(list.total * {k / 7}))" for k in range(1, 7)))
                measure(
                    page,
                    "realigning",
                    *["realign({action: 'text', text: 'Each good mouse chose 4 rocks outside.'})"] * 5,
                )
                measure(page, "listing recordings", *["chooseList('recordings')"] * 3)
                measure(
                    page,
                    "searching for a word",
                    "chooseList('search').then(() => { element('query').value = 'rocks'; return loadList(0) })",
                )


if __name__ == "__main__":
    main()
