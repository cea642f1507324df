"""The flags that commands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orchestrator.settings.root import Settings

FORMATS = (
    "textgrid",
    "lab",
    "mlf",
    "hts",
    "hts-full",
    "xlabel",
    "ctm",
    "json",
    "csv",
    "durations",
    "measurements",
    "eaf",
    "srt",
    "vtt",
    "synced",
    "lhotse",
)
_WHISPER = "openai/whisper-small"


def add_common_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE.toml", help="settings; flags take precedence")
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def add_corpus_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the corpus")
    group.add_argument(
        "--lexicon", type=Path, metavar="FILE", help="pronunciations (default: lexicon.txt or the one *.dict in CORPUS)"
    )
    group.add_argument("--language", metavar="CODE", help="guess the pronunciations that no lexicon has, e.g. de, zh")
    group.add_argument(
        "--transcribe",
        nargs="?",
        const=_WHISPER,
        metavar="MODEL",
        help=f"recognise what has no transcript (default: {_WHISPER}, downloaded)",
    )
    add_switch(group, "--letters", "take each word's letters as its phones")
    group.add_argument("--rules", type=Path, metavar="FILE", help="a table from letters to phones")
    group.add_argument("--ignore", action="append", metavar="PATTERN", help="a regular expression for unspoken marks")
    group.add_argument(
        "--noise-mark", dest="noise_marks", action="append", metavar="PATTERN", help="one for marks of noises"
    )
    group.add_argument("--word-marks", metavar="MARKS", help="punctuation and digits that are letters, e.g. ':7'")
    group.add_argument(
        "--transcripts", choices=("auto", "words", "phones"), help="which to use where a recording has both"
    )
    group.add_argument(
        "--tiers",
        type=lambda text: text.split(","),
        action="extend",
        metavar="NAME,...",
        help="the tiers of TextGrids and ELAN files that are speech; * matches anything",
    )
    group.add_argument(
        "--channels", choices=("auto", "mix", "split"), help="whether each speaker has a channel (default: auto)"
    )
    group.add_argument("--track", type=int, metavar="N", help="the sound track of a video, from 1")
    group.add_argument("--speech-channel", type=int, metavar="N", help="the channel with the speech, from 1")
    group.add_argument("--encoding", metavar="NAME", help="code page of text files that are not Unicode, e.g. cp1252")
    group.add_argument("--phone-classes", type=Path, metavar="FILE", help="your own classes for phones")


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
    add_switch(group, "--clean", "keep sentences with a fault out of the files for training and measuring")
    group.add_argument(
        "--min-confidence", type=float, metavar="0..1", help="a word below this is a fault (default: 0.2)"
    )
    add_switch(group, "--mfa", "words and phones as the Montreal Forced Aligner writes them")
    add_switch(group, "--wav", "put the audio beside each TextGrid, as WAV")
    group.add_argument(
        "--shortest-pause", dest="shortest_pause_ms", type=float, metavar="MS", help="write no shorter pause"
    )
    group.add_argument("--pause-label", metavar="LABEL", help="in TextGrids, for pauses between phones, e.g. sp")
    group.add_argument("--hop", type=int, metavar="SAMPLES", help="frame step for durations (default: 256)")
    group.add_argument("--hop-rate", type=int, metavar="HZ", help="sample rate that --hop refers to (default: 22050)")
    add_switch(group, "--no-centred-frames", "durations sum to samples // hop, not to one more")


def _formats(text: str) -> list[str]:
    names = text.lower().replace(",", " ").split()
    for name in names:
        if name not in FORMATS:
            raise argparse.ArgumentTypeError(f"{name!r} is not a format; choose from {', '.join(FORMATS)}")
    return names


def add_aligning_options(parser: argparse.ArgumentParser) -> None:
    add_common_options(parser)
    parser.add_argument("--engine", choices=("auto", "htk", "embedded"), help="auto, the default: HTK if it is on PATH")
    add_switch(parser, "--no-split-plosives", "write a plosive and its closure as one segment")


def add_corrections_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--corrections", type=Path, metavar="DIR", help="those of `review` (default: OUT/corrections)")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="result folder (default: CORPUS-segmented)")
    add_aligning_options(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    parser.add_argument("--text", help="the transcript, if CORPUS is one audio file")
    add_switch(parser, "--every-word", "leave out no word, even if it was not said")
    add_switch(parser, "--every-phone", "leave out no phone of a word, even in fast speech")
    add_switch(parser, "--noises", "add a tier of the breaths, clicks and other sounds in the pauses")
    add_switch(parser, "--no-enhance", "leave noise and reverberation as they are")
    add_switch(parser, "--strict", "exit with status 4 if a recording or a word is flagged", "strict", "words")
    add_switch(parser, "--strict-recordings", "the same, but let flagged words pass", "strict", "recordings")
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write the faults as JUnit XML, for a CI system")
    parser.add_argument("--compare", type=Path, metavar="OLD", help="the result folder that changes.md starts from")
    add_corrections_option(parser)
    add_corpus_options(parser)
    add_output_options(parser)


def settings_from(arguments: argparse.Namespace, *others: str) -> "Settings":
    """The settings of --config, under each given flag that is named for a setting. `others` are only named like one."""
    from orchestrator.settings.root import SECTIONS, Settings, load_settings

    given = {name: value for name, value in vars(arguments).items() if value is not None and name not in others}
    overrides = {name: given[name] for name in given.keys() & Settings.model_fields}
    overrides |= {key: {name: given[name] for name in given.keys() & names} for key, names in SECTIONS.items()}
    return load_settings(given.get("config"), overrides)


def add_switch(parser: argparse._ActionsContainer, flag: str, about: str, dest: str = "", value: object = True) -> None:
    """A flag that sets a setting, by default that of its name. One that begins with `--no-` turns it off."""
    name = dest or flag.removeprefix("--").removeprefix("no-").replace("-", "_")
    parser.add_argument(flag, dest=name, action="store_const", const=not flag.startswith("--no-") and value, help=about)
