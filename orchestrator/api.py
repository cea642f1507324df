"""The commands, for Python programs."""

from os import PathLike
from pathlib import Path

from orchestrator.pipeline.record import Result
from orchestrator.pipeline.run import align_corpus, segment_corpus
from orchestrator.settings.root import Settings, load_settings

_Path = str | PathLike[str]


def segment(corpus: _Path, output: _Path | None = None, *, settings: Settings | _Path | None = None) -> Result:
    """Train on a corpus and segment it into `output`, by default CORPUS-segmented. `settings` may be a TOML file."""
    return segment_corpus(Path(corpus), None if output is None else Path(output), _settings(settings))


def align(
    corpus: _Path, output: _Path | None = None, *, model: _Path, settings: Settings | _Path | None = None
) -> Result:
    """Segment a corpus, or one audio file, with the models that `segment` saved. They bring their own recipe."""
    return align_corpus(Path(corpus), Path(model), None if output is None else Path(output), _settings(settings))


def _settings(given: Settings | _Path | None) -> Settings:
    return given if isinstance(given, Settings) else load_settings(None if given is None else Path(given), {})
