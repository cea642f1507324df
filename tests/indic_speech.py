"""Tamil and Hindi corpora, spoken by espeak-ng. `python -m tests.indic_speech ta FOLDER` writes one."""

import ctypes
import sys
from pathlib import Path

import numpy as np
import soundfile

from orchestrator.language.espeak import _library, _select

RATE = 22050
# A sentence takes one word from each row.
ROWS = {
    "ta": (
        "இன்று நேற்று காலையில் மாலையில்",
        "அம்மா தம்பி மாணவன் குழந்தை ஆசிரியர்",
        "பெரிய புதிய நல்ல அழகான",
        "புத்தகம் பழம் கடிதம் பொம்மை படம்",
        "பார்த்தார் வாங்கினார் கொடுத்தார் கேட்டார்",
    ),
    "hi": (
        "आज कल सुबह फिर",
        "माँ लड़का किसान शिक्षक बच्चा",
        "बड़ी नई अच्छी पुरानी",
        "किताब चिट्ठी रोटी गाड़ी तस्वीर",
        "देखेगा लाएगा ख़रीदेगा माँगेगा",
    ),
}
_WORD_EVENT, _UTF8 = 1, 1


class _Event(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("type", "identifier", "position", "length", "ms", "sample")),
        ("user_data", ctypes.c_void_p),
        ("id", ctypes.c_char * 8),
    )


_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(_Event))


def speak(language, text):
    """The samples, and the second at which each word starts."""
    samples, starts = [], []

    @_Callback
    def receive(buffer, count, events):
        samples.extend(buffer[:count] if buffer else ())
        number = 0
        while events[number].type:
            if events[number].type == _WORD_EVENT:
                starts.append(events[number].ms / 1000)
            number += 1
        return 0

    assert _select(language)
    data = text.encode()
    _library().espeak_SetSynthCallback(receive)
    _library().espeak_Synth(data, ctypes.c_size_t(len(data) + 1), 0, 1, 0, _UTF8, None, None)
    return np.array(samples, float), np.array(starts)


def make_corpus(language, folder, sentences=24):
    """For each recording's name, its words and the second at which each starts."""
    random, truth, pause = np.random.default_rng(0), {}, RATE // 4
    folder.mkdir(parents=True)
    # After transcribing, espeak-ng leaves out a word event of the next text that it speaks.
    speak(language, ROWS[language][0])
    for number in range(sentences):
        words = [str(random.choice(row.split())) for row in ROWS[language]]
        text, name = " ".join(words) + ("।" if language == "hi" else "."), f"{words[1]}-{number}"
        samples, starts = speak(language, text)
        padded = np.pad(0.7 * samples, pause) + random.normal(0, 5, len(samples) + 2 * pause)
        soundfile.write(folder / f"{name}.wav", padded.astype(np.int16), RATE)
        (folder / f"{name}.txt").write_text(text, "utf-8")
        truth[name] = (words, starts + pause / RATE)
    return truth


if __name__ == "__main__":
    make_corpus(sys.argv[1], Path(sys.argv[2]))
