"""Running `refine` on the corrections, in a process of its own, and following what it says."""

import subprocess
import sys
import threading
from pathlib import Path

REFINED = "refined"


class Learner:
    def __init__(self, output: Path, corpus: Path, corrections: Path) -> None:
        self._output = output.absolute() / REFINED
        places = [f"--corpus={corpus.absolute()}", f"--corrections={corrections}", f"--output={self._output}"]
        self._command = [sys.executable, "-m", "orchestrator", "refine", *places, str(output.absolute())]
        self._process: subprocess.Popen[str] | None = None
        self._lines, self._running = list[str](), False

    def start(self) -> None:
        if not self._running:
            self._lines, self._running = [], True
            self._process = subprocess.Popen(
                self._command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
            )
            threading.Thread(target=self._follow, args=(self._process,), daemon=True).start()

    def stop(self) -> None:
        if self._process:
            self._process.terminate()

    def state(self) -> dict[str, object]:
        done = self._process is not None and not self._running and self._process.returncode in (0, 3)
        gain = next((line for line in self._lines if "gain to expect" in line), "")
        return {
            "running": self._running,
            "lines": self._lines[-20:],
            "gain": gain,
            "output": str(self._output) if done else "",
        }

    def _follow(self, process: "subprocess.Popen[str]") -> None:
        with process:
            for line in process.stdout or ():
                self._lines.append(line.rstrip())
        self._running = False
