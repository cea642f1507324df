"""Which engine runs. Nothing outside this package knows one from the other."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple, cast

from orchestrator.core.errors import EngineError
from orchestrator.core.files import write_atomically
from orchestrator.core.parallel import Workers
from orchestrator.engines.boundaries import Regions, TrainedStates
from orchestrator.engines.htk.tools import Folder, has_hts, htk_version, missing_tools, render
from orchestrator.engines.protocol import Engine, HsmmEngine
from orchestrator.engines.store import FeatureStore, FolderStore

_HTK, _NATIVE, _HTS = "htk", "embedded", "hts"


class EngineChoice(NamedTuple):
    name: str
    """As `--engine` and run.json give it."""
    version: str = ""
    reason: str = ""

    def __str__(self) -> str:
        return f"engine: {self.name}" + (f" ({self.reason})" if self.reason else "")

    @property
    def versions(self) -> dict[str, str]:
        return {self.name: self.version} if self.version else {}

    @property
    def in_process(self) -> bool:
        """Whether it computes in its workers, where HTK starts processes of its own."""
        return self.name == _NATIVE

    def hsmm_engine(self) -> tuple[str, str | None]:
        """The name of what trains hidden semi-Markov models, and a warning if that is not this engine."""
        if self.in_process:
            return _NATIVE, None
        if has_hts():
            return _HTS, None
        return _NATIVE, "this HTK lacks the HTS patch (HSMMAlign), so the embedded engine did the HSMM step"

    def open(self, store: FeatureStore, folder: str, workers: Workers) -> Engine:
        """The engine, with its working files in the named folder of the store, which for HTK is a `FolderStore`."""
        from orchestrator.engines.htk.engine import HtkEngine
        from orchestrator.engines.native.engine import NativeEngine

        if self.in_process:
            return NativeEngine(store, workers)
        return HtkEngine(Folder(cast(FolderStore, store).root, folder), workers)

    def open_hsmms(self, store: FeatureStore, folder: str, workers: Workers) -> HsmmEngine:
        from orchestrator.engines.htk.hsmm import HtsEngine
        from orchestrator.engines.native.hsmm import NativeHsmmEngine

        if self.hsmm_engine()[0] == _NATIVE:
            return NativeHsmmEngine(store, workers)
        return HtsEngine(Folder(cast(FolderStore, store).root, folder), workers)


NATIVE = EngineChoice(_NATIVE)


def choose_engine(wanted: str) -> EngineChoice:
    """For the setting `engine`."""
    if wanted == _NATIVE:
        return NATIVE
    if not (missing := missing_tools()):
        return EngineChoice(_HTK, htk_version(), f"HTK {htk_version()}")
    if wanted == _HTK:
        raise EngineError(f"{', '.join(missing)}: not on PATH; add HTK's tools to it, or use --engine embedded")
    return NATIVE._replace(reason="HTK is not on PATH")


def write_replay(root: Path, steps: Mapping[str, str]) -> None:
    """Write replay.sh, with the calls of outside tools in the folders `steps`, which map to their titles."""
    calls = []
    for name, title in steps.items():
        # Parts come before the update that sums them.
        files = sorted((root / name).rglob("commands.txt"))
        if commands := [line for file in files for line in file.read_text("ascii").splitlines()]:
            calls.append((title, commands))
    script = root / "replay.sh"
    if calls:
        write_atomically(script, render("replay.sh", steps=calls).encode())
        script.chmod(0o755)
    else:
        script.unlink(missing_ok=True)


def train_with_tools(engine: EngineChoice, regions: Regions, *, min_leaf: int) -> TrainedStates | None:
    """None for an engine that has no tools of its own."""
    if engine.in_process:
        return None
    from orchestrator.engines.htk.boundaries import train

    # Kept when a tool fails, since the error names its log.
    folder = Path(mkdtemp(prefix="autoseg-htk-"))
    trained = train(regions, folder, min_leaf=min_leaf)
    shutil.rmtree(folder)
    return trained
