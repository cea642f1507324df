"""A finished OUT folder, opened again by a command that builds on it."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.files import add_suffix
from orchestrator.core.segmentation import WORDS, Segment, Segmentation, Tier, tier_name
from orchestrator.core.timing import seconds_to_ticks
from orchestrator.corpus.lister import Listed, list_corpus
from orchestrator.corrections.folder import CorrectionFolder
from orchestrator.runtime.manifest import RECORD
from orchestrator.runtime.record import RECORD_FORMAT
from orchestrator.runtime.saved_model import Model, load_model
from orchestrator.runtime.starter import builtin_model
from orchestrator.settings.corpus import PATH_SETTINGS
from orchestrator.settings.root import Settings
from orchestrator.workflows.found_texts import stored_texts


@dataclass
class PastRun:
    output: Path
    record: dict[str, Any] = field(default_factory=dict)
    """Its run.json. Empty for a plain folder of TextGrids."""

    @classmethod
    def open(cls, folder: Path) -> Self:
        """`folder` is OUT, or OUT/textgrids."""
        output = folder.parent if folder.name == "textgrids" and (folder.parent / RECORD).is_file() else folder
        if not (file := output / RECORD).is_file():
            return cls(folder)
        try:
            record = json.loads(file.read_bytes())
            if record["format_version"] > RECORD_FORMAT:
                raise InputError(f"{file}: written by a newer autoseg-htk; upgrade")
            run = cls(output, record)
            _ = run.faults, run.settings
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{file}: damaged ({str(error).splitlines()[0]}); run the alignment again") from error
        return run

    def path(self, what: str) -> Path | None:
        """Where the run had its "corpus", its "model" or a file of its settings, if that is still there."""
        stored = self.record.get("paths", {}).get(what)
        places = [self.output.resolve() / stored] if stored else []
        places += [Path(own)] if (own := self.record.get("settings", {}).get("corpus", {}).get(what)) else []
        return next((place.resolve() for place in places if place.exists()), None)

    @cached_property
    def settings(self) -> Settings:
        settings = Settings.model_validate(self.record.get("settings", {}))
        moved = {name: self.path(name) for name in PATH_SETTINGS}
        return settings.model_copy(update={"corpus": settings.corpus.model_copy(update=moved)})

    def corrections(self, given: Path | None, corpus: Path, *, must_exist: bool = True) -> CorrectionFolder:
        return CorrectionFolder.of(given or self.path("corrections"), self.output, corpus, must_exist=must_exist)

    @cached_property
    def model(self) -> Model | None:
        """The models that aligned it, if they can be found."""
        if self.record.get("command") == "segment" and "model" not in self.record.get("paths", {}):
            return load_model(self.output)
        if folder := self.path("model"):
            return load_model(folder)
        builtin = self.record.get("command") == "align" and "model" not in self.record.get("paths", {"model": ""})
        return builtin_model(self.settings) if builtin else None

    @cached_property
    def faults(self) -> dict[str, list[Fault]]:
        """By recording. Releases before 0.3.0 kept them in several lists."""
        record, found = self.record, dict[str, list[Fault]]()
        entries = record.get("faults")
        if entries is None:
            entries = [{"kind": FaultKind.FLAGGED, "recording": name} for name in record.get("flagged", ())]
            for key, kind in (
                ("flagged_words", "flagged_word"),
                ("left_out", "left_out"),
                ("untranscribed", "untranscribed"),
            ):
                entries += [{"kind": kind, **entry} for entry in record.get(key, ())]
        for fault in map(Fault.from_json, entries):
            found.setdefault(fault.recording, []).append(fault)
        return found

    def list_corpus(self, corpus: Path) -> Listed:
        """Pair the audio with its transcripts, and pronounce those as the run did."""
        saved = self.model
        kept = (saved.spelling, saved.lexicon, saved.phone_set.overrides) if saved else ()
        return list_corpus(corpus, self.settings.corpus, *kept, found=stored_texts(self.output), books=True)

    def list_text(self, corpus: Path) -> tuple[Listed, bool]:
        """As `list_corpus`, and whether that worked. If the run's lexicon is gone, words are spelt by their letters."""
        try:
            return self.list_corpus(corpus), True
        except (InputError, UsageError):
            letters = self.settings.corpus.model_copy(
                update={"letters": True, "language": None, "lexicon": None, "rules": None}
            )
            return list_corpus(corpus, letters, found=stored_texts(self.output), books=True), False

    def with_checks(self, name: str, segmentation: Segmentation) -> Segmentation:
        """Put back the flags and confidences that a TextGrid cannot hold, on the words that nobody has moved."""
        known = {(f.span, f.text): (f.confidence, True) for f in self.faults.get(name, ()) if f.kind in _OF_A_WORD}
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads((self.output / add_suffix(f"json/{name}", ".json")).read_bytes())
            for entry in (entry for tier in stored["tiers"].values() for entry in tier if "flagged" in entry):
                span = seconds_to_ticks(entry["start"]), seconds_to_ticks(entry["end"])
                known[span, entry["label"]] = entry["confidence"], entry["flagged"]
        tiers = dict(segmentation.tiers)
        for lane, words in segmentation.tiers_at(WORDS).items():
            checked = (Segment(*word[:4], *known.get((word[:2], word.label), (None, False))) for word in words)
            tiers[WORDS if lane is None else tier_name(lane, WORDS)] = Tier(checked)
        flagged = any(fault.kind is FaultKind.FLAGGED for fault in self.faults.get(name, ()))
        return replace(segmentation, tiers=tiers, flagged=flagged)


_OF_A_WORD = (FaultKind.FLAGGED_WORD, FaultKind.DOUBTFUL_EDGE, FaultKind.UNTRANSCRIBED)


def open_with_corpus(output: Path, corpus: Path | None) -> tuple[PastRun, Path]:
    """A run that must be one, and its corpus: the given one, or that which it knows."""
    past = PastRun.open(output)
    if "segmented" not in past.record:
        raise InputError(
            f"{output}: there is no finished alignment here; name the result folder of `segment` or `align`"
        )
    if not (found := corpus or past.path("corpus")):
        raise UsageError(f"{output}: its corpus is not where it was; name it with --corpus")
    return past, found
