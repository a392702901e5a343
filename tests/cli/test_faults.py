"""What is left, and what is said, when something outside goes wrong."""

import json
import os
import signal
import subprocess

import pytest

from semdbg_dap.transport import Transport
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.files import write_whole
from tests.support.commands import SEMDBG, semdbg
from tests.support.processes import all_ending, descendants, on_linux
from tests.support.programs import SAMPLES

PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
ENDLESS = 'held = [0]\nprint("started", flush=True)\nwhile True:\n    held[0] += 1\n'


@on_linux
@pytest.mark.parametrize("victim", ["semdbg", "program"])
def test_one_of_the_two_processes_of_a_python_run_is_killed(tmp_path, victim):
    (tmp_path / "p.py").write_text(ENDLESS)
    with subprocess.Popen([*SEMDBG, "run", tmp_path / "p.py"], **PIPES) as process:
        assert process.stdout.readline() == b"started\n"
        (program,) = descendants(process.pid)
        with all_ending([program]):
            os.kill(program if victim == "program" else process.pid, signal.SIGKILL)
        if victim == "program":
            assert (b"has ended by signal 9" in process.stderr.read(), process.wait()) == (True, 3)


@on_linux
def test_a_dump_that_does_not_fit_leaves_the_old_file(tmp_path):
    import resource

    (old := tmp_path / "state.ttl").write_text("old")
    command = [*SEMDBG, "dump", SAMPLES / "list" / "list.smol", "--output", old]
    full = subprocess.run(
        command,
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)),
        env={**os.environ, "XDG_CACHE_HOME": os.devnull, "PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (full.returncode, b"cannot write" in full.stderr) == (2, True)
    assert ([path.name for path in tmp_path.iterdir()], old.read_text()) == (["state.ttl"], "old")
    assert (semdbg(*command[3:]).status, "prog:Link" in old.read_text()) == (0, True)


@on_linux
def test_a_full_disk_behind_standard_output():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*SEMDBG, "dump", SAMPLES / "list" / "list.smol"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        2,
        b"semdbg: error: cannot write the output: no space left on device",
    )


def test_bad_messages_do_not_end_the_language_server_but_a_closed_pipe_does(tmp_path):
    with subprocess.Popen([*SEMDBG, "lsp"], cwd=tmp_path, **PIPES) as process:
        transport = Transport(process.stdout, process.stdin)

        def send(body):
            process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
            process.stdin.flush()

        def ask(number, method, params):
            send(json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params}).encode())
            return next(reply for reply in iter(transport.receive, None) if reply.get("id") == number)

        assert "result" in ask(1, "initialize", {"capabilities": {}, "rootUri": tmp_path.as_uri()})
        for body in (b"{oops", b"[]", b"7", b'{"id": 5}', b"\xff\xfe", b"[" * 100_000):
            send(body)
        assert ask(2, "teleport", {})["error"]["code"] == -32601
        assert ask(3, "textDocument/hover", {"textDocument": 1})["error"]["code"] == -32602
        assert ask(4, "workspace/symbol", {"query": ""})["result"] == []
        process.stdin.close()
        process.wait(timeout=60)
        assert process.stderr.read() == b""


@pytest.mark.parametrize(("last", "status"), [("shutdown", 0), ("workspace/symbol", 1)])
def test_the_language_server_exits_as_lsp_says_and_refuses_without_a_traceback(tmp_path, last, status):
    (program := tmp_path / "p.smol").write_text("class A(f) end main end")
    at = {"textDocument": {"uri": program.as_uri()}, "position": {"line": 0, "character": 6}}
    requests = {
        "initialize": {"capabilities": {}, "rootUri": tmp_path.as_uri()},
        "textDocument/rename": {**at, "newName": "no name"},
        last: {"query": ""} if status else None,
        "exit": None,
    }
    with subprocess.Popen([*SEMDBG, "lsp"], cwd=tmp_path, **PIPES) as process:
        replies = iter(Transport(process.stdout, process.stdin).receive, None)
        for number, (method, params) in enumerate(requests.items()):
            message = {"jsonrpc": "2.0", "method": method, "params": params}
            body = json.dumps(message if method == "exit" else {**message, "id": number}).encode()
            process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
            process.stdin.flush()
            if method != "exit":
                reply = next(reply for reply in replies if reply.get("id") == number)
                assert ("error" in reply) == ("rename" in method)
        assert process.wait(timeout=60) == status
        assert process.stderr.read() == b""


def test_doctor_version_and_completion():
    doctor = semdbg("doctor")
    assert (doctor.status, "✓ a first query is answered" in doctor.out) == (0, True)
    assert "(the extra dl) needs: Java on the path" in semdbg("doctor", env={"PATH": ""}).out
    assert doctor.out.startswith(semdbg("--version").out.strip())
    assert "_SEMDBG_COMPLETE=zsh_complete" in semdbg("completion", "zsh").out
    typed = {"_SEMDBG_COMPLETE": "bash_complete", "COMP_WORDS": "semdbg check p.smol --nev", "COMP_CWORD": "3"}
    assert semdbg(env=typed).out == "plain,--never\n"


@on_linux
@pytest.mark.parametrize(("no_color", "is_coloured"), [("", True), ("1", False)])
def test_colour_on_a_terminal(no_color, is_coloured):
    ours, theirs = os.openpty()
    command = [*SEMDBG, "check", SAMPLES / "list" / "list.smol"]
    subprocess.run(command, stdout=theirs, env={**os.environ, "NO_COLOR": no_color, "TERM": "xterm"}, check=True)
    shown = os.read(ours, 9999)
    assert (b"conforms" in shown, b"\x1b[" in shown) == (True, is_coloured)
    for end in (ours, theirs):
        os.close(end)


@on_linux
def test_an_output_follows_links_keeps_modes_and_replaces_no_pipe(tmp_path):
    (real := tmp_path / "real.nt").touch(0o600)
    (link := tmp_path / "link.nt").symlink_to(real)
    assert semdbg("dump", SAMPLES / "list" / "list.smol", "--output", link).status == 0
    assert (link.is_symlink(), real.stat().st_mode & 0o777, real.read_text()[0]) == (True, 0o600, "<")
    os.mkfifo(pipe := tmp_path / "pipe")
    reading = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_whole(pipe, ["text"])
    assert (os.read(reading, 9), pipe.is_fifo()) == (b"text", True)
    os.close(reading)
    with pytest.raises(InputError, match="is a directory"):
        write_whole(tmp_path, ["text"])
