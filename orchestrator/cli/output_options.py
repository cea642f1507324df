"""The flags of every command that writes segmentations."""

import argparse
from typing import Any

FORMATS = ("textgrid", "lab", "mlf", "hts", "xlabel", "ctm", "json", "csv", "durations")
_SETTINGS = ("formats", "hop", "hop_rate", "centred_frames")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("result files")
    group.add_argument(
        "--format",
        dest="formats",
        type=_formats,
        action="extend",
        metavar="NAME,...",
        help=f"any of {', '.join(FORMATS)}; TextGrids are always written",
    )
    group.add_argument("--hop", type=int, metavar="SAMPLES", help="frame step for durations (default: 256)")
    group.add_argument("--hop-rate", type=int, metavar="HZ", help="sample rate that --hop refers to (default: 22050)")
    group.add_argument(
        "--no-centred-frames",
        dest="centred_frames",
        action="store_false",
        default=None,
        help="durations sum to samples // hop, not to one more",
    )


def output_overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """The output settings that were given as flags."""
    return {name: value for name in _SETTINGS if (value := getattr(arguments, name)) is not None}


def _formats(text: str) -> list[str]:
    names = text.lower().replace(",", " ").split()
    for name in names:
        if name not in FORMATS:
            raise argparse.ArgumentTypeError(f"{name!r} is not a format; choose from {', '.join(FORMATS)}")
    return names
