"""`--log`, and what the command line and the REPL say of an internal fault."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from semdbg.cli.main import app
from semdbg.repl.prompt import ShellCompleter
from semdbg.repl.shell import Shell
from semdbg.targets import Target
from semdbg.terminal import Terminal
from semdbg_debugger.log_file import without_credentials
from semdbg_debugger.session import Session
from semdbg_knowledge.config.budget import Budget
from tests.support.commands import SEMDBG, semdbg
from tests.support.faults import CAUSE, faulty_semdbg, has_traceback
from tests.support.processes import on_linux
from tests.support.programs import SAMPLES

LIST = SAMPLES / "list" / "list.smol"
ADVICE = "to get the traceback, run again with --log FILE"


def run(command, *arguments, **keywords):
    return subprocess.run([*command, *map(str, arguments)], capture_output=True, encoding="utf-8", **keywords)


def test_every_command_takes_a_log():
    assert [name for name, command in app.commands.items() if ["--log"] not in (p.opts for p in command.params)] == []


@pytest.mark.parametrize(
    ("arguments", "phases"),
    [
        (["query", LIST, "ASK {}"], ["opening .*list.smol", "running the program", "answering the watch", "printing"]),
        (["check", LIST], ["loading the ontologies and shapes", "running and checking", "printing"]),
        (["dump", LIST], ["gathering the state", "writing the state"]),
        (["lint", LIST], ["checking .*list.smol"]),
        (["repl", LIST], ["`step 2`"]),
    ],
    ids=lambda value: str(value[0]),
)
def test_the_phases_are_timed_and_the_output_stays_the_same(tmp_path, arguments, phases):
    plain = semdbg(*arguments, cwd=tmp_path, stdin="step 2\n")
    assert list(tmp_path.iterdir()) == []
    assert semdbg(*arguments, "--log", "a.log", cwd=tmp_path, stdin="step 2\n") == plain
    log = (tmp_path / "a.log").read_text()
    for phase in [*phases, f"the command {arguments[0]}"]:
        assert re.search(rf"(?m): {phase} took \d+\.\d ms$", log), log
    assert log.endswith("exit status 0\n")


def test_without_a_log_the_start_does_not_import_logging():
    imported = run([sys.executable, "-X", "importtime", "-m", "semdbg"], "--help").stderr
    assert "semdbg_debugger.log\n" in imported and " logging\n" not in imported


@on_linux
def test_a_log_is_private_and_is_appended_to(tmp_path):
    for _ in range(2):
        semdbg("completion", "zsh", "--log", tmp_path / "a.log")
    assert (tmp_path / "a.log").read_text().count("exit status 0") == 2
    assert (tmp_path / "a.log").stat().st_mode & 0o777 == 0o600


@on_linux
@pytest.mark.parametrize("command", [["run", LIST], ["dap"], ["lsp"]], ids=lambda command: command[0])
@pytest.mark.parametrize(
    ("name", "reason"),
    [("nowhere/a.log", "no such file or directory"), (".", "is a directory"), ("/dev/full", "no space left on device")],
)
def test_a_log_that_cannot_be_written_is_an_error(tmp_path, command, name, reason):
    done = semdbg(*command, "--log", name, cwd=tmp_path)
    expected = f"semdbg: error: cannot write the log {(tmp_path / name).resolve()}: {reason}\n"
    assert (done.status, done.out, done.err) == (2, "", expected)


@on_linux
def test_a_disk_that_fills_up_ends_the_log_but_not_the_command(tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))

    env = {**os.environ, "XDG_CACHE_HOME": os.devnull, "PYTHONDONTWRITEBYTECODE": "1"}
    done = run(SEMDBG, "check", LIST, "--log", tmp_path / "a.log", preexec_fn=limit, env=env)
    assert (done.returncode, done.stdout.startswith("conforms")) == (0, True)
    assert done.stderr.count("a.log ends here: file too large") == 1 and "Traceback" not in done.stderr


def test_a_file_that_is_no_log_is_left_alone(tmp_path):
    program = shutil.copy(LIST, tmp_path / "p.smol")
    done = semdbg("repl", "--log", program)
    assert (done.status, "is not a log of semdbg's" in done.err, program.read_text()) == (2, True, LIST.read_text())


@pytest.mark.parametrize(("config", "table"), [("semdbg.toml", ""), ("pyproject.toml", "[tool.semdbg]\n")])
def test_a_config_file_cannot_name_the_log(tmp_path, config, table):
    shutil.copy(LIST, tmp_path / "p.smol")
    (tmp_path / config).write_text(f'{table}log = "a.log"\n')
    done = semdbg("run", "p.smol", cwd=tmp_path)
    assert (done.status, f"{config}:" in done.err, (tmp_path / "a.log").exists()) == (2, True, False)


def test_credentials_stay_out_of_the_log(tmp_path):
    address = "http://ada:hunter2@127.0.0.1/store?access_token=hunter3"
    done = semdbg("dump", LIST, "--to", address, "--log", tmp_path / "a.log", env={"SEMDBG_TOKEN": "hunter4"})
    log = (tmp_path / "a.log").read_text()
    assert (done.status, "hunter" in log, "http://***@127.0.0.1/store" in log) == (2, False, True)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("<https://ada:p@ss@example.org/a>", "<https://***@example.org/a>"),
        (
            "https://ada:a/b@example.org/ and ftp://tok@example.org",
            "https://***@example.org/ and ftp://***@example.org",
        ),
        ("https://example.org/?graph=g&api_key=k1&x=2", "https://example.org/?graph=g&api_key=***&x=2"),
        ("https://example.org:80/@ada FILTER(?key=3) ada@example.org", None),
    ],
)
def test_what_counts_as_a_credential(text, shown):
    assert without_credentials(text) == (shown or text)


def test_a_fault_in_a_command_is_one_line_and_its_traceback_is_in_the_log(tmp_path):
    faulty, log = faulty_semdbg("semdbg.cli.jobs:Job.go_to"), tmp_path / "a.log"
    done = run(faulty, "query", LIST, "ASK {}")
    assert (done.returncode, done.stderr) == (70, f"semdbg: internal error: {CAUSE}; {ADVICE}\n")
    done = run(faulty, "query", LIST, "ASK {}", "--log", log)
    assert (done.returncode, done.stderr) == (70, f"semdbg: internal error: {CAUSE}; the traceback is in {log}\n")
    assert has_traceback(log.read_text())


def test_a_fault_on_another_thread_is_one_line_too(tmp_path):
    command = [*faulty_semdbg("semdbg_dap.scheduler:Scheduler._listen"), "dap", "--log", tmp_path / "a.log"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        said = process.stderr.readline()
        process.kill()
    assert said.startswith(f"semdbg: internal error: {CAUSE}; ") and has_traceback((tmp_path / "a.log").read_text())


def test_the_repl_goes_on_after_a_fault(tmp_path):
    faulty = faulty_semdbg("semdbg_debugger.session:Session.blame")
    done = run(faulty, "repl", LIST, "--log", tmp_path / "a.log", input="blame\n6 * 7\n")
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (70, "42\n", False)
    assert f"semdbg: internal error: {CAUSE}; the traceback is in " in done.stderr
    assert has_traceback((tmp_path / "a.log").read_text())


def test_a_fault_in_completion_is_one_line(monkeypatch, capsys):
    shell = Shell({}, Terminal(), Budget())
    shell.load(Target(LIST))
    monkeypatch.setattr(Session, "complete", lambda *arguments: 1 / 0)
    assert list(ShellCompleter(shell).get_completions(Document("owl: L"), CompleteEvent())) == []
    assert capsys.readouterr().err == f"\nsemdbg: internal error: ZeroDivisionError: division by zero; {ADVICE}\n"
