"""The web library in real Chromium, on pages that are served on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.support.commands import SEMDBG, semdbg

SHOP = Path(__file__).parents[1] / "samples" / "shop"
OTHER = "127.0.0.2"  # loopback, but none of the addresses that open freely
GREEN_TEAS = [
    "Green Sencha from Japan: 100 g for 8.5 euros, in stock",
    "Green Gunpowder from China: 125 g for 4.05 euros, few left",
    "Green Rooibos from South Africa: 200 g for 6.75 euros, sold out",
]


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path.startswith("/to/"):
            self.send_response(302)
            self.send_header("Location", self.path.removeprefix("/to/"))
            self.end_headers()
        else:
            super().do_GET()

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self, host, folder):
        super().__init__((host, 0), partial(Handler, directory=folder))
        self.url, self.asked, self.connections = f"http://{host}:{self.server_port}", [], 0

    def verify_request(self, *_):
        self.connections += 1
        return True


@pytest.fixture
def serve(tmp_path):
    shutil.copytree(SHOP, tmp_path, dirs_exist_ok=True)
    with ExitStack() as stack:

        def started(host="127.0.0.1"):
            server = stack.enter_context(Server(host, tmp_path))
            threading.Thread(target=server.serve_forever, args=[0.02]).start()
            stack.callback(server.shutdown)
            return server

        yield started


@pytest.fixture
def run(tmp_path):
    def written(program, *flags, page="", env=None):
        (tmp_path / "page.html").write_text(f"<!doctype html><meta charset=utf-8>{page}", encoding="utf-8")
        (tmp_path / "p.oop").write_text(program, encoding="utf-8")
        return semdbg("run", "p.oop", *flags, cwd=tmp_path, env=env)

    return written


def opening(address="page.html"):
    return f"concepts from function HTML.openWebPage('{address}');\n"


def test_the_shop_is_searched_and_read(serve, run):
    server = serve()
    ran = run((SHOP / "shop.oop").read_text(encoding="utf-8").replace('"index.html"', f'"{server.url}/index.html"'))
    assert (ran.status, ran.err, ran.out.splitlines()) == (0, "", GREEN_TEAS)
    assert [path for path in server.asked if ".html" in path] == ["/index.html", "/results.html?q=green"]


def test_the_shop_is_read_from_its_files_too():
    ran = semdbg("run", SHOP / "shop.oop")
    assert (ran.status, ran.err, ran.out.splitlines()) == (0, "", GREEN_TEAS)


def test_facts_follow_the_actions(serve, run):
    page = """<form><input name=children aria-label=Count><input type=checkbox><input name=localName hidden>
        <label>Size <select><option>S<option>L</select></label></form>
        <p style="color: oklch(0.628 0.2577 29.23)">one<br>two <b>three</b></p>
        <button onclick="fetch('shop.css').then((got) => this.textContent = got.status)">Ask</button>
        <a href=results.html?q=milk target=_blank>Milk</a>"""
    program = """var p = findOne pageParagraph {}; print [p.text, p.fullText, p.colorName];
        var box = findOne withLabel {labelText: 'Count'}.element;
        HTML.enterText(box, 'é1'); HTML.enterText(box, 23); print find pageInput {id: box.id}.map(e => e.value);
        HTML.click(findOne pageInput {type: 'checkbox'}); print findOne pageInput {type: 'checkbox'}.checked;
        HTML.selectOption(findOne pageOption {text: 'L'}); print findOne withLabel {labelText: 'Size'}.element.value;
        HTML.click(findOne pageButton {}); print findOne pageButton {}.text;
        try { HTML.click(findOne pageInput {hidden: true}); } catch (e) { print e; }
        try { HTML.enterText(p, 'x'); } catch (e) { print e.substring(0, 24); }
        try { HTML.selectOption(p); } catch (e) { print e; }
        concepts from function HTML.followLink(findOne pageLink {});
        print [find webPage {}.size(), find pageDivision {class: 'name'}.map(e => e.text)];
        try { HTML.click(box); } catch (e) { print e; }
        HTML.click(findOne pageLink {text: 'Home'}); print find webPage {}.map(e => e.title).sorted();"""
    url = serve().url + "/page.html"
    again = f"HTML.closeWebPage('{url}'); {opening(url)} print find pageButton {{}}.map(e => e.text);"
    ran = run(opening(url) + program + again, page=page)
    assert (ran.status, ran.err) == (0, "")
    assert ran.out.splitlines() == [
        '["one two", "one two three", "Red"]',
        '["23"]',
        "true",
        "L",
        "200",
        "this element is hidden",
        "cannot fill this element",
        "this element is no option of a select",
        '[2, ["Milk Oolong"]]',
        "this element is on a page that has been left or closed",
        '["", "Leaf and Kettle"]',
        '["Ask"]',
    ]


def test_a_page_that_does_not_come_is_an_error(serve, run):
    url = serve().url
    ran = run(opening(f"{url}/none.html"))
    assert ran.status == 3
    assert ran.err.startswith(f"p.oop:1:1: error: cannot open {url}/none.html: the server answers 404")


@pytest.mark.parametrize("flags", [(), ("--allow-host", OTHER)], ids=["refused", "allowed"])
def test_another_host_is_reached_only_if_it_is_allowed(serve, run, flags):
    own, other = serve(), serve(OTHER)
    page = f"""<link rel=stylesheet href={other.url}/style><img src=/to/{other.url}/image>
        <iframe src={other.url}/frame></iframe><a href={other.url}/index.html?link>Away</a>
        <a href={other.url}/index.html?window target=_blank>Window</a>
        <script>fetch("{other.url}/fetch"); new WebSocket("ws{other.url[4:]}/socket");
        new Worker(URL.createObjectURL(new Blob(['fetch("{other.url}/worker")'])))</script>"""
    start = f"HTML.openWebPage('{own.url}/page.html');"
    steps = [
        f"HTML.openWebPage('{other.url}/index.html?direct');",
        f"HTML.openWebPage('{own.url}/to/{other.url}/index.html?redirect');",
        *(f"{start} HTML.followLink(find pageLink {{text: '{text}'}}[0]);" for text in ("Away", "Window")),
    ]
    program = "".join(f"try {{ (function() {{ {step} }})(); print 'ok'; }} catch (e) {{ print e; }}" for step in steps)
    ran = run(program, *flags, page=page, env={"http_proxy": other.url, "no_proxy": "<-loopback>"})
    reason = f"the host {OTHER} is not allowed; allow it with --allow-host {OTHER}"
    if flags:
        pages = {f"/index.html?{way}" for way in ("direct", "redirect", "link", "window")}
        assert set(other.asked) >= {"/style", "/image", "/frame", "/fetch", "/socket", "/worker", *pages}
        assert (ran.out, ran.err) == ("ok\n" * 4, "")
    else:
        assert other.connections == 0
        assert [line.endswith(reason) for line in ran.out.splitlines()] == [True] * 4
        assert ran.err == f"semdbg: warning: a part of {own.url}/page.html was not loaded: {reason}\n"


def test_a_page_cannot_reach_another_host_over_webrtc(run):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind((OTHER, 0))
        listener.setblocking(False)
        page = f"""<p><script>const p = document.querySelector("p");
            const peer = new RTCPeerConnection({{iceServers: [{{urls: "stun:{OTHER}:{listener.getsockname()[1]}"}}]}});
            const busy = setInterval(() => p.title += ".", 20);
            peer.onicecandidate = (event) => event.candidate || (clearInterval(busy), p.id = "gathered");
            peer.createDataChannel(""); peer.setLocalDescription();</script>"""
        ran = run(opening() + "print findOne pageParagraph {}.htmlId;", page=page)
        with pytest.raises(BlockingIOError):
            listener.recv(1)
    assert ran.out == "gathered\n"


def test_without_a_browser_it_says_how_to_get_one(run, tmp_path):
    ran = run(opening(), env={"PATH": str(tmp_path), "PLAYWRIGHT_BROWSERS_PATH": str(tmp_path)})
    assert ran.status == 3
    assert ran.err.startswith("p.oop:1:1: error: web pages need Chromium; install it, or run: python -m playwright")


@pytest.mark.parametrize(
    ("rest", "status"),
    [("", 0), ("throw 1;", 3), ("while (true) {}", 130), ("HTML.click(findOne pageButton {});", 130)],
    ids=["end", "failure", "ctrl-c", "ctrl-c-in-a-page-that-hangs"],
)
def test_the_browser_is_closed_however_the_program_ends(tmp_path, tmp_path_factory, rest, status):
    (tmp_path / "page.html").write_text("<button onclick='for (;;);'>Hang</button>")
    (tmp_path / "p.oop").write_text(opening() + "print 'open'; " + rest)
    profiles = tmp_path_factory.mktemp("t")
    with subprocess.Popen(
        [*SEMDBG, "run", tmp_path / "p.oop"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env={**os.environ, "TMPDIR": str(profiles), "PYTHONUNBUFFERED": "1"},
    ) as process:
        assert process.stdout.readline() == "open\n"
        if status == 130:
            assert list(profiles.glob("playwright*profile*"))
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "uncaught exception" in errors if status == 3 else errors == "") == (status, True)
    assert not list(profiles.glob("playwright*"))  # Playwright removes them once the browser's process has gone
