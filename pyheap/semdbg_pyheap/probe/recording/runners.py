"""Hears from pytest and unittest when a test begins, fails and ends, and passes that on to `milestones.py`.

None of this is on the stack while a test runs, so no traceback shows it.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial, wraps
from types import AsyncGeneratorType, FunctionType, GeneratorType, ModuleType, TracebackType
from typing import Any, Callable

from ..holders import module_of
from ..libraries import RUNNERS, is_library, is_users_module
from ..log_format import FAILED, PASSED, SKIPPED
from ..wire import exception_text
from .milestones import Milestones, Test

PLUGIN_NAME = "semdbg-recorder"
_UNITTEST_OUTCOMES = {
    **dict.fromkeys(("addError", "addFailure", "addUnexpectedSuccess"), FAILED),
    **dict.fromkeys(("addSkip", "addExpectedFailure"), SKIPPED),
}


def hook(**options: bool) -> Callable[[Any], Any]:
    """Like `pytest.hookimpl`, which cannot be imported here."""

    def mark(function: Any) -> Any:
        function.pytest_impl = {"tryfirst": True, **options}
        return function

    return mark


class Pytest:
    """A plugin for each run of pytest.

    `on_worker` takes the gateway to each new worker of pytest-xdist, and `on_config` takes pytest's config.
    """

    def __init__(
        self,
        milestones: Milestones,
        on_worker: Callable[[Any], None],
        on_config: Callable[[Any], None] = lambda config: None,
    ) -> None:
        self._milestones, self._on_worker, self._on_config = milestones, on_worker, on_config

    def join(self, module: Any) -> None:
        """Takes the module `_pytest.config`."""
        original = module.get_config

        @wraps(original)
        def get_config(*arguments: Any, **keywords: Any) -> Any:
            config = original(*arguments, **keywords)
            if self._milestones.test is None:  # a run inside a test is only a part of that test
                self._milestones.end_tasks()
                config.pluginmanager.register(self, PLUGIN_NAME)
            return config

        module.get_config = get_config

    @hook(hookwrapper=True)
    def pytest_load_initial_conftests(self) -> Iterator[None]:
        outcome: Any = yield
        error = outcome.excinfo and outcome.excinfo[1]
        if type(error).__name__ == "ConftestImportFailure" and (cause := error.__cause__):
            self._milestones.note(FAILED, "conftest.py", exception_text(cause))
            self._milestones.fail("conftest.py", cause, cause.__traceback__)

    @hook()
    def pytest_configure(self, config: Any) -> None:
        self._on_config(config)

    @hook(optionalhook=True)
    def pytest_xdist_newgateway(self, gateway: Any) -> None:
        self._on_worker(gateway)

    @hook()
    def pytest_collectreport(self, report: Any) -> None:
        if report.failed:
            self._milestones.note(FAILED, report.nodeid, _reason(report))

    @hook()
    def pytest_collection_finish(self, session: Any) -> None:
        self._milestones.announce(_homes(session.items, "cls"), _homes(session.items, "module"))

    @hook()
    def pytest_runtest_protocol(self, item: Any) -> None:
        self._milestones.begin(Test(item.nodeid, partial(_fixtures, item), partial(_may_expect, item)))

    @hook()
    def pytest_runtest_call(self, item: Any) -> None:
        if self._milestones.test:
            self._milestones.call(getattr(item, "obj", None))

    @hook()
    def pytest_runtest_logreport(self, report: Any) -> None:
        if report.failed:
            self._milestones.note(FAILED, report.nodeid, _reason(report))
        elif report.skipped:
            self._milestones.note(SKIPPED, report.nodeid)
        elif report.passed and report.when == "call" and not hasattr(report, "context"):  # a subtest's has one
            self._milestones.pass_test()
            self._milestones.note(PASSED, report.nodeid)

    @hook()
    def pytest_exception_interact(self, node: Any, call: Any) -> None:
        """pytest calls this for each exception that it has not expected, before any fixture is torn down."""
        if call.excinfo:
            error, trace = call.excinfo.value, call.excinfo.tb
            if type(error).__name__ == "CollectError" and error.__cause__:
                error, trace = error.__cause__, error.__cause__.__traceback__
            self._milestones.fail(node.nodeid, error, trace)

    @hook()
    def pytest_runtest_logfinish(self) -> None:
        self._milestones.end()


def _homes(items: list[Any], kind: str) -> list[Any]:
    """The classes or the modules of the tests, each once."""
    homes = (getattr(item, kind, None) for item in items)
    return list({id(home): home for home in homes if home is not None}.values())


def _reason(report: Any) -> str:
    """Why a test, or the collection of a file, has failed."""
    crash = getattr(report.longrepr, "reprcrash", None)
    text = crash.message if crash else str(report.longrepr).strip().rpartition("\n")[2]
    return str(text).removeprefix("E ").strip()


def _fixtures(item: Any) -> dict[str, Any]:
    """The values of all the test's fixtures, and the fixtures that wait at their `yield`, with their variables."""
    found = dict(getattr(item, "funcargs", None) or {})
    for name, definition in getattr(getattr(item, "_request", None), "_fixture_defs", {}).items():
        if getattr(definition, "cached_result", None):
            found.setdefault(name, definition.cached_result[0])
        finalisers = (each for each in getattr(definition, "_finalizers", ()) if type(each) is partial)
        for argument in (argument for each in finalisers for argument in each.args):
            if type(argument) is GeneratorType or type(argument) is AsyncGeneratorType:
                found[f"{name}()"] = argument
    return {
        f"fixture {name}": value
        for name, value in found.items()
        if value is not None and module_of(type(value)).partition(".")[0] not in RUNNERS
    }


def _may_expect(item: Any, error: BaseException) -> bool:
    is_outcome = type(error).__name__ in ("Skipped", "XFailed", "Exit")
    return is_outcome or item.get_closest_marker("xfail") is not None


class Unittest:
    """Follows unittest's results and the parts of its tests. Under pytest, it only tells when a part has failed."""

    def __init__(self, milestones: Milestones) -> None:
        self._milestones = milestones
        self._case = 0  # the address of the test that we have begun
        self._outcome = PASSED
        self._has_begun = False

    def join_results(self, module: Any) -> None:
        """Takes the module `unittest.result`."""
        listeners: dict[str, Callable[..., None]] = {"startTest": self._start, "stopTest": self._stop}
        listeners |= {name: partial(self._on_outcome, outcome) for name, outcome in _UNITTEST_OUTCOMES.items()}
        for name, listener in listeners.items():
            setattr(module.TestResult, name, _announcing(getattr(module.TestResult, name), listener))

    def join_cases(self, module: Any) -> None:
        """Takes the module `unittest.case`. It runs `setUp`, the test, each subtest and so on as one *part* each."""
        original = getattr(getattr(module, "_Outcome", None), "testPartExecutor", None)

        def part(outcome: Any, case: Any, *arguments: Any, **keywords: Any) -> _Part:
            on_error = partial(self._on_error, module, outcome, case)
            return _Part(original(outcome, case, *arguments, **keywords), on_error)  # type: ignore[misc]

        if original:
            module._Outcome.testPartExecutor = part

    def _start(self, case: Any) -> None:
        if self._milestones.test is None:
            if not self._has_begun:
                classes = _users_cases()
                self._milestones.announce(classes, [sys.modules[module_of(cls)] for cls in classes])
            self._case, self._outcome, self._has_begun = id(case), PASSED, True
            self._milestones.begin(Test(_name_of(case), lambda: {"self": case}, lambda error: False))
            self._milestones.call(vars(case).get("_testFunc") or _method_of(case))
            assert self._milestones.test
            self._milestones.test.instance = id(case)

    def _stop(self, case: Any) -> None:
        if id(case) == self._case and (test := self._milestones.test):
            if self._outcome == PASSED:
                self._milestones.pass_test()
                self._milestones.note(PASSED, test.name)
            self._milestones.end()
            self._case = 0

    def _on_outcome(self, outcome: str, case: Any, details: Any = None) -> None:
        test, has_error = self._milestones.test, outcome == FAILED and type(details) is tuple and details[1] is not None
        if test and id(case) != self._case:
            return
        name = test.name if test else _name_of(case)  # outside a test, `setUpClass` or the like has failed
        self._outcome = outcome
        self._milestones.note(outcome, name, exception_text(details[1]) if has_error else None)
        if has_error:
            self._milestones.fail(name, details[1], details[2])

    def _on_error(self, module: ModuleType, outcome: Any, case: Any, error: BaseException, trace: Any) -> None:
        """A part has raised. The result may hear of that only after `tearDown`, when the state is another."""
        test, whole = self._milestones.test, vars(case).get("test_case", case)
        is_signal = issubclass(type(error), (module.SkipTest, module._ShouldStop, KeyboardInterrupt))
        if not test or test.instance not in (id(case), id(whole)) or is_signal:
            return
        if not outcome.expecting_failure and not test.may_expect(error):
            if self._case:
                self._outcome = FAILED
                self._milestones.note(FAILED, test.name, exception_text(error))
            self._milestones.fail(test.name, error, trace)


class _Part:
    """A context manager around unittest's own, which sees an exception first."""

    def __init__(self, inner: Any, on_error: Callable[[BaseException, TracebackType | None], None]) -> None:
        self._inner, self._on_error = inner, on_error

    def __enter__(self) -> Any:
        return self._inner.__enter__()

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> Any:
        if error is not None:
            self._on_error(error, trace)
        return self._inner.__exit__(kind, error, trace)


def _announcing(method: Any, listener: Callable[..., None]) -> Any:
    """The method of `TestResult`, which first calls the listener with the same arguments."""

    @wraps(method)
    def announcing(result: Any, /, *arguments: Any, **keywords: Any) -> Any:
        listener(*arguments, *keywords.values())
        return method(result, *arguments, **keywords)

    return announcing


def _users_cases() -> list[type]:
    classes = [sys.modules["unittest.case"].TestCase]
    for cls in classes:
        classes += type.__subclasses__(cls)
    return [cls for cls in classes if is_users_module(module_of(cls))]


def _of_class(case: Any, name: str) -> Any:
    return next((vars(cls)[name] for cls in type(case).__mro__ if name in vars(cls)), None)


def _method_of(case: Any) -> Any:
    return _of_class(case, vars(case).get("_testMethodName", ""))


def _name_of(case: Any) -> str:
    """The test's id, without running an `id` method that the program has written."""
    method = _of_class(case, "id")
    if type(method) is FunctionType and is_library(method.__code__.co_filename):
        return str(method(case))
    is_case = issubclass(type(case), sys.modules["unittest.case"].TestCase)
    own = f".{vars(case).get('_testMethodName')}" if is_case else ""
    return f"{module_of(type(case))}.{type(case).__qualname__}{own}"
