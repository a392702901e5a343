"""Folders as the language server sees them."""

from semdbg_lsp.workspace import Workspace


def workspace_of(folder, files, usages):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return Workspace([folder], usages)
