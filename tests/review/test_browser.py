import json
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest

from orchestrator.formats.textgrid import read_textgrid
from tests.review.serving import TEXT

RECORD_PLAYING = """const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function () { window.played = this.buffer; start.call(this); }"""


@pytest.fixture
def visit(browser):
    """Opens the editor in a tab, which must raise no error."""
    pages, errors = [], []

    def open_tab(address):
        pages.append(page := browser.new_page(viewport={"width": 1280, "height": 800}))
        page.on("pageerror", lambda error: errors.append(error))
        page.add_init_script(RECORD_PLAYING)
        page.goto(address)
        return settled(page)

    yield open_tab
    for page in pages:
        page.close()
    assert errors == []


def settled(page):
    page.wait_for_selector("body[aria-busy=false]", timeout=15_000)
    return page


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
        settled(page)


def retype(page, key, text):
    press(page, key)
    page.keyboard.insert_text(text)
    press(page, "Enter")


def words(folder, name="low/02"):
    return [s for s in read_textgrid(folder / f"textgrids/{name}.TextGrid").tier("words") if s.label]


def find(page, word):
    retype(page, "/", word)


def test_a_wrong_text_is_heard_corrected_and_kept_by_later_runs(project, visit):
    page, before = visit(project.serve()), (project.out / "textgrids/low/01.TextGrid").read_bytes()
    assert (page.text_content("#name"), "does not seem to match" in page.text_content("#problem")) == ("low/02", True)
    press(page, "Tab")
    assert page.evaluate("played.duration") > 2
    retype(page, "t", TEXT)
    assert [word.label for word in words(project.corrections)] == TEXT.rstrip(".").split()
    assert "match" not in page.text_content("#rows")
    press(page, "Control+z")
    assert ("match" in page.text_content("#rows"), list(project.corrections.rglob("*.*"))) == (True, [])
    press(page, "Control+y")
    project.kill()
    assert "match" not in visit(project.serve()).text_content("#rows")
    assert project.align("--strict-recordings") == 0
    assert words(project.out) == words(project.corrections)
    row = json.loads((project.out / "durations.jsonl").read_text().splitlines()[1])
    assert (row["word_punctuation"][-1], row["faulty"]) == (".", False)
    assert (project.out / "textgrids/low/01.TextGrid").read_bytes() == before


def test_a_boundary_is_dragged_nudged_and_kept_through_a_new_pronunciation(project, visit):
    page, mouse = visit(project.serve()), words(project.out, "low/01")[2]
    find(page, "mouse")
    press(page, "Space")
    assert page.evaluate("played.duration") == pytest.approx((mouse.end - mouse.start) / 1e7, abs=1e-3)
    box, (x, to) = (
        page.locator("#view").bounding_box(),
        (page.evaluate(f"toX({mouse.start / 1e7 + d})") for d in (0, 0.02)),
    )
    page.mouse.move(box["x"] + x, y := box["y"] + page.evaluate("TOP + 20"))
    page.mouse.down()
    page.mouse.move(box["x"] + to, y)
    page.mouse.up()
    settled(page)
    dragged = words(project.corrections, "low/01")[2].start
    assert dragged == pytest.approx(mouse.start + 200_000, abs=30_000)
    press(page, "Shift+ArrowLeft", "Control+Shift+ArrowLeft")
    assert page.input_value("#phones") == "M AW1 S"
    retype(page, "w", "N AW1 Z")
    grid = read_textgrid(project.corrections / "textgrids/low/01.TextGrid")
    assert [s.label for s in grid.tier("phones") if s.start == dragged - 60_000] == ["N"]
    assert (project.corrections / "lexicon.txt").read_text().splitlines()[1:] == ["mouse\tN AW1 Z"]
    retype(page, "w", "N <b> S")
    assert "<b>: not a phone" in page.text_content("#message.error")


def test_accepting_every_fault_by_keyboard_passes_strict(project, visit):
    assert project.align("--strict") == 4
    page = visit(project.serve())
    press(page, "x", *"a" * (page.locator("#rows li").count() - 1))
    assert page.text_content("#count") == "No fault is open."
    assert project.align("--strict") == 0
    assert json.loads((project.out / "run.json").read_text())["excluded"] == ["low/02"]
    assert "low/02" not in (project.out / "durations.jsonl").read_text()


def test_a_second_tab_overwrites_nothing(project, visit):
    first, second = map(visit, [project.serve()] * 2)
    retype(first, "t", TEXT)
    retype(second, "t", "Each good mouse")
    assert "changed in another tab" in second.text_content("#message.error")
    assert len(words(project.corrections)) == len(TEXT.split())


def test_learning_says_what_it_lacks(project, visit):
    page = visit(project.serve())
    find(page, "mouse")
    press(page, "Shift+ArrowLeft")
    page.click("#learn")
    page.wait_for_selector("#learning:visible")
    page.wait_for_selector("#learn:enabled", timeout=120_000)
    assert "correct more files" in page.text_content("#learned")


def test_firefox_plays_a_selection(project, tmp_path):
    if not (firefox := shutil.which("firefox") or shutil.which("firefox-esr")):
        pytest.skip("Firefox is not on PATH")
    address, heard = urlsplit(project.serve()), []
    script = """act(async () => { await play(0.5, 1); const { buffer } = playing;
        await fetch(`heard?${buffer.duration},${Math.max(...buffer.getChannelData(0))}`) });"""

    class Relay(BaseHTTPRequestHandler):
        """Playwright cannot drive a stock Firefox, so the page gets a last line that presses Play and reports."""

        def do_GET(self):
            if self.path.startswith("/heard"):
                heard.extend(map(float, self.path.partition("?")[2].split(",")))
                return threading.Thread(target=relay.shutdown).start()
            with urlopen(f"http://{address.netloc}{self.path}&{address.query}".replace("learn&", "learn?")) as answer:
                body = answer.read()
            self.send_response(200)
            self.send_header("Content-Type", answer.headers["Content-Type"])
            self.end_headers()
            return self.wfile.write(
                body.replace(b"</script>", f"{script}</script>".encode()) if self.path[1] == "?" else body
            )

    relay = ThreadingHTTPServer(("127.0.0.1", 0), Relay)
    (tmp_path / "profile").mkdir()
    # Firefox's own services must not reach the network, so they get the relay for a proxy, which refuses them.
    preferences = {
        "network.proxy.type": 1,
        "network.proxy.socks": "127.0.0.1",
        "network.proxy.socks_port": relay.server_port,
        "network.proxy.socks_remote_dns": True,
        "media.autoplay.default": 0,
    }
    (tmp_path / "profile/user.js").write_text(
        "".join(f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in preferences.items())
    )
    command = [
        firefox,
        "--headless",
        "--profile",
        tmp_path / "profile",
        f"http://127.0.0.1:{relay.server_port}/?{address.query}",
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        (timer := threading.Timer(40, relay.shutdown)).start()
        relay.serve_forever()
        timer.cancel()
        process.terminate()
    assert (heard[0], heard[1] > 0.05) == (0.5, True)
