"""Compiles a file with the barrier, keeps the result in a cache, and ties it to the hooks of this run."""

from __future__ import annotations

import ast
import contextlib
import marshal
import os
import sys
from functools import lru_cache
from importlib.util import source_hash
from types import CodeType
from typing import Any, Callable, NamedTuple

from .building import FUNCTION, HOOKS, PLACEHOLDER, SITE

Compiled = tuple[CodeType, list[tuple[int, int, int]], dict[int, tuple[Any, ...]]]  # with the file's `Tables`
_WORTH_CACHING = 4000  # bytes of source; a shorter file is rewritten in a few milliseconds
_NESTING = 3000  # the frames that rewriting a deeply nested expression may take


class Preparation(NamedTuple):
    """Another tool's change to the tree, which comes before ours. `settings` has all else on which it depends."""

    change: Callable[[ast.Module], None]
    settings: str


def compiled(
    path: str,
    source: bytes,
    has_barriers: bool,
    is_root: bool,
    prepare: Preparation | None = None,
    is_script: bool = False,
) -> Compiled:
    """The file, rewritten."""
    settings = repr((path, sys.version, sys.flags.optimize, has_barriers, is_root, prepare and prepare.settings))
    file = _cache_file(settings) if len(source) >= _WORTH_CACHING or not is_root else None
    stamp = source_hash(source + _own_source()) if file else b""
    with contextlib.suppress(OSError, ValueError, EOFError, TypeError), open(file or "", "rb") as stream:
        if stream.read(len(stamp)) == stamp:
            if is_script:  # Python compiles a script on each run, and so gives its SyntaxWarnings each time
                compile(source, path, "exec", dont_inherit=True)
            return marshal.loads(stream.read())  # type: ignore[no-any-return]
    result = _rewritten(path, source, has_barriers, is_root, prepare)
    if file:
        with contextlib.suppress(OSError):
            with open(f"{file}.{os.getpid()}", "wb") as out:
                out.write(stamp + marshal.dumps(result))
            os.replace(out.name, file)
    return result


def _rewritten(path: str, source: bytes, has_barriers: bool, is_root: bool, prepare: Preparation | None) -> Compiled:
    from .statements import rewrite

    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + _NESTING)
    try:
        tree: Any = compile(source, path, "exec", ast.PyCF_ONLY_AST, dont_inherit=True)
        if prepare:
            prepare.change(tree)
        tables = rewrite(tree, has_barriers, is_root)
        return compile(tree, path, "exec", dont_inherit=True), tables.sites, tables.functions
    finally:
        sys.setrecursionlimit(limit)


def _cache_file(settings: str) -> str | None:
    """None if there is no folder that this user alone can write to: what lies there is run."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    folder = os.path.join(home, "semdbg", "rewritten")
    try:
        os.makedirs(folder, 0o700, exist_ok=True)
        status = os.stat(folder)
    except OSError:
        return None
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return os.path.join(folder, source_hash(settings.encode(errors="surrogatepass")).hex())


@lru_cache(maxsize=1)
def _own_source() -> bytes:
    """A hash of the rewriter, so that no other version's work is taken from the cache."""
    folder, text = os.path.dirname(__file__), b""
    for name in ("building", "expressions", "scopes", "statements", "../log_format"):
        with open(os.path.join(folder, f"{name}.py"), "rb") as file:
            text += file.read()
    return source_hash(text)


def linked(code: CodeType, hooks: object, base: int) -> CodeType:
    """The code with its placeholders replaced. The file's first site gets the number `base`.

    The code of a recorded function gets a last constant of its own, `(hooks, number)`, by which its frames are known.
    """
    constants: list[Any] = []
    marks = []
    for value in code.co_consts:
        if type(value) is CodeType:
            value = linked(value, hooks, base)
        elif type(value) is str and value.startswith(PLACEHOLDER):
            if value == HOOKS:
                value = hooks
            elif value.startswith(SITE):
                value = base + int(value[len(SITE) :])
            else:
                value = base + int(value[len(FUNCTION) :])
                marks.append((hooks, value))
        constants.append(value)
    return code.replace(co_consts=(*constants, *marks))
