"""The image's scripts, as far as they run without a builder. scripts/check_image.sh covers the image itself."""

import base64
import hashlib
import os
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("bash", "curl", "sha256sum"))), reason="bash, curl or sha256sum is missing"
)
TARBALL = b"stands for a download"
LOGIN = 'anna:a "pass\\word" $x'


class Download(BaseHTTPRequestHandler):
    def do_GET(self):
        known = self.headers["Authorization"] == f"Basic {base64.b64encode(LOGIN.encode()).decode()}"
        self.send_response(200 if known else 401)
        self.end_headers()
        self.wfile.write(TARBALL if known else b"who are you?")


@pytest.fixture
def get_htk(tmp_path):
    with HTTPServer(("127.0.0.1", 0), Download) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        environment = {
            "PATH": os.environ["PATH"],
            "HTK_URL": f"http://127.0.0.1:{server.server_port}/htk",
            "HTK_SHA256": hashlib.sha256(TARBALL).hexdigest(),
            "HTK_LOGIN_FILE": str(tmp_path / "login"),
        }

        def run(hts="no"):
            command = ["sh", ROOT / "docker/get_htk.sh"]
            done = subprocess.run(command, cwd=tmp_path, env=environment | {"HTS": hts}, capture_output=True, text=True)
            return done.returncode, done.stdout + done.stderr

        yield run
        server.shutdown()


def test_only_the_right_tarball_is_accepted(get_htk, tmp_path):
    status, message = get_htk()
    assert status == 1 and "is missing" in message and "register.shtml" in message
    (tmp_path / "HTK-3.4.1.tar.gz").write_bytes(TARBALL[:-1])
    status, message = get_htk()
    assert status == 1 and "wrong checksum" in message
    (tmp_path / "HTK-3.4.1.tar.gz").write_bytes(TARBALL)
    assert get_htk() == (0, "")
    status, message = get_htk(hts="yes")
    assert status == 1 and "HDecode-3.4.1.tar.gz is missing" in message


def test_the_login_downloads_and_is_never_shown(get_htk, tmp_path):
    (tmp_path / "login").write_text("anna:mistyped\n")
    status, message = get_htk()
    assert status == 1 and "USER:PASSWORD" in message and "mistyped" not in message
    (tmp_path / "login").write_text(f"{LOGIN}\r\n")
    assert get_htk() == (0, "")
    assert (tmp_path / "HTK-3.4.1.tar.gz").read_bytes() == TARBALL


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["binaries"], "--tools"),
        (["embedded", "--tools", "."], "belongs to the binaries target"),
        (["embedded", "--tarball", "x"], "belong to the source target"),
        (["--tarball", "absent.tar.gz"], "register"),
        (["--tag"], "needs a value"),
        (["sauce"], "no such option"),
    ],
)
def test_the_build_script_explains_wrong_usage(tmp_path, words, cause):
    command = [ROOT / "scripts/build_image.sh", "--builder", "false", *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and cause in done.stderr


def test_no_layer_installs_from_the_package_lists_of_an_earlier_one():
    layers = (ROOT / "docker/Dockerfile").read_text().replace("\\\n", " ").splitlines()
    installs = [layer for layer in layers if layer.startswith("RUN") and "apt-get install" in layer]
    assert installs and all("apt-get update" in layer for layer in installs)


def test_the_build_script_gives_the_builder_all_that_the_dockerfile_copies(tmp_path):
    builder = tmp_path / "builder"
    builder.write_text('#!/bin/sh\nfor context; do :; done\ncd "$context" && find .\n')
    builder.chmod(0o755)
    command = [ROOT / "scripts/build_image.sh", "embedded", "--builder", builder]
    given = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    copies = [line.split() for line in (ROOT / "docker/Dockerfile").read_text().splitlines() if line.startswith("COPY")]
    wanted = {word for words in copies if "--from" not in words[1] for word in words[1:-1] if word[0] != "-"}
    assert "orchestrator" in wanted and {f"./{word.rstrip('/')}" for word in wanted} <= set(given)
