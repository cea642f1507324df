"""Make docs/report.png: segment a corpus, and photograph the top of its report in Chromium."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from orchestrator.commands.outcome import DONE, SOME_SKIPPED

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 1280


def photograph(report: Path, picture: Path) -> None:
    """The page down to the end of its open clips."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        page.goto(report.resolve().as_uri())
        bottom = page.locator(".clip[open]").last.evaluate("clip => clip.getBoundingClientRect().bottom")
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 5})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", default=ROOT / "examples" / "corpus")
    parser.add_argument("--picture", type=Path, default=ROOT / "docs" / "report.png")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "orchestrator", "segment", arguments.corpus, "-o", out, "--engine", "embedded"]
        if (status := subprocess.run([*command, *options]).returncode) not in (DONE, SOME_SKIPPED):
            sys.exit(status)
        photograph(Path(out) / "report.html", arguments.picture)


if __name__ == "__main__":
    main()
