"""All settings, from a TOML file and flags."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.files import AnyPath, as_path
from orchestrator.formats.text import EncodingError, read_text
from orchestrator.settings.corpus import PATH_SETTINGS, CorpusSettings
from orchestrator.settings.output import OutputSettings
from orchestrator.settings.refine import RefineSettings
from orchestrator.settings.sections import PhrasingSettings, Section
from orchestrator.settings.training import TrainingSettings

SETTINGS_FORMAT = 1
_PATHS = tuple(("corpus", name) for name in PATH_SETTINGS)
_LARGEST_FILE = 1 << 20


class Settings(Section):
    """All that can be set. A section may be given as a dict.

    >>> Settings(recipe="two-stage", training={"mixtures": 2}).training.mixtures
    2
    """

    format_version: Literal[1] = 1
    """The version of this layout of settings."""
    engine: Literal["auto", "htk", "embedded"] = "auto"
    """`auto` takes HTK when it is on PATH."""
    recipe: Literal["flat-start", "two-stage", "group-delay", "precise"] = "precise"
    """The method of training and segmentation."""
    split_plosives: bool = True
    """Write the closure of a plosive as a segment of its own."""
    every_word: bool = False
    """Align every word of a transcript, even one that was not said, and nothing else."""
    every_phone: bool = False
    """Align every phone of a pronunciation, even one that the corpus's speakers often drop."""
    noises: bool = False
    """For `precise`: add the tier `noises`, with the breaths, clicks and other sounds in the pauses."""
    strict: Literal["off", "recordings", "words"] = "off"
    """The command fails if a recording or a stretch of one is flagged, and with "words" also if a word is."""
    keep_model: Path | None = None
    """For `segment`: a folder in which the first run saves the models, and from which later runs take them."""
    retrain: bool = False
    """Train the kept models anew."""
    compare: Path | None = None
    """The earlier result folder that changes.md is measured against. By default OUT as it was."""
    jobs: int | None = Field(default=None, ge=1, le=4096)
    """Cores to use. By default all that the system allows. Results do not depend on it."""
    scheduler: str | None = Field(default=None, min_length=1)
    """The address of a Dask scheduler whose workers do the work. Results do not depend on it."""
    corpus: CorpusSettings = CorpusSettings()
    training: TrainingSettings = TrainingSettings()
    phrasing: PhrasingSettings = PhrasingSettings()
    refine: RefineSettings = RefineSettings()
    output: OutputSettings = OutputSettings()


SECTIONS = {name: type(section).model_fields for name, section in Settings() if isinstance(section, Section)}
"""The names of each section's settings."""


def load_settings(config: Path | None, overrides: Mapping[str, Any]) -> Settings:
    """The file's settings, with `overrides`, which are nested in the same way, laid over them."""
    values = _read(config) if config else {}
    if config:
        _validate(values, str(config))
    for name, value in overrides.items():
        values[name] = {**values.get(name, {}), **value} if isinstance(value, Mapping) else value
    return _validate(values, "options")


def as_settings(given: Settings | AnyPath | None) -> Settings:
    """What the Python API takes for settings: themselves, a TOML file, or nothing."""
    if isinstance(given, Settings):
        return given
    return load_settings(None if given is None else as_path(given, "settings"), {})


def with_language(settings: Settings, language: str) -> Settings:
    values = settings.model_dump()
    return _validate(values | {"corpus": values["corpus"] | {"language": language}}, "language")


def _read(config: Path) -> dict[str, Any]:
    try:
        if config.is_file() and config.stat().st_size > _LARGEST_FILE:
            raise UsageError(f"{config}: too large for a settings file")
        values = tomllib.loads(read_text(config).replace("\r\n", "\n").replace("\r", "\n"))
    except EncodingError:
        raise UsageError(f"{config}: the text is not UTF-8, which TOML must be; save it as UTF-8") from None
    except InputError as error:
        raise UsageError(str(error) if str(config) in str(error) else f"{config}: {error}") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "text needs straight quotes, and a path with backslashes needs 'single' ones"
        raise UsageError(f"{config}: not valid TOML: {error}; {hint}") from error
    version = values.get("format_version")
    if isinstance(version, int) and version > SETTINGS_FORMAT:
        raise UsageError(f"{config}: these settings are for a newer autoseg-htk (format {version}); upgrade")
    for section, name in _PATHS:
        # A relative path means the same from wherever the command is run.
        if isinstance(values.get(section), dict) and isinstance(values[section].get(name), str):
            values[section][name] = config.parent / Path(values[section][name]).expanduser()
    for name in ("keep_model", "compare"):
        if isinstance(values.get(name), str):
            values[name] = config.parent / Path(values[name]).expanduser()
    return values


def _validate(values: Mapping[str, Any], source: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            name, message = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                message = "no such setting" + _suggest(str(problem["loc"][-1]))
            problems.append(f"{name}: {message}")
        raise UsageError(f"{source}: {'; '.join(problems)}") from None


def _suggest(name: str) -> str:
    known = {}
    for outer, value in Settings():
        known[outer] = outer
        if isinstance(value, Section):
            known |= {inner: f"{inner} under [{outer}]" for inner, _ in value}
    close = difflib.get_close_matches(name.lower(), known, n=1)
    return f" (did you mean {known[close[0]]}?)" if close else ""
