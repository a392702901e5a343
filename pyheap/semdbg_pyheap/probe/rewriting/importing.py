"""Decides which files are recorded, and has Python load their rewritten code in place of their own."""

from __future__ import annotations

import gc
import os
import sys
from functools import partial
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType, ModuleType
from typing import Any, Callable

from ..libraries import is_library
from ..recording.code import Program
from .building import HOOKS
from .linking import Preparation, compiled, linked

_PYTEST = "_pytest.assertion.rewrite"
# The functions by which other tools compile a script, whose path is their last argument.
_RUNNERS = {
    "runpy": "_get_code_from_file",
    "coverage.execfile": "make_code_from_py",
    "_pydevd_bundle.pydevd_runpy": "_get_code_from_file",
}


class Importer:
    """Stands in for the method `get_code` of Python's loader of source files.

    It is a descriptor, so that for any other file the loader's own method runs, with no frame of ours below it.
    The user's files are recorded, and those of the `packages`. `main` is the module that `-m` runs.
    `libraries` has, for the names of some modules, a function that takes the module once it is loaded.
    """

    def __init__(
        self,
        program: Program,
        packages: tuple[str, ...],
        has_barriers: bool,
        main: str | None,
        libraries: dict[str, Callable[[Any], None]],
    ) -> None:
        self._program = program
        self._packages = packages
        self._has_barriers = has_barriers
        self._mains = (main, f"{main}.__main__")
        self._rewritten: dict[tuple[Any, ...], CodeType] = {}  # for the functions of modules that were loaded before us
        self._joined: set[int] = set()
        self._original: Any = SourceFileLoader.get_code
        self._libraries: dict[str, Callable[[Any], None]] = {
            **libraries,
            **{name: partial(self._join_runner, function) for name, function in _RUNNERS.items()},
            _PYTEST: self._join_pytest,
        }

    def install(self, preloaded: set[str]) -> None:
        """`preloaded` are the modules that Python starts with. A recorded one that only we have loaded, loads anew."""
        for name in [name for name in sys.modules if self._is_asked_for(name)]:
            if name in preloaded:
                self._rewrite_loaded(sys.modules[name])
            else:
                del sys.modules[name]
        SourceFileLoader.get_code = self  # type: ignore[method-assign,assignment]
        for name in self._libraries.keys() & sys.modules.keys():
            self._join(name)

    def rewrite_users_modules(self) -> None:
        """For a process that has loaded some of them before us, as a fork server does."""
        modules = (each for each in list(sys.modules.values()) if type(each) is ModuleType)
        by_file = {vars(each).get("__file__"): each for each in modules}
        for file, module in by_file.items():
            if type(file) is str and not is_library(file) and file not in self._program.paths:
                self._rewrite_loaded(module)

    def uninstall(self) -> None:
        if vars(SourceFileLoader).get("get_code") is self:
            del SourceFileLoader.get_code

    def __get__(self, loader: Any, owner: Any = None) -> Any:
        if loader is None:
            return self._original
        original = self._original.__get__(loader, owner)
        name, path = getattr(loader, "name", None), getattr(loader, "path", None)
        if type(name) is not str or type(path) is not str:
            return original
        get_code = self._get_code(loader, original, name, path)
        if name in self._libraries and is_library(path):
            return lambda fullname=None: _then_calling(get_code(fullname), partial(self._join, name))
        return get_code

    def _get_code(self, loader: Any, original: Any, name: str, path: str) -> Any:
        if not self._is_recorded(name, path):
            return original
        if type(loader).source_to_code is not SourceFileLoader.source_to_code:
            self._program.warn(path, f"{type(loader).__name__} compiles it")
            return original
        try:
            code = self.code_of(path, loader.get_data(path), name)
        except OSError:
            return original
        return original if code is None else lambda fullname=None: code

    def _is_asked_for(self, name: str) -> bool:
        return any(name == package or name.startswith(package + ".") for package in self._packages)

    def _is_recorded(self, name: str, path: str) -> bool:
        return not is_library(path) or self._is_asked_for(name) or name in self._mains

    def code_of(self, path: str, source: bytes, name: str, prepare: Preparation | None = None) -> CodeType | None:
        """The rewritten code of a file. None if there is none, and then the file must run as it is."""
        is_root = not is_library(path) or name == "__main__" or name in self._mains
        try:
            code, sites, functions = compiled(path, source, self._has_barriers, is_root, prepare, name == "__main__")
        except Exception as error:
            if _compiles(path, source):  # else the program is about to get its own error
                self._program.warn(path, f"it cannot be rewritten ({type(error).__name__}: {error})")
            return None
        return linked(code, self._program.hooks, self._program.add_file(path, sites, functions))

    def _rewrite_loaded(self, module: ModuleType) -> None:
        """Gives the functions and methods of a module that has already run their rewritten code."""
        path = getattr(module, "__file__", None)
        if type(path) is not str or not path.endswith(".py") or path in self._program.paths:
            return
        own = [each for each in _functions() if each.__globals__ is vars(module) or each.__code__.co_filename == path]
        if any(function.__code__.co_filename.startswith("<frozen") for function in own):
            self._program.warn(path, "it is frozen into Python")
            return
        with open(path, "rb") as file:
            codes = list(filter(None, [self.code_of(path, file.read(), module.__name__)]))
        for code in codes:
            codes += [each for each in code.co_consts if type(each) is CodeType]
        self._rewritten.update((_place_of(code), code) for code in codes if code.co_name != "<lambda>")
        self._rewrite(own)

    def rewrite_new_functions(self) -> None:
        """For those that a module has defined since, which was running when its file was rewritten."""
        self._rewrite(_functions())

    def _rewrite(self, functions: list[FunctionType]) -> None:
        for function in functions:
            old = function.__code__
            new = self._rewritten.get(_place_of(old))
            if new and old.co_consts[-1:] != new.co_consts[-1:]:
                function.__code__ = new.replace(co_flags=old.co_flags)

    def _join(self, name: str) -> None:
        if (module := sys.modules.get(name)) and id(module) not in self._joined:
            self._joined.add(id(module))
            self._libraries[name](module)

    def _join_runner(self, function: str, module: Any) -> None:
        """Has a tool's module give us the files that it would compile itself."""
        if original := getattr(module, function, None):
            setattr(module, function, partial(self._script, original))

    def _script(self, original: Callable[..., Any], *arguments: Any) -> Any:
        result, path = original(*arguments), os.fsdecode(arguments[-1])
        if not path.endswith(".py") or is_library(path):
            return result
        plain = result[0] if type(result) is tuple else result
        with open(path, "rb") as file:
            code = self.code_of(plain.co_filename, file.read(), "__main__") or plain
        return (code, *result[1:]) if type(result) is tuple else code

    def _join_pytest(self, pytest: Any) -> None:
        """pytest loads tests itself. Our rewriting follows its own, and neither is taken from or left in its cache."""
        if not all(hasattr(pytest, name) for name in ("_rewrite_test", "_read_pyc", "_write_pyc", "rewrite_asserts")):
            self._program.warn(pytest.__file__, "this version of pytest is not known; the tests do too")
            return
        rewrite_test, read, write = pytest._rewrite_test, pytest._read_pyc, pytest._write_pyc

        def name_of(path: Any) -> str | None:
            """The name of the module that is being loaded from the file, if it is recorded."""
            modules = (each for each in list(sys.modules.values()) if type(each) is ModuleType)
            names = (each.__name__ for each in modules if vars(each).get("__file__") == os.fspath(path))
            name = next(names, "") if self._packages else ""
            return name if self._is_recorded(name, os.fspath(path)) else None

        def rewritten(path: Any, config: Any) -> Any:
            name, file, code = name_of(path), os.fspath(path), None
            if name is not None:
                with open(file, "rb") as stream:
                    source = stream.read()
                settings = repr((sys.modules["_pytest"].__version__, config.getini("enable_assertion_pass_hook")))
                prepare = Preparation(lambda tree: pytest.rewrite_asserts(tree, source, file, config), settings)
                code = self.code_of(file, source, name, prepare)
            return (os.stat(file), code) if code else rewrite_test(path, config)

        def write_unless_recorded(state: Any, code: CodeType, *others: Any) -> Any:
            return code.co_filename not in self._program.paths and write(state, code, *others)

        pytest._rewrite_test, pytest._write_pyc = rewritten, write_unless_recorded
        pytest._read_pyc = lambda path, *others: read(path, *others) if name_of(path) is None else None


def _functions() -> list[FunctionType]:
    return [each for each in gc.get_objects() if type(each) is FunctionType]


def _place_of(code: CodeType) -> tuple[Any, ...]:
    return os.path.abspath(code.co_filename), code.co_name, code.co_firstlineno, code.co_freevars


class _Sequel:
    """Runs a module's code, and then something of ours."""

    def __init__(self, code: CodeType, after: Callable[[], None]) -> None:
        self._code, self._after = code, after

    def run(self, namespace: dict[str, Any]) -> None:
        exec(self._code, namespace)
        self._after()


def _then_calling(code: CodeType, after: Callable[[], None]) -> CodeType:
    return linked(compile(f"{HOOKS!r}.run(globals())", code.co_filename, "exec"), _Sequel(code, after), 0)


def _compiles(path: str, source: bytes) -> bool:
    try:
        compile(source, path, "exec", dont_inherit=True)
    except Exception:
        return False
    return True
