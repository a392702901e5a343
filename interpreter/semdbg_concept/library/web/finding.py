"""Finds a browser that Playwright did not install. It imports nothing of the web extra."""

from __future__ import annotations

import os
import shutil

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_ON_MACOS = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"


def installed_browser() -> str | None:
    on_windows = os.path.join(os.environ.get("PROGRAMFILES", os.sep), "Google", "Chrome", "Application", "chrome.exe")
    return next(filter(None, map(shutil.which, (*_NAMES, _ON_MACOS, on_windows))), None)
