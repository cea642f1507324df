"""`autoseg-htk validate`: check a corpus without training."""

import argparse
import json
from pathlib import Path

from orchestrator.cli.common_options import add_common_options
from orchestrator.cli.corpus_options import add_corpus_options, corpus_overrides
from orchestrator.cli.status import DONE, SOME_SKIPPED
from orchestrator.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", type=Path, metavar="CORPUS", help="a folder of audio and transcripts, or one file")
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    add_common_options(parser)
    add_corpus_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.corpus.reader import read_corpus
    from orchestrator.corpus.validation import check_audio, describe_corpus, summarise_corpus
    from orchestrator.settings.root import load_settings
    from orchestrator.workers import available_cores

    overrides = {"corpus": corpus_overrides(arguments)} | ({} if arguments.jobs is None else {"jobs": arguments.jobs})
    settings = load_settings(arguments.config, overrides)
    jobs = settings.jobs or available_cores()
    corpus = check_audio(read_corpus(arguments.corpus, settings.corpus, jobs=jobs), jobs=jobs)
    print(json.dumps(describe_corpus(corpus)) if arguments.json else summarise_corpus(corpus))
    if not corpus.utterances:
        raise InputError(f"{arguments.corpus}: no recording can be used; see the causes in the list of skipped files")
    return SOME_SKIPPED if corpus.skipped else DONE
