import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from orchestrator import Settings, segment

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Real corpora and references, which are not part of the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "corpora").is_dir():
        pytest.skip("the real corpora are not at ../shared")
    return folder


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The example, segmented with the default recipe."""
    settings = Settings(engine="embedded", output={"formats": ["json"]})
    return segment(ROOT / "examples/corpus", tmp_path_factory.mktemp("out"), settings=settings)


def treat_as_large(patch, shard_seconds=25, files_at_once=20):
    """Make the example go the way of a corpus of many hours: in many shards, each aligned by one worker."""
    for name, value in {"LONGEST_SMALL": 0, "FILES_AT_ONCE": files_at_once, "SHARD_SECONDS": shard_seconds}.items():
        patch.setattr(f"orchestrator.pipeline.parameters.{name}", value)


@pytest.fixture(scope="session")
def htk():
    if not shutil.which("HVite"):
        pytest.skip("HTK is not on PATH")


@pytest.fixture(scope="session", params=["embedded", "htk"])
def engine_name(request):
    if request.param == "htk":
        request.getfixturevalue("htk")
    return request.param


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)
