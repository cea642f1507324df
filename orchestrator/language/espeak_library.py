"""espeak-ng's C library. Run as a script, it transcribes lines for another process, which a crash then spares.

It imports the standard library only, so that the script starts at once.
"""

import ctypes
import os
import signal
import sys

_SYNCHRONOUS, _DONT_EXIT, _UTF8 = 2, 0x8000, 1
_IPA_WITH_BARS = 2 | ord("|") << 8
_MOST_SECONDS = 60
_OPEN_FILES = "/proc/self/fd"
# The library cuts a longer path to its data short.
LONGEST_PATH = 229 if os.name == "nt" else 159


class _VoiceQuery(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("languages", ctypes.c_char_p), ("rest", ctypes.c_char * 64))


class Voice(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("languages", ctypes.c_char_p), ("file", ctypes.c_char_p))

    @property
    def code(self) -> str:
        return self.file.decode().replace("\\", "/").rpartition("/")[2].lower()


def can_shorten_paths() -> bool:
    return os.path.isdir(_OPEN_FILES)  # noqa: PTH112  pathlib is slow to import.


def load(file: str, data: str) -> ctypes.CDLL | None:
    """None if the data cannot be read."""
    library = ctypes.CDLL(file)
    if len(os.fsencode(data)) > LONGEST_PATH:
        if not can_shorten_paths():
            return None
        # It stays open, since each voice's files are read when they are first needed.
        data = f"{_OPEN_FILES}/{os.open(data, os.O_RDONLY)}"
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    library.espeak_GetCurrentVoice.restype = ctypes.POINTER(Voice)
    library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(Voice))
    return library if library.espeak_Initialize(_SYNCHRONOUS, 0, os.fsencode(data), _DONT_EXIT) > 0 else None


def select(library: ctypes.CDLL, voice: str) -> bool:
    if library.espeak_SetVoiceByName(voice.encode()) == 0:
        return True
    # Some codes, such as en-gb and fr-fr, name a language but no voice.
    query = _VoiceQuery(languages=voice.encode())
    return "-" in voice and library.espeak_SetVoiceByProperties(ctypes.byref(query)) == 0


def transcribe(library: ctypes.CDLL, voice: str, text: bytes) -> bytes:
    """IPA with `|` between phonemes and spaces between words."""
    buffer = ctypes.create_string_buffer(text)
    rest, clauses = ctypes.c_void_p(ctypes.addressof(buffer)), []
    select(library, voice)
    while rest.value:
        clauses.append(library.espeak_TextToPhonemes(ctypes.byref(rest), _UTF8, _IPA_WITH_BARS) or b"")
    return b" ".join(clauses).replace(b"\n", b" ")


def _serve(file: str, data: str, voice: str) -> None:
    # Whatever the library prints must not pass for an answer.
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)
    alarm = getattr(signal, "alarm", int)
    if library := load(file, data):
        answers.write(b"ready\n")
        for line in sys.stdin.buffer:
            alarm(_MOST_SECONDS)
            answers.write(transcribe(library, voice, line.rstrip(b"\n")) + b"\n")
            alarm(0)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
