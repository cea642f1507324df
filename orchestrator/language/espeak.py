"""Pronunciations in IPA from espeak-ng."""

import ctypes
import os
import re
import subprocess
import sys
import threading
import unicodedata
import weakref
from contextlib import suppress
from functools import cache
from importlib import metadata

from orchestrator.core.errors import UsageError
from orchestrator.core.install import install_command
from orchestrator.language import espeak_library
from orchestrator.language.espeak_phones import STRESS_MARKS, SWITCH, to_phones, without_schwa
from orchestrator.language.numbers import roman_value
from orchestrator.language.phones import G2P_VERSION

# The library has one voice and one output buffer for the whole process.
_LOCK = threading.Lock()
_LONGEST_WORD = 100
_ALIASES = {"zh": "cmn", "no": "nb"}
# The number 8 crashes this voice.
_WITHOUT_DIGITS = ("kl",)

if hasattr(os, "register_at_fork"):
    # A child must not inherit the library halfway through another thread's word.
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


class Espeak:
    def __init__(self, language: str, *, version: int = G2P_VERSION, isolated: bool = False) -> None:
        """If `isolated`, it runs in a process of its own, so that a word that crashes it is merely unknown."""
        code = language.lower().replace("_", "-")
        self._version, self._isolated = version, isolated and bool(sys.executable)
        self._child: subprocess.Popen[bytes] | None = None
        with _LOCK:
            for self.voice in (code, _ALIASES.get(code.partition("-")[0], code.partition("-")[0])):
                if _select(self.voice):
                    self.code: str = _library().espeak_GetCurrentVoice().contents.code
                    """The voice's own code, also if it was chosen by its name."""
                    self.language = self.code.partition("-")[0]
                    return
        raise UsageError(
            f"espeak-ng has no language {language!r}; pass a code such as de, en-us, hi or ta, "
            "or else --lexicon FILE or --letters"
        )

    def pronounce(self, word: str) -> list[tuple[str, ...]]:
        """The word's pronunciations, with stress marks on the vowels. Empty if espeak-ng cannot say it."""
        if len(word) > _LONGEST_WORD or (self.language in _WITHOUT_DIGITS and any(map(str.isnumeric, word))):
            return []
        alone = self.transcribe(word)
        # It borrows English for loan words, but also to name the letters of a script that it cannot read.
        english = SWITCH.search(alone) or (self.language == "en" and self.code != "en-shaw")
        if english and any(c.isalpha() and "LATIN" not in unicodedata.name(c, "") for c in word):
            return []
        # A voice that has no numbers says them in English.
        if SWITCH.search(alone) and not any(map(str.isalpha, word)):
            return []
        # It puts the word "Roman" before a numeral.
        if " " in alone and len(word) > 1 and roman_value(word.upper()):
            return []
        found = [self._phones(alone)]
        if self.language == "hi" and (shorter := without_schwa(found[0])) != found[0]:
            found.insert(0, shorter)
        # Short words, such as the English "a", sound different when another follows.
        if len(word) <= 3 and word.isalpha() and " " not in alone:
            # In French, a vowel would bring a liaison.
            pair = self.transcribe(f"{word} {'fois' if self.language == 'fr' else word}").split()
            running = self._phones(pair[0]) if len(pair) == 2 else ()
            if _unstressed(running) != _unstressed(found[0]):
                found.insert(0, running)
        return [phones for phones in found if phones]

    def transcribe(self, text: str) -> str:
        """As espeak-ng prints it."""
        # Double brackets would bring in espeak-ng's phoneme codes.
        data = re.sub(r"[\[\]\x00-\x1f]", " ", text).encode(errors="ignore")
        with _LOCK:
            said = self._ask_child(data) if self._isolated else espeak_library.transcribe(_library(), self.voice, data)
        return said.decode(errors="ignore").strip()

    def _phones(self, transcription: str) -> tuple[str, ...]:
        return to_phones(transcription, self.language, self._version)

    def _ask_child(self, data: bytes) -> bytes:
        if not self._child:
            command = [sys.executable, "-I", "-S", espeak_library.__file__, *_paths(), self.voice]
            pipe = subprocess.PIPE
            self._child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
            weakref.finalize(self, _stop, self._child)
            if not self._child.stdout or not self._child.stdout.readline():
                raise _broken()
        child = self._child
        with suppress(OSError):
            if child.stdin and child.stdout:
                os.write(child.stdin.fileno(), data + b"\n")
                if line := child.stdout.readline():
                    return line
        self._child = None
        _stop(child)
        return b""


def espeak_version() -> str | None:
    """The version of the package that brings espeak-ng and its data, without loading it. None if it is absent."""
    try:
        return metadata.version("espeakng-loader")
    except metadata.PackageNotFoundError:
        return None


def _stop(child: "subprocess.Popen[bytes]") -> None:
    with child:
        child.kill()


def _paths() -> tuple[str, str]:
    import espeakng_loader

    return espeakng_loader.get_library_path(), espeakng_loader.get_data_path()


@cache
def _library() -> ctypes.CDLL:
    try:
        library = espeak_library.load(*_paths())
    except (ImportError, OSError):
        raise UsageError(f"--language needs the extra `g2p`; run `{install_command('espeakng-loader')}`") from None
    if not library:
        raise _broken()
    return library


def _broken() -> UsageError:
    data, longest = _paths()[1], espeak_library.LONGEST_PATH
    if len(os.fsencode(data)) > longest and not espeak_library.can_shorten_paths():
        return UsageError(f"{data}: espeak-ng takes no path of over {longest} bytes; install into a shorter folder")
    reinstall = install_command("--force-reinstall", "espeakng-loader")
    return UsageError(f"{data}: espeak-ng cannot load its data; run `{reinstall}`")


def _select(voice: str) -> bool:
    return espeak_library.select(_library(), voice)


def _unstressed(phones: tuple[str, ...]) -> list[str]:
    return [phone.lstrip(STRESS_MARKS) for phone in phones]
