"""What `Aligner.align` returns."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
import textgrid

from orchestrator.core.errors import AutosegError, UsageError
from orchestrator.core.files import AnyPath, as_path, write_atomically
from orchestrator.core.segmentation import NOISES, PHONES, SYLLABLES, WORDS, Segment, Segmentation, flag_reason
from orchestrator.core.timing import seconds_to_ticks, ticks_to_seconds
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording
from orchestrator.exports.hts_full import format_phones, format_states, timed_contexts
from orchestrator.exports.measurements import choose_ceiling, measure_track, require_parselmouth
from orchestrator.exports.prosody import phone_prosody
from orchestrator.exports.tracks import Exported, Soundtrack, Track
from orchestrator.formats.durations import count_frames
from orchestrator.formats.textgrid import textgrid_parts
from orchestrator.formats.written import spoken_text
from orchestrator.report.plot import plot_segmentation
from orchestrator.runtime.render import as_in_textgrid
from orchestrator.runtime.tables import encoded
from orchestrator.settings.output import OutputSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Interval(NamedTuple):
    """A word, syllable or phone, in seconds. A pause has the empty label.

    >>> Interval(0.25, 0.5, "a", None).duration
    0.25
    """

    start: float
    end: float
    label: str
    uncertainty: float | None
    """How far `start` may be off, in seconds, where the recipe estimates it. Nine in ten are within it."""
    confidence: float | None = None
    """Of a word or a phone, from 0 to 1: how well it fits its sound."""
    flagged: bool = False
    """The word was probably not said like this, or its edges are in doubt, or it is speech that the text lacks."""

    @property
    def reason(self) -> str:
        """Why it is flagged: "word" if it does not fit its sound, "edge" if only its edges are in doubt, or empty."""
        return flag_reason(self.flagged, self.confidence)

    @property
    def duration(self) -> float:
        return self.end - self.start


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Aligned:
    """One aligned recording. Each tier covers all of it, pauses included, as in a TextGrid.

    >>> result = aligner.align(samples, rate, text)
    >>> [word.label for word in result.words if word.label] == text.rstrip(".").split()
    True
    >>> result.phones[0].start, result.phones[-1].end == len(samples) / rate, result.flagged
    (0.0, True, False)
    """

    _segmentation: Segmentation
    _recording: Recording
    warnings: tuple[str, ...]
    """Unknown words, borrowed phones, and stretches that do not match the text."""
    _output: OutputSettings = field(default_factory=OutputSettings)
    _result: Exported | None = None

    def __repr__(self) -> str:
        labels = " ".join(interval.label for interval in self.words or self.phones if interval.label)
        return f"<Aligned {ticks_to_seconds(self._segmentation.duration):.2f} s{', flagged' * self.flagged}: {labels}>"

    @property
    def words(self) -> tuple[Interval, ...]:
        """Empty if phones were given."""
        return self._tier(WORDS)

    @property
    def syllables(self) -> tuple[Interval, ...]:
        return self._tier(SYLLABLES)

    @property
    def phones(self) -> tuple[Interval, ...]:
        return self._tier(PHONES)

    @property
    def noises(self) -> tuple[Interval, ...]:
        """The breaths, clicks and other sounds in the pauses. Empty without the setting `noises`."""
        return self._tier(NOISES)

    @property
    def flagged(self) -> bool:
        """The text probably does not belong to the audio."""
        return self._segmentation.flagged

    @property
    def left_out(self) -> tuple[Interval, ...]:
        """Words of the text that were not said. They have no length, and are in no tier."""
        return tuple(map(_in_seconds, self._segmentation.left_out))

    @property
    def faults(self) -> tuple[str, ...]:
        """The kinds of fault for which `--clean` would keep it out of training data. Empty if it is sound."""
        return tuple(self._track.fault_kinds)

    @property
    def recognised(self) -> bool:
        """The text is a speech recogniser's."""
        return self._track.result.annotation.recognised

    @property
    def spoken(self) -> str:
        """The words that were found, with their punctuation, and with numbers and abbreviations as they were said."""
        return spoken_text(self._track.words)

    def durations(self, hop: int = 256, rate: int = 22050, *, centred: bool = True) -> list[int]:
        """Frames for each of `phones`, at `hop` samples of `rate` Hz, as duration-based TTS models are trained on.

        They sum to 1 + samples // hop, as librosa's frames do, or without `centred` to samples // hop.

        >>> sum(aligner.align(samples, rate, text).durations(hop=160, rate=rate)) == 1 + len(samples) // 160
        True
        """
        if not all(isinstance(value, Integral) and value > 0 for value in (hop, rate)):
            raise UsageError(f"hop and rate must be whole numbers above 0, not {hop!r} and {rate!r}")
        return count_frames(self._segmentation.tier(PHONES), hop=int(hop), rate=int(rate), centred=centred)

    def pitch(self, hop: int = 256, rate: int = 22050, *, centred: bool = True) -> list[float]:
        """For each of `phones`, the mean F0 in Hz of its voiced frames, or 0. The frames are those of `durations`.

        >>> 80 < max(aligner.align(samples, rate, text).pitch()) < 200
        True
        """
        return self._prosody(hop, rate, centred)[0]

    def energy(self, hop: int = 256, rate: int = 22050, *, centred: bool = True) -> list[float]:
        """For each of `phones`, the mean L2 norm of its frames' magnitude spectra.

        >>> energy = aligner.align(samples, rate, text).energy()
        >>> energy[0] < max(energy) / 10
        True
        """
        return self._prosody(hop, rate, centred)[1]

    def full_context_labels(self, *, states: bool = False) -> str:
        """The text of a label file of the format `hts-full`, for phones or for five `states` of each.

        >>> aligner.align(samples, rate, text).full_context_labels().split()[2][:13]
        'x^x-sil+iy=ch'
        """
        timed = timed_contexts(self._track) or ([], np.zeros(1, np.int64))
        return format_states(*timed, self._track.sound) if states else format_phones(*timed)

    def measurements(self, formant_ceiling: int | None = None) -> list[dict[str, Any]]:
        """The rows of the format `measurements`, with None for an empty cell. It needs the extra `measure`.

        By default the ceiling, in Hz, is chosen from this recording's pitch.

        >>> vowel = aligner.align(samples, rate, text).measurements()[0]
        >>> vowel["word"], vowel["phone"], vowel["f1_50"] < 400 < 1900 < vowel["f2_50"]
        ('Each', 'IY1', True)
        """
        require_parselmouth()
        if formant_ceiling is not None and not (isinstance(formant_ceiling, Integral) and formant_ceiling >= 2000):
            raise UsageError(f"formant_ceiling must be a whole number of Hz from 2000, not {formant_ceiling!r}")
        whole = [(Soundtrack(self._recording), 0, self._segmentation.duration)]
        return list(measure_track(self._track, formant_ceiling or choose_ceiling(whole)))

    @overload
    def to_textgrid(self, path: None = None) -> textgrid.TextGrid: ...

    @overload
    def to_textgrid(self, path: AnyPath) -> None: ...

    def to_textgrid(self, path: AnyPath | None = None) -> textgrid.TextGrid | None:
        """Write a Praat TextGrid, as the commands do. With no path, return the same as a `textgrid.TextGrid`.

        >>> aligner.align(samples, rate, text).to_textgrid("one.TextGrid")
        >>> evaluate("one.TextGrid", "examples/references/low/01.TextGrid").within[20] > 85
        True
        >>> aligner.align(samples, rate, text).to_textgrid().getNames()
        ['words', 'syllables', 'phones']
        """
        segmentation = as_in_textgrid(self._segmentation, self._recording, self._output)
        if path is None:
            grid = textgrid.TextGrid(self._recording.name, 0.0, ticks_to_seconds(segmentation.duration))
            for name, segments in segmentation.tiers.items():
                grid.append(tier := textgrid.IntervalTier(name, 0.0, grid.maxTime))
                for segment in segments:
                    tier.add(*_in_seconds(segment)[:3])
            return grid
        try:
            write_atomically(as_path(path, "path"), b"".join(map(encoded, textgrid_parts(segmentation, ()))))
        except OSError as error:
            raise AutosegError(f"{path}: cannot be written ({error.strerror}); choose another path") from error
        return None

    def plot(self, start: float = 0.0, end: float | None = None) -> "Figure":
        """The spectrogram above the tiers, between two times in seconds. It needs the extra `plot`.

        >>> len(aligner.align(samples, rate, text).plot().axes)
        4
        """
        whole = ticks_to_seconds(self._segmentation.duration)
        if not 0 <= start < (stop := whole if end is None else min(end, whole)):
            raise UsageError(f"there is nothing to plot from {start} to {end} s in {whole:.2f} s of audio")
        span = seconds_to_ticks(start), seconds_to_ticks(stop)
        return plot_segmentation(self._segmentation, read_samples(self._recording, *span), *span)

    @property
    def _track(self) -> Track:
        result = self._result or Exported(self._recording.name, None, self._segmentation, self._output)
        return Track(result.name, result, None, self._segmentation.tier(PHONES))

    def _prosody(self, hop: int, rate: int, centred: bool) -> tuple[list[float], list[float]]:
        frames = self.durations(hop, rate, centred=centred)
        return phone_prosody(Soundtrack(self._recording), frames, hop=int(hop), rate=int(rate), centred=centred)

    def _tier(self, level: str) -> tuple[Interval, ...]:
        return tuple(map(_in_seconds, self._segmentation.tier(level)))


def _in_seconds(s: Segment) -> Interval:
    uncertainty = None if s.uncertainty is None else ticks_to_seconds(s.uncertainty)
    return Interval(ticks_to_seconds(s.start), ticks_to_seconds(s.end), s.label, uncertainty, s.confidence, s.flagged)
