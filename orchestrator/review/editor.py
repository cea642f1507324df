"""What the editor's page can ask for and do. Times are in seconds, and every method is called under one lock."""

import threading
import uuid
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import AutosegError, InputError
from orchestrator.core.faults import FaultKind, Span
from orchestrator.core.files import add_suffix, is_inside
from orchestrator.core.segmentation import LEVELS, UNTRANSCRIBED, Segment, Tier
from orchestrator.core.timing import TICKS_PER_SECOND, seconds_to_ticks, ticks_to_seconds
from orchestrator.corpus.audio import read_recording, read_samples
from orchestrator.corpus.fitting import fit_passages
from orchestrator.corpus.lexicon_files import open_lexicon, read_lexicon
from orchestrator.corrections.decisions import Decisions
from orchestrator.corrections.folder import CorrectionFolder, write_lastingly
from orchestrator.corrections.patches import OUR_LEVELS, overlapping, split_name
from orchestrator.exports.styles import lexical_phones
from orchestrator.formats.lexicon import Entry, format_entries
from orchestrator.formats.textgrid import SUFFIX
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.phones import GARBAGE_LABEL
from orchestrator.language.words import spelling_key
from orchestrator.review.document import Document, Step
from orchestrator.review.edits import Edit, moved_boundary
from orchestrator.review.learning import Learner
from orchestrator.review.queue import FaultQueue
from orchestrator.review.realigning import Realigner, find_wording, title_of
from orchestrator.runtime.starter import builtin_model
from orchestrator.runtime.tables import encoded
from orchestrator.settings.root import Settings
from orchestrator.workflows.past_run import PastRun

Json = dict[str, Any]
PAGE, LONGEST_VIEW = 100, 120 * TICKS_PER_SECOND
_OPEN_DOCUMENTS, _STEPS_KEPT, _REST_SECONDS = 16, 2000, 3.0
# Hashing a larger file takes long enough to be felt, so it is done as the server starts.
_LARGE_AUDIO, _OPENED_AHEAD = 100 << 20, 4
_LEXICON_HEADER = "# Pronunciations set in the editor, format 1. Add them to your lexicon to use them everywhere.\n"


class NotInRun(InputError):
    """The run has no such recording."""


class Editor:
    def __init__(self, past: PastRun, corpus: Path, folder: CorrectionFolder) -> None:
        self.lock, self._past, self._folder, self._corpus = threading.RLock(), past, folder, corpus
        self._listed, self._pronounces = past.list_text(corpus)
        sources, self._queue = self._listed.sources, FaultQueue(past.faults)
        files = {a.name.rpartition("/")[2] if sources.only else a.name: a for a in self._listed.audio_files}
        known = {*past.record["segmented"], *past.faults, *past.record.get("excluded", ())}
        self._audio = {name: audio for name, audio in sorted(files.items()) if name in known}
        if not self._audio:
            raise InputError(
                f"{corpus}: it has none of the recordings of {past.output}; name the run's corpus with --corpus"
            )
        self._documents, self._steps = OrderedDict[str, Document](), OrderedDict[str, tuple[str, Step]]()
        self._decided = {name: folder.read_decisions(name) for name in folder.names() if name in known}
        for name, decisions in self._decided.items():
            if name not in self._audio or decisions.transcript in ("", self._audio[name].text_digest()):
                self._queue.settle(name, decisions)
        self._timer: threading.Timer | None = None
        self.learner = Learner(past.output, corpus, folder.path)

    def warm_up(self) -> None:
        """Open the largest recordings, and load the kernels, so that the first edit is as quick as the others."""
        sizes = (
            {name: audio.path.stat().st_size for name, audio in self._audio.items() if audio.path.is_file()}
            if len(self._audio) < 10_000
            else {}
        )
        for name in [name for name in sorted(sizes, key=lambda name: -sizes[name]) if sizes[name] > _LARGE_AUDIO][
            :_OPENED_AHEAD
        ]:
            with suppress(AutosegError):
                self._document(name)
        with suppress(AutosegError):
            document = self._document(next(iter(self._audio)))
            lane = next((split_name(name)[0] for name in document.between(0, 1)), None)
            self._realigner.align(document, lane, find_wording(document, lane, 0, 1, ()), {})

    def about(self) -> Json:
        checks = self._past.settings.recipe == "precise" and self._past.record["command"] != "refine"
        path, here = self._folder.path, Path.cwd()
        where = path.relative_to(here) if path.is_relative_to(here) else path
        return {"corpus": self._corpus.resolve().name, "corrections": str(where), "checks": checks}

    def faults(self, offset: int) -> Json:
        found = self._queue.in_order()
        return {"total": len(found), "rows": [fault.as_json() for fault in found[offset : offset + PAGE]]}

    def recordings(self, query: str, offset: int) -> Json:
        names = [name for name in self._audio if query.casefold() in name.casefold()]
        return {"total": len(names), "rows": [self._describe(name) for name in names[offset : offset + PAGE]]}

    def search(self, query: str) -> Json:
        """The first places of the words that begin so."""
        rows = list(islice(self._hits(spelling_key(query.strip())), PAGE)) if query.strip() else []
        return {"total": len(rows), "rows": rows}

    def view(self, name: str, start: float, end: float) -> Json:
        document = self._document(name)
        low, high = self._span(document, start, end)
        tiers = [
            {
                "name": title,
                "ours": split_name(title)[1] in OUR_LEVELS,
                "segments": [(ticks_to_seconds(s.start), ticks_to_seconds(s.end), s.label) for s in tier],
                "locks": [
                    ticks_to_seconds(t) for t in document.decisions.locks(split_name(title)[0]) if low <= t <= high
                ],
            }
            for title, tier in document.between(low, high).items()
        ]
        faults = [f.as_json() for f in self._queue.of(name) if not f.span or (f.span[0] <= high and f.span[1] >= low)]
        state = {"revision": document.revision, "duration": ticks_to_seconds(document.recording.duration)}
        return state | {
            "tiers": tiers,
            "faults": faults,
            "notices": document.notices,
            "excluded": document.decisions.excluded,
        }

    def samples(self, name: str, start: float, end: float) -> Samples:
        document = self._document(name)
        return read_samples(document.recording, *self._span(document, start, end))

    def wording(self, name: str, tier: str, start: float, end: float) -> Json:
        """The text around a selection, and the word at its middle with its phones."""
        document, lane, middle = self._document(name), split_name(tier)[0], seconds_to_ticks((start + end) / 2)
        found = find_wording(document, lane, *self._span(document, start, end), self._past.faults.get(name, ()))
        tiers = document.between(found.start, found.end)
        words, syllables, phones = (tiers.get(title_of(lane, level), Tier()) for level in LEVELS)
        word = next((s for s in overlapping(words, middle, middle + 1) if s.label != UNTRANSCRIBED), Segment(0, 0, ""))
        said = overlapping(lexical_phones(phones, syllables, self._listed.reading.phone_set), word.start, word.end)
        spelt = " ".join(s.label for s in said if s.label not in ("", GARBAGE_LABEL)) if word.label else ""
        times = {"start": ticks_to_seconds(found.start), "end": ticks_to_seconds(found.end)}
        return times | {"text": found.text, "word": word.label, "phones": spelt}

    def edit(self, name: str, request: Edit) -> Json:
        """Save an edit. The answer has the key of the step that undoes it."""
        if request.action in ("exclude", "undo") and not self._opens(name):
            return self._edit_unopened(name, request)
        document, note = self._document(name), ""
        document.require(request.revision)
        decisions, lane = document.decisions, split_name(request.tier)[0]
        if request.action == "undo":
            step = self._step(name, request.step)
        elif request.action == "exclude":
            step = Step(decisions.model_copy(update={"excluded": not decisions.excluded}), {})
        elif request.action == "accept":
            if not request.fault or request.fault.kind is FaultKind.SKIPPED:
                raise InputError("what was skipped has no result to accept; mend its file, or exclude it")
            step = Step(decisions.model_copy(update={"accepted": [*decisions.accepted, request.fault]}), {})
        elif request.action == "move":
            step = moved_boundary(document, lane, seconds_to_ticks(request.start), seconds_to_ticks(request.end))
        else:
            step, note = self._realigned(document, lane, request)
        undo = document.commit(step)._replace(lexicon=self._set_entry(*step.lexicon) if step.lexicon else None)
        self._settle(name, document.decisions)
        if document.decisions.pending:
            self._write_later()
        return {"revision": document.revision, "undo": self._keep(name, undo), "note": note}

    def write_textgrids(self) -> None:
        """Bring the TextGrids of long recordings up to date. It takes the lock only while it saves."""
        for document in list(self._documents.values()):
            save = document.prepare_textgrid()
            with self.lock:
                save()

    @cached_property
    def _realigner(self) -> Realigner:
        if not self._pronounces:
            raise InputError("the run's lexicon was not found, so nothing can be aligned; run the alignment again")
        settings, (_, _, reading, pronouncer) = self._past.settings, self._listed
        model = self._past.model or builtin_model(Settings(corpus=settings.corpus))
        return Realigner(model, settings, reading, pronouncer)

    def _realigned(self, document: Document, lane: str | None, request: Edit) -> tuple[Step, str]:
        faults, entries = self._past.faults.get(document.name, ()), self._entries()
        wording = find_wording(document, lane, *self._span(document, request.start, request.end), faults)
        if not document.between(wording.start, wording.end):
            raise InputError("this recording has no result to correct; mend its files, and run the alignment again")
        entry = (spelling_key(request.word), tuple(request.phones.split())) if request.action == "pronounce" else None
        if entry:
            if len(entry[0].split()) != 1:
                raise InputError("select the word whose pronunciation you want to change")
            self._realigner.check_phones(entry[1])
            entries[entry[0]] = entry[1]
        else:
            wording = wording._replace(text=" ".join(request.text.split()))
        step, note = self._realigner.align(document, lane, wording, entries)
        return step._replace(lexicon=entry), note

    def _entries(self) -> dict[str, tuple[str, ...]]:
        file = self._folder.lexicon_file
        lexicon = open_lexicon(read_lexicon(file)) if file.is_file() else Lexicon()
        return {word: found[0].phones for word in lexicon.words() if (found := lexicon.look_up(word))}

    def _set_entry(self, word: str, phones: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
        """Give the entry as it was."""
        entries = self._entries()
        lines = format_entries(Entry(*entry) for entry in sorted((entries | {word: phones}).items()) if entry[1])
        if lines:
            write_lastingly(self._folder.lexicon_file, encoded(_LEXICON_HEADER + lines))
        else:
            self._folder.lexicon_file.unlink(missing_ok=True)
        return word, entries.get(word, ())

    def _document(self, name: str) -> Document:
        if name not in self._audio:
            raise NotInRun(f"{name}: the run has no such recording")
        if name not in self._documents:
            audio = replace(self._audio[name])
            try:
                digest, (recording, _) = (
                    audio.text_digest(),
                    read_recording(audio.path, name, self._past.settings.corpus),
                )
                fit_passages(self._listed.sources, audio, recording)
            except InputError as error:
                raise InputError(f"{audio.file}: {error}") from None
            if self._past.record.get("inputs", {}).get(audio.file, recording.file_hash) != recording.file_hash:
                raise InputError(f"{audio.file}: it has changed since it was aligned; run the alignment again")
            result = self._past.output / add_suffix(f"textgrids/{name}", SUFFIX)
            self._documents[name] = Document(
                audio, digest, recording, result, self._folder, self._past.settings.output.pause_label
            )
            idle = (
                other
                for other, own in self._documents.items()
                if not own.decisions.pending and own.recording.duration < 600 * TICKS_PER_SECOND
            )
            if len(self._documents) > _OPEN_DOCUMENTS and (oldest := next(idle, name)) != name:
                del self._documents[oldest]
        self._documents.move_to_end(name)
        (document := self._documents[name]).refresh()
        self._settle(name, document.decisions)
        return document

    def _opens(self, name: str) -> bool:
        with suppress(InputError):
            return bool(self._document(name))
        return False

    def _edit_unopened(self, name: str, request: Edit) -> Json:
        """A file that cannot be read can only be excluded."""
        if name not in self._past.faults or not is_inside(name):
            raise NotInRun(f"{name}: the run has no such recording")
        before = self._folder.read_decisions(name)
        after = (
            self._step(name, request.step).decisions
            if request.action == "undo"
            else before.model_copy(update={"excluded": not before.excluded})
        )
        self._folder.write_decisions(name, after)
        self._settle(name, after)
        return {"revision": "", "undo": self._keep(name, Step(before, {})), "note": ""}

    def _settle(self, name: str, decisions: Decisions) -> None:
        if self._decided.get(name) is not decisions:
            self._decided[name] = decisions
            self._queue.settle(name, decisions)

    def _keep(self, name: str, step: Step) -> str:
        self._steps[key := uuid.uuid4().hex] = name, step
        if len(self._steps) > _STEPS_KEPT:
            self._steps.popitem(last=False)
        return key

    def _step(self, name: str, key: str) -> Step:
        if key not in self._steps or self._steps[key][0] != name:
            raise InputError("this edit is too old to be undone")
        return self._steps[key][1]

    def _write_later(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = threading.Timer(_REST_SECONDS, self.write_textgrids)
        self._timer.daemon = True
        self._timer.start()

    def _describe(self, name: str) -> Json:
        own = self._decided.get(name, Decisions())
        state = "excluded" if own.excluded else "corrected" if own.textgrid or own.pending else ""
        return {"recording": name, "faults": len(self._queue.of(name)), "state": state}

    def _hits(self, key: str) -> Iterator[Json]:
        for name, audio in self._audio.items():
            texts = (
                *(passage.text for passage in audio.passages),
                *(new.text for new in self._decided.get(name, Decisions()).texts),
            )
            if any(
                key in text.lower() or (not text.isascii() and key in spelling_key.__wrapped__(text)) for text in texts
            ) and self._opens(name):
                for title, tier in self._document(name).words().items():
                    for s in (s for s in tier if spelling_key(s.label).startswith(key)):
                        yield {
                            "recording": name,
                            "tier": title,
                            "text": s.label,
                            "start": ticks_to_seconds(s.start),
                            "end": ticks_to_seconds(s.end),
                        }

    def _span(self, document: Document, start: float, end: float) -> Span:
        low = min(max(seconds_to_ticks(start), 0), document.recording.duration)
        return low, min(max(seconds_to_ticks(end), low), low + LONGEST_VIEW, document.recording.duration)
