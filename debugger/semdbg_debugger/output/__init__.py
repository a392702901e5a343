"""The output formats: functions that turn an answer, a report or a state into text, and print nothing themselves.

To add a format, write its function in a module here. Then add its name to the command's `--format` in
`semdbg/cli/main.py`, and call the function where that command chooses among its formats:

- `query` prints an `Answer`, in `_print_answer` of `semdbg/cli/jobs.py`;
- `check` prints a `Report`, in `_print_report` of `semdbg/cli/checking.py`;
- `dump` prints a state, in `dump_state` of `semdbg/dumps.py`. RDF syntaxes are in `semdbg_knowledge/rdf/writing.py`.

Each of these ends in a catch-all branch, so a name without a branch of its own silently prints another format.
List the new format in `docs/cli.md`.
"""
