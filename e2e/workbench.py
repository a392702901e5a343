"""Real VS Code, as code-server in Chromium, with the built extension installed. It is driven as a person would."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import TimeoutError as PlaywrightTimeoutError
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[1]
INSTALLED = {"semdbg.path": str(Path(sys.executable).with_name("semdbg"))}
SETTINGS = {
    "workbench.startupEditor": "none",
    "workbench.tips.enabled": False,
    "workbench.welcomePage.walkthroughs.openOnInstall": False,
    "editor.minimap.enabled": False,
    "editor.stickyScroll.enabled": False,
    "files.autoSave": "off",
    "git.enabled": False,
    "debug.internalConsoleOptions": "neverOpen",
    "debug.toolBarLocation": "docked",
    "terminal.integrated.gpuAcceleration": "off",  # so that its text is in the page
}
expect.set_options(timeout=30_000)


@contextmanager
def workbench(home, folder, *, asks_for_trust=False, extensions=(), **settings):
    """`home` keeps VS Code's own data, and with it the environment that the extension installs."""
    entry = Path(
        os.environ.get("CODE_SERVER", Path.home() / ".cache/semdbg/code-server"),
        "node_modules/code-server/out/node/entry.js",
    )
    command = [
        "node",
        entry,
        "--config",
        home / "config.yaml",
        "--user-data-dir",
        home / "data",
        "--extensions-dir",
        home / "extensions",
    ]
    environment = {**os.environ, "EXTENSIONS_GALLERY": "{}"}
    environment.pop("VIRTUAL_ENV", None)  # it would win over a project's own
    if not (home / "extensions").exists():
        packages = [ROOT / "dist" / "semdbg.vsix", *extensions]
        subprocess.run(
            [*command, *(f"--install-extension={package}" for package in packages)],
            env=environment,
            check=True,
            capture_output=True,
        )
    write_settings(home, **settings)
    command += [
        "--bind-addr",
        "127.0.0.1:0",
        "--auth",
        "none",
        "--disable-telemetry",
        "--disable-update-check",
        "--disable-proxy",
    ]
    command += [] if asks_for_trust else ["--disable-workspace-trust"]
    server = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True, start_new_session=True)
    try:
        address = next(match[0] for line in server.stdout if (match := re.search(r"http://127\.0\.0\.1:\d+", line)))
        with sync_playwright() as playwright:
            loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[loopback_only])
            page = browser.new_page(viewport={"width": 1600, "height": 940})
            page.goto(f"{address}/?folder={folder}")
            opened = Workbench(page, home)
            try:
                yield opened
            finally:
                opened.screenshot(f"last-{home.name}")
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def write_settings(home, **settings):
    """On a server, VS Code goes on to ignore a user's value for a setting of the machine, such as `semdbg.path`."""
    own = {name: value for name, value in settings.items() if name.startswith("semdbg.")}
    for scope, values in {"User": SETTINGS | settings, "Machine": own}.items():
        (home / "data" / scope).mkdir(parents=True, exist_ok=True)
        (home / "data" / scope / "settings.json").write_text(json.dumps(values))


class Workbench:
    def __init__(self, page, home):
        self.page = page
        self.home = home
        self.keys = page.keyboard
        page.wait_for_selector(".monaco-workbench .activitybar")

    def pick(self, typed, shown):
        """Chooses from Quick Open."""
        for _ in range(10):  # while VS Code starts up, it may take the focus back, or not know a command yet
            self.keys.press("F1")
            try:
                self.page.locator(".quick-input-box input").fill(typed, timeout=3000)
                self.page.locator(".quick-input-list .monaco-list-row", has_text=shown).first.click(timeout=3000)
                return
            except PlaywrightTimeoutError:
                self.keys.press("Escape")
        raise AssertionError(f"Quick Open has no {shown}")

    def command(self, title):
        self.pick(f">{title}", title)

    def open(self, name, line=1):
        self.pick(f"{name}:{line}", name)
        expect(self.page.locator(".editor-group-container.active .tab.active")).to_contain_text(name)
        expect(self.page.locator(".statusbar")).to_contain_text(f"Ln {line},")
        expect(self.page.locator(".editor-group-container.active .monaco-editor.focused")).to_be_visible()

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def make_room_for_invariants(self):
        """A list holds only the rows that are on screen."""
        side = self.page.locator(".part.sidebar").bounding_box()
        self.drag((side["x"] + side["width"], 400), (450, 400))
        header = self.page.locator(".pane-header", has_text="Invariants").bounding_box()
        self.drag((200, header["y"]), (200, 660))

    def make_room_for_variables(self):
        header = self.page.locator(".pane-header", has_text="Watch")
        self.drag((200, header.bounding_box()["y"]), (200, 310))

    def rows(self, view):
        return self.page.locator(f"{view} .monaco-list-row")

    def invariants(self):
        return self.page.locator(".pane", has=self.page.locator("h3", has_text="Invariants"))

    def invariant(self, text):
        return self.invariants().locator(".monaco-list-row", has_text=text)

    def variable(self, name):
        return self.rows(".debug-variables").locator(".name", has_text=re.compile(rf"^{name}\b")).first

    def choose_from_menu(self, title):
        """A context menu ignores clicks in its first moments, but not keys."""
        self.page.get_by_role("menuitem", name=title).hover()
        self.keys.press("Enter")

    def save_as_text(self, text):
        """Replaces the text of the active editor, and saves it."""
        self.keys.press("Control+A")
        self.keys.insert_text(text)
        self.keys.press("Control+S")

    def act_on(self, row, action):
        row.hover()
        row.get_by_role("button", name=action).click()

    def expect_paused_at(self, line):
        expect(self.rows(".debug-call-stack").locator(".line-number").first).to_have_text(re.compile(rf"^{line}:"))

    def add_watch(self, text):
        self.command("Focus on Watch View")
        self.page.locator(".pane-header", has_text="Watch").hover()
        self.page.get_by_role("button", name="Add Expression").click()
        self.page.locator(".debug-watch input").fill(text)
        self.keys.press("Enter")

    def watched(self, text):
        return self.rows(".debug-watch").filter(has_text=text).locator(".value").first

    def click_lens(self, title, index=0):
        """VS Code first shows the lenses that it remembers, which have no command yet."""
        self.page.locator(".codelens-decoration a[id]", has_text=title).nth(index).click()

    def terminal(self):
        return self.page.locator(".terminal-wrapper.active .xterm-rows")

    def expect_ended(self):
        expect(self.page.locator(".statusbar.debugging")).to_have_count(0)

    def focus_session(self, name):
        self.rows(".debug-call-stack").filter(has_text=name).locator(".name").click()

    def past(self):
        return self.page.locator(".statusbar-item", has_text="In the past")

    def past_mark(self):
        return self.page.locator(".view-overlays [class*=TextEditorDecorationType]")

    def problems(self):
        self.command("Problems: Focus on Problems View")
        return self.rows(".markers-panel")

    def webview(self):
        return self.page.frame_locator("iframe.webview.ready:visible").frame_locator("#active-frame")

    def notification(self, text):
        return self.page.locator(".notifications-toasts .notification-list-item-message", has_text=text)

    def screenshot(self, name):
        (ROOT / "dist").mkdir(exist_ok=True)
        self.page.screenshot(path=ROOT / "dist" / f"{name}.png")
