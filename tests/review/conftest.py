import pytest

from tests.review.serving import Project


@pytest.fixture
def project(trained, tmp_path):
    made = Project(tmp_path, trained.output)
    assert made.align() == 0
    yield made
    made.kill()
