"""Finds the files of a workspace on disk, and says where it could not look."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pathspec import GitIgnoreSpec

from semdbg_knowledge.source.places import display_name
from semdbg_lsp.project_map import language_of

_SKIPPED_FOLDERS = ("node_modules", "__pycache__", "site-packages", "venv")
_NOT_SOURCES = (".#", "._")  # how Emacs's locks begin, and the files in which macOS keeps metadata


class Search:
    """One search for the files whose language is known, through any number of folders.

    It skips what git ignores, hidden folders and installed packages. It follows links, and reads each folder once.
    `files` has the paths as they were met, and `gaps` a sentence for each reason why some may be missing.
    """

    def __init__(self, most_folders: int | None = None) -> None:
        self.files: list[Path] = []
        self.gaps: list[str] = []
        self._most_folders = most_folders
        self._visited: set[str] = set()

    def add_tree(self, root: Path) -> None:
        """Searches a folder and all the folders in it."""
        real_root = Path(os.path.realpath(root))
        pending: list[tuple[Path, Sequence[_Rules]]] = [(root, _rules_above(real_root))]
        count = 0
        while pending:
            folder, rules = pending.pop()
            real = os.path.realpath(folder)
            if real in self._visited or Path(real) in real_root.parents:  # a link may lead back, or upwards
                continue
            if count == self._most_folders:
                self.gaps.append(f"the search for files in {root} stopped after {count:,} folders")
                return
            count += 1
            self._visited.add(real)
            pending += reversed(self._read(folder, rules))

    def add_folder(self, folder: Path) -> None:
        """Searches a folder, if there is one, without the folders in it."""
        real = os.path.realpath(folder)
        if real not in self._visited and os.path.isdir(real):
            self._read(folder, _rules_above(Path(real)))

    def _read(self, folder: Path, rules: Sequence[_Rules]) -> list[tuple[Path, Sequence[_Rules]]]:
        """Takes in a folder's files, and gives its folders with the rules that hold in each."""
        try:
            with os.scandir(folder) as listing:
                entries = {entry.name: entry for entry in listing}
        except OSError as error:
            self.gaps.append(f"cannot read the folder {display_name(folder)}: {os.strerror(error.errno or 0).lower()}")
            return []
        if ".git" in entries:
            rules = _repository_rules(folder)
        if ".gitignore" in entries:
            rules = [*rules, _read_rules(folder / ".gitignore")]
        folders: list[tuple[Path, Sequence[_Rules]]] = []
        for name in sorted(entries):
            path = folder / name
            if _is_folder(entries[name]):
                if not _is_skipped(path) and not _is_ignored(name + "/", rules):
                    folders.append((path, [each.inside(name) for each in rules]))
            elif language_of(path) and _is_source(entries[name]) and not _is_ignored(name, rules):
                self.files.append(path)
        return folders


def files_under(root: Path) -> list[Path]:
    """The files under a folder whose language is known."""
    search = Search()
    search.add_tree(root)
    return search.files


def _is_folder(entry: os.DirEntry[str]) -> bool:
    return os.path.isdir(entry) if entry.is_symlink() else entry.is_dir()  # `is_dir` raises on a loop of links


def _is_skipped(folder: Path) -> bool:
    return folder.name.startswith(".") or folder.name in _SKIPPED_FOLDERS or os.path.exists(folder / "pyvenv.cfg")


def _is_source(entry: os.DirEntry[str]) -> bool:
    """A broken link counts, so that it is reported. A pipe does not, since reading it would never end."""
    return not entry.name.startswith(_NOT_SOURCES) and (os.path.isfile(entry) or not os.path.exists(entry))


# We read git's rules ourselves, because a repository's own config can make the git command run any program.


@dataclass(frozen=True)
class _Rules:
    """The patterns of one ignore file. `prefix` leads from the folder that they count from to the one in hand."""

    patterns: GitIgnoreSpec
    prefix: str = ""

    def inside(self, name: str) -> _Rules:
        return _Rules(self.patterns, f"{self.prefix}{name}/")


def _is_ignored(name: str, rules: Sequence[_Rules]) -> bool:
    """The innermost ignore file that speaks of the name decides. A folder's name ends in a slash."""
    for each in reversed(rules):
        verdict = each.patterns.check_file(each.prefix + name).include
        if verdict is not None:
            return verdict
    return False


def _rules_above(folder: Path) -> list[_Rules]:
    """The rules that a folder inherits in its repository. It has none if they ignore it, since it was asked for."""
    top = next((above for above in folder.parents if os.path.exists(above / ".git")), None)
    if top is None:
        return []
    rules, current = _repository_rules(top), top
    for name in folder.relative_to(top).parts:
        rules.append(_read_rules(current / ".gitignore"))
        if _is_ignored(name + "/", rules):
            return []
        rules, current = [each.inside(name) for each in rules], current / name
    return rules


def _repository_rules(top: Path) -> list[_Rules]:
    """The rules that are in no .gitignore: the user's own, and those of this clone."""
    configs = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    return [_read_rules(Path(configs, "git", "ignore")), _read_rules(top / ".git" / "info" / "exclude")]


def _read_rules(path: Path) -> _Rules:
    """As for git, a file that cannot be read has no patterns, and a malformed pattern matches nothing."""
    lines = []
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            lines = path.read_text(encoding="utf-8-sig", errors="surrogateescape").splitlines()
    return _Rules(GitIgnoreSpec.from_lines(filter(_is_pattern, lines)))


def _is_pattern(line: str) -> bool:
    try:
        GitIgnoreSpec.from_lines([line])
    except (ValueError, re.error):
        return False
    return True
