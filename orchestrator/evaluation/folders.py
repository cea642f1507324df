"""Finding and reading the TextGrids in a folder."""

from pathlib import Path

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segmentation
from orchestrator.formats.textgrid import SUFFIX, read_textgrid


def read_textgrids(folder: Path) -> dict[str, Segmentation]:
    """Every TextGrid under `folder`, by recording name. An OUT folder stands for its `textgrids`."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder; name a folder of TextGrids")
    if (folder / "textgrids").is_dir() and (folder / "run.json").is_file():
        folder /= "textgrids"
    found = {
        path.relative_to(folder).with_suffix("").as_posix(): read_textgrid(path)
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() == SUFFIX.lower() and not path.name.startswith("._") and not path.is_dir()
    }
    if not found:
        raise InputError(f"{folder}: there is no *{SUFFIX} file here; name a folder of TextGrids")
    return found
