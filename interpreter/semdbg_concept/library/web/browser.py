"""Starts Chromium, keeps it to the allowed hosts, and closes it.

It is driven from a thread of its own. Ctrl-C or a time-out then ends only the waiting for it; raised inside Playwright,
either would leave that unable to close the browser.
"""

from __future__ import annotations

import asyncio
import os
import re
import threading
from collections.abc import Callable, Collection, Coroutine
from concurrent.futures import wait
from contextlib import AsyncExitStack, suppress
from typing import Any, TypeVar

from playwright.async_api import BrowserContext, Error, Page, Request, Response, async_playwright

from semdbg_concept.library.web.finding import installed_browser
from semdbg_knowledge.config.hosts import THIS_MACHINE, host_of, refusal
from semdbg_knowledge.source.errors import ProgramError

T = TypeVar("T")
_STEP_SECONDS = 30  # how long Playwright waits for one step


class Browser:
    """A headless Chromium, started when the first page is needed.

    `check` is called while waiting for it, and may raise. `refusals` says why requests were stopped, and `failure` why
    a whole page did not load.
    """

    def __init__(self, allowed: Collection[str], check: Callable[[], None]) -> None:
        self.allowed = (*THIS_MACHINE, *allowed)
        self.refusals: list[str] = []
        self.failure: str | None = None
        self.loading: set[Request] = set()
        self._check = check
        self._starting: asyncio.Task[BrowserContext] | None = None
        self._closing = AsyncExitStack()
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda *_: None)  # what closing cuts short has no one left to tell
        self._thread = threading.Thread(target=self._loop.run_forever, name="browser", daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, T], doing: str) -> T:
        """Runs work on the browser's thread and waits for it. `doing` completes the message "cannot …".

        It has a time-out of its own, since a page whose script never ends would hold up calls for which Playwright has
        none.
        """
        future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, 3 * _STEP_SECONDS), self._loop)
        try:
            while not wait([future], 0.05).done:
                self._check()
            return future.result()
        except TimeoutError:
            raise ProgramError(f"cannot {doing}: the page does not answer") from None
        except Error as error:
            raise ProgramError(f"cannot {doing}: {_cause(error)}") from None
        finally:
            future.cancel()

    def close(self) -> None:
        wait([asyncio.run_coroutine_threadsafe(self._close(), self._loop)], _STEP_SECONDS)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def new_page(self) -> Page:
        self._starting = self._starting or asyncio.create_task(self._start())
        return await (await asyncio.shield(self._starting)).new_page()

    async def _close(self) -> None:
        if self._starting:
            with suppress(Exception):  # whoever asked for a page has been told
                await self._starting
        await self._closing.aclose()

    async def _start(self) -> BrowserContext:
        playwright = await self._closing.enter_async_context(async_playwright())
        own = os.path.exists(playwright.chromium.executable_path)
        program = playwright.chromium.executable_path if own else installed_browser()
        if not program:
            raise ProgramError("web pages need Chromium; install it, or run: python -m playwright install chromium")
        # Playwright's routes miss redirects, sockets and workers. Every connection passes the resolver, even one to a
        # plain address, unless it goes to a proxy or is WebRTC's.
        flags = [
            "--host-resolver-rules=MAP * ~NOTFOUND" + "".join(f", EXCLUDE {host}" for host in self.allowed),
            "--no-proxy-server",
            "--webrtc-ip-handling-policy=disable_non_proxied_udp",
        ]
        try:
            chromium = await playwright.chromium.launch(executable_path=program, args=flags, handle_sigint=False)
        except Error as error:
            raise ProgramError(f"{program} does not start: {_cause(error)}") from None
        self._closing.push_async_callback(chromium.close)
        context = await chromium.new_context(viewport={"width": 1280, "height": 800}, accept_downloads=False)
        context.set_default_timeout(_STEP_SECONDS * 1000)
        context.on("request", self._requested)
        context.on("requestfinished", lambda request: self.loading.discard(request))
        context.on("requestfailed", self._failed)
        context.on("response", self._answered)
        context.on(
            "page", lambda page: page.on("websocket", lambda socket: self._note_refusal("http" + socket.url[2:]))
        )
        return context

    def _requested(self, request: Request) -> None:
        self._note_refusal(request.url)
        if request.resource_type not in ("eventsource", "media"):  # these have no end
            self.loading.add(request)

    def _failed(self, request: Request) -> None:
        self.loading.discard(request)
        if _is_for_page(request) and request.failure != "net::ERR_ABORTED":
            self.failure = f"cannot open {request.url}: {self._refusal(request.url) or request.failure}"

    def _answered(self, response: Response) -> None:
        if _is_for_page(response.request) and response.status >= 400:
            self.failure = f"cannot open {response.url}: the server answers {response.status} {response.status_text}"

    def _note_refusal(self, url: str) -> None:
        if reason := self._refusal(url):
            self.refusals.append(reason)

    def _refusal(self, url: str) -> str | None:
        return refusal(url, self.allowed) if host_of(url) else None


def _is_for_page(request: Request) -> bool:
    try:
        return request.is_navigation_request() and request.frame.parent_frame is None
    except Error:  # the first request of a new window has no frame yet
        return True


def _cause(error: Error) -> str:
    return re.sub(r"^(\w+\.\w+: )?(Error: )?", "", error.message.partition("\n")[0])
