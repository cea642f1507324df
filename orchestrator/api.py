"""The commands, for Python programs. `settings` is a `Settings`, or the path of a TOML file."""

from dataclasses import replace
from pathlib import Path

from orchestrator.core.files import AnyPath, as_path
from orchestrator.runtime.record import Result
from orchestrator.settings.root import Settings, as_settings
from orchestrator.workflows.segment import align_corpus, segment_corpus
from orchestrator.workflows.validate import Validation, validate_corpus


def segment(corpus: AnyPath, output: AnyPath | None = None, *, settings: Settings | AnyPath | None = None) -> Result:
    """Train HMMs on a corpus and force-align it into `output`, by default CORPUS-segmented.

    >>> len(segment("examples/corpus", "out").textgrids)
    52
    """
    return _plain(segment_corpus(as_path(corpus, "corpus"), _optional(output, "output"), as_settings(settings)))


def align(
    corpus: AnyPath,
    output: AnyPath | None = None,
    *,
    model: AnyPath | None = None,
    settings: Settings | AnyPath | None = None,
) -> Result:
    """Force-align a corpus, or one audio file, with the models that `segment` saved. They bring their own recipe.

    With no `model`, the built-in models are adapted to the audio.

    >>> list(align("examples/corpus/low/01.flac", "new", model="out/model").textgrids)
    ['01']
    """
    paths = as_path(corpus, "corpus"), _optional(model, "model"), _optional(output, "output")
    return _plain(align_corpus(*paths, as_settings(settings)))


def validate(corpus: AnyPath, *, settings: Settings | AnyPath | None = None) -> Validation:
    """Check a corpus without training, and write nothing.

    >>> found = validate("examples/corpus")
    >>> found.utterances, found.unknown_words, found.skipped
    (52, {}, ())
    """
    return validate_corpus(as_path(corpus, "corpus"), as_settings(settings))


def refine(
    textgrids: AnyPath,
    corpus: AnyPath,
    output: AnyPath | None = None,
    *,
    reference: AnyPath | None = None,
    model: AnyPath | None = None,
    settings: Settings | AnyPath | None = None,
) -> Result:
    """Move boundaries with models learned from the corrected files in `reference`, or with a saved `model`.

    >>> wang = Settings(refine={"method": "gmm"})
    >>> refined = refine("out/textgrids", "examples/corpus", "refined", reference="examples/references", settings=wang)
    >>> (refined.output / "model/refinement.json").exists()
    True
    """
    from orchestrator.workflows.refine import refine_textgrids

    paths = as_path(textgrids, "textgrids"), as_path(corpus, "corpus"), _optional(output, "output")
    corrected, saved = _optional(reference, "reference"), _optional(model, "model")
    return _plain(refine_textgrids(*paths, as_settings(settings), reference=corrected, model=saved))


def _plain(result: Result) -> Result:
    """Programs may use `textgrids` as a dict."""
    return replace(result, textgrids=dict(result.textgrids))


def _optional(path: AnyPath | None, name: str) -> Path | None:
    return None if path is None else as_path(path, name)
