"""`autoseg-htk validate`: check a corpus without training."""

import argparse
import json
from pathlib import Path

from orchestrator.commands.console import show
from orchestrator.commands.options import add_common_options, add_corpus_options, settings_from
from orchestrator.commands.outcome import DONE, SOME_SKIPPED
from orchestrator.core.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", type=Path, metavar="CORPUS", help="a folder of audio and transcripts, or one file")
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    parser.add_argument("--guesses", type=Path, metavar="FILE", help="write the guessed pronunciations here")
    add_common_options(parser)
    parser.add_argument("--corrections", type=Path, metavar="DIR", help="also check that these can be read")
    add_corpus_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from orchestrator.corrections.folder import CorrectionFolder
    from orchestrator.workflows.validate import validate_corpus

    found = validate_corpus(arguments.corpus, settings := settings_from(arguments), arguments.guesses)
    if given := settings.corpus.corrections:
        CorrectionFolder.of(given, given, arguments.corpus).check()
    show(json.dumps(found.as_json()) if arguments.json else found)
    if not found.utterances:
        raise InputError(f"{arguments.corpus}: no recording can be used; see the causes in the list of skipped files")
    return SOME_SKIPPED if found.skipped else DONE
