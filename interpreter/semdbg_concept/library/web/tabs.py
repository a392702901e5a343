"""One tab of the browser: going to a page, acting on it, and reading it once it has come to rest."""

from __future__ import annotations

import json
import time
from contextlib import suppress
from pathlib import Path

from playwright.async_api import ElementHandle, Error, JSHandle, Page

from semdbg_concept.library.web.browser import Browser
from semdbg_concept.library.web.facts import PageData
from semdbg_knowledge.source.errors import ProgramError

SETTLE_SECONDS = 5  # after this long, a page that is still busy is read as it is
_READ = Path(__file__).with_name("reading.js").read_text(encoding="utf-8")
_IS_STILL = """() => new Promise((answer) => {
  const observer = new MutationObserver(() => (changed = true));
  const moves = (each) => each.playState === "running" && each.effect.getComputedTiming().endTime < Infinity;
  let changed = false;
  observer.observe(document, { subtree: true, childList: true, attributes: true, characterData: true });
  setTimeout(() => (observer.disconnect(), answer(!changed && !document.getAnimations().some(moves))), 150);
})"""


class Tab:
    """One tab of the browser. `is_busy` says whether its page was still loading something when last read."""

    def __init__(self, browser: Browser) -> None:
        self.is_busy = False
        self._browser = browser
        self._pages: list[Page] = []
        self._known: JSHandle | None = None  # the maps between elements and their ids, which live in the page

    async def open(self, url: str) -> None:
        if not self._pages:
            self._adopt(await self._browser.new_page())
        self._browser.failure = None
        try:
            await self._pages[-1].goto(url)
        except Error:
            if not self._browser.failure:
                raise

    async def act(self, number: int, action: str, text: str = "") -> None:
        """Clicks, fills or selects the element with that id."""
        element = await self._element(number)
        self._browser.failure = None
        if action == "select":
            box = await element.evaluate_handle("option => option.localName === 'option' && option.closest('select')")
            if not (select := box.as_element()):
                raise ProgramError("this element is no option of a select")
            await _require_usable(select)
            await select.select_option(element=element)
        else:
            await _require_usable(element)
            if action == "fill":
                await element.fill(text)
            else:
                await element.click()

    async def read(self, first_id: int, anew: bool) -> PageData:
        """Describes the page. Elements keep their ids, unless numbered `anew` or the tab shows another document."""
        await self._settle()
        if self._browser.failure:
            raise ProgramError(self._browser.failure)
        if anew or not (known := await self._still_known()):
            known = self._known = await self._pages[-1].evaluate_handle("({ids: new Map(), nodes: new Map()})")
        reading: PageData = json.loads(await known.evaluate(_READ, first_id))
        return reading

    async def close(self) -> None:
        for page in list(self._pages):
            await page.close()

    def _adopt(self, page: Page) -> None:
        """A window that the page opens takes its place, until that closes."""
        self._pages.append(page)
        self._known = None
        page.on("popup", self._adopt)
        page.on("close", self._drop)

    def _drop(self, page: Page) -> None:
        if len(self._pages) > 1:
            self._pages.remove(page)
            self._known = None

    async def _settle(self) -> None:
        """Waits until the page has stopped loading and changing, or until the time for that is up."""
        deadline, is_still = time.monotonic() + SETTLE_SECONDS, False
        while not is_still and not self._browser.failure and time.monotonic() < deadline:
            page, was_loading = self._pages[-1], bool(self._browser.loading)
            await page.wait_for_load_state()
            with suppress(Error):  # it has gone on to another document, which the next round waits for
                is_still = await page.evaluate(_IS_STILL) and not was_loading and not self._browser.loading
            is_still = is_still and page is self._pages[-1]
        self.is_busy = bool(self._browser.loading) and not is_still
        self._browser.loading.clear()  # or a request without an end would hold up each later reading too

    async def _still_known(self) -> JSHandle | None:
        try:
            return self._known if self._known and await self._known.evaluate("() => true") else None
        except Error:
            return None

    async def _element(self, number: int) -> ElementHandle:
        find = "(known, id) => known.nodes.get(id)?.isConnected && known.nodes.get(id)"
        known = await self._still_known()
        element = (await known.evaluate_handle(find, number)).as_element() if known else None
        if not element:
            raise ProgramError("this element is no longer on the page")
        return element


async def _require_usable(element: ElementHandle) -> None:
    """Fails at once for a hidden or disabled element. Playwright would wait, and then report only a time-out."""
    if not await element.is_visible():
        raise ProgramError("this element is hidden")
    if not await element.is_enabled():
        raise ProgramError("this element is disabled")
