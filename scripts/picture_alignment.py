"""Make the README's picture: one recording, aligned alone with the built-in models."""

import argparse
from pathlib import Path

from autoseg_htk import Aligner, Settings

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("audio", type=Path)
    parser.add_argument("text", help="its transcript, in English")
    parser.add_argument("--picture", type=Path, default=ROOT / "docs" / "aligned.png")
    arguments = parser.parse_args()
    aligner = Aligner.builtin("en-us", Settings(split_plosives=False))
    figure = aligner.align(arguments.audio, arguments.text).plot()
    figure.set_figheight(3.8)
    figure.savefig(arguments.picture, dpi=110)


if __name__ == "__main__":
    main()
