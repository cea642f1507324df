"""Seeing that nothing has changed since the last run, by hashing its inputs and not parsing them."""

import hashlib
import json
from pathlib import Path

from orchestrator.corpus.sources import Sources
from orchestrator.fingerprints import fingerprint
from orchestrator.output.folder import OutputFolder
from orchestrator.pipeline.record import RECORD, Result, result_of
from orchestrator.settings.corpus import CorpusSettings


def outline(path: Path, settings: CorpusSettings, decisions: object) -> tuple[str, dict[str, Path]]:
    """A key for `decisions` and the names and sizes of the input files, and those files by their names in run.json."""
    if settings.reference:
        return "", {}
    sources = Sources(path, settings)
    named = [(sources.name(file), file) for file in (settings.lexicon, settings.phone_classes) if file]
    files = dict(sources.files)
    for name, file in named:
        # Two files under one name have one hash in the record, so neither can be vouched for.
        if files.setdefault(name, file.absolute()) != file.absolute():
            return "", {}
    try:
        sizes = [file.stat().st_size for file in files.values()]
    except OSError:
        return "", {}
    options = ([name for name, _ in named], sources.only, sorted(map(str, sources.skipped)))
    return fingerprint(decisions, options, list(files), sizes), files


def unchanged_result(path: Path, output: Path, key: str, files: dict[str, Path]) -> Result | None:
    """The last run's result, if it had this `outline` and each file that it read is as it was. None is no verdict."""
    if not (key and (output / RECORD).is_file()):
        return None
    with OutputFolder(output, corpus=path) as folder:
        try:
            record = json.loads((output / RECORD).read_bytes())
            # A skipped file has no hash, and may have been mended.
            if record["outline"] != key or record["skipped"] or not folder.intact():
                return None
            same = all(_sha256(files[name]) == digest for name, digest in record["inputs"].items())
            return result_of(record, output) if same else None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None


def _sha256(file: Path) -> str:
    with file.open("rb", buffering=0) as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
