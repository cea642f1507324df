"""The flags that most commands share."""

import argparse
from pathlib import Path


def add_common_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE.toml", help="settings; flags take precedence")
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")
