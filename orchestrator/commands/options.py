"""The flags that commands share."""

import argparse
from pathlib import Path
from typing import Any

_RUN_SETTINGS = ("engine", "jobs", "scheduler", "split_plosives", "every_word", "strict")

FORMATS = ("textgrid", "lab", "mlf", "hts", "xlabel", "ctm", "json", "csv", "durations", "eaf", "srt", "vtt", "lhotse")
_OUTPUT_SETTINGS = ("formats", "hop", "hop_rate", "centred_frames", "shortest_pause_ms", "pause_label", "mfa", "wav")

_CORPUS_SETTINGS = (
    "lexicon",
    "language",
    "letters",
    "word_marks",
    "transcripts",
    "tiers",
    "channels",
    "encoding",
    "phone_classes",
)


def add_common_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE.toml", help="settings; flags take precedence")
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def add_corpus_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the corpus")
    group.add_argument(
        "--lexicon", type=Path, metavar="FILE", help="pronunciations (default: lexicon.txt or the one *.dict in CORPUS)"
    )
    group.add_argument("--language", metavar="CODE", help="guess the pronunciations that no lexicon has, e.g. de, zh")
    group.add_argument("--letters", action="store_true", default=None, help="take each word's letters as its phones")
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
    group.add_argument("--encoding", metavar="NAME", help="code page of text files that are not Unicode, e.g. cp1252")
    group.add_argument("--phone-classes", type=Path, metavar="FILE", help="your own classes for phones")


def corpus_overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """The corpus settings that were given as flags."""
    return {name: value for name in _CORPUS_SETTINGS if (value := getattr(arguments, name)) is not None}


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
    group.add_argument(
        "--mfa", action="store_true", default=None, help="words and phones as the Montreal Forced Aligner writes them"
    )
    group.add_argument("--wav", action="store_true", default=None, help="put the audio beside each TextGrid, as WAV")
    group.add_argument(
        "--shortest-pause", dest="shortest_pause_ms", type=float, metavar="MS", help="write no shorter pause"
    )
    group.add_argument("--pause-label", metavar="LABEL", help="in TextGrids, for pauses between phones, e.g. sp")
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
    return {name: value for name in _OUTPUT_SETTINGS if (value := getattr(arguments, name)) is not None}


def _formats(text: str) -> list[str]:
    names = text.lower().replace(",", " ").split()
    for name in names:
        if name not in FORMATS:
            raise argparse.ArgumentTypeError(f"{name!r} is not a format; choose from {', '.join(FORMATS)}")
    return names


def add_engine_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--engine", choices=("auto", "htk", "embedded"), help="auto, the default: HTK if it is on PATH")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="result folder (default: CORPUS-segmented)")
    add_common_options(parser)
    add_engine_option(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    parser.add_argument(
        "--no-split-plosives",
        dest="split_plosives",
        action="store_false",
        default=None,
        help="write a plosive and its closure as one segment",
    )
    parser.add_argument("--text", help="the transcript, if CORPUS is one audio file")
    parser.add_argument(
        "--every-word", action="store_true", default=None, help="leave out no word, even if it was not said"
    )
    parser.add_argument("--no-enhance", action="store_true", help="leave noise and reverberation as they are")
    parser.add_argument(
        "--strict", action="store_const", const="words", help="exit with status 4 if a recording or a word is flagged"
    )
    parser.add_argument(
        "--strict-recordings",
        dest="strict",
        action="store_const",
        const="recordings",
        help="the same, but let flagged words pass",
    )
    add_corpus_options(parser)
    add_output_options(parser)


def run_overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name in _RUN_SETTINGS if (value := getattr(arguments, name)) is not None}
    corpus = corpus_overrides(arguments) | ({} if arguments.text is None else {"text": arguments.text})
    training = {"enhance": False} if arguments.no_enhance else {}
    return given | {"corpus": corpus, "training": training, "output": output_overrides(arguments)}
