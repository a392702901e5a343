"""Child processes: `check` follows them, and says so where it cannot."""

import os
import subprocess
import sys

import pytest

from semdbg_pyheap.probe.recording.launches import runs_users_python
from tests.support.commands import SEMDBG, semdbg
from tests.support.processes import all_ending, descendants, on_linux
from tests.support.programs import line_of
from tests.support.pythons import pythons

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="they fork")
APP = """import concurrent.futures as futures, multiprocessing, os, subprocess, sys

class Job:
    def __init__(self, cost):
        self.cost = cost

def work(job):
    job.cost -= 2
    return job.cost

def pool(method, costs):
    with multiprocessing.get_context(method).Pool(2) as workers:
        return workers.map(work, [Job(cost) for cost in costs])

def executor(method, costs):
    with futures.ProcessPoolExecutor(1, multiprocessing.get_context(method)) as workers:
        return list(workers.map(work, [Job(cost) for cost in costs]))

def unjoined(method, costs):
    multiprocessing.get_context(method).Process(target=work, args=(Job(costs[-1]),)).start()

def fork(method, costs):
    if not (pid := os.fork()):
        work(Job(costs[-1]))
        os._exit(7) if method == "exit" else sys.exit(8)
    return os.WEXITSTATUS(os.waitpid(pid, 0)[1])

def wait(ready):
    ready.set()
    multiprocessing.Event().wait()

def killed(method, costs):
    context = multiprocessing.get_context(method)
    child = context.Process(target=wait, args=(ready := context.Event(),))
    child.start()
    ready.wait()
    child.terminate()

def commands(method, costs):
    subprocess.run(["true"], preexec_fn=os.getpid)
    subprocess.run([sys.executable, "-S", "-c", "pass"])
    for _ in range(2):
        subprocess.run([sys.executable, "-S", __file__, "0"])

if __name__ == "__main__":
    kept = Job(int(os.environ.get("KEPT", 0)))
    for name, method in (each.split(":") for each in sys.argv[2:]):
        print(globals()[name](method, [5, int(sys.argv[1])]), flush=True)
"""
NEVER = ["--never", "owl: Job and cost some integer[< 0]"]


@pytest.fixture
def run(tmp_path):
    (tmp_path / "app.py").write_text(APP)
    return lambda command, *arguments, **others: semdbg(command, "app.py", *arguments, cwd=tmp_path, **others)


@pytest.mark.parametrize(
    ("way", "options", "process"),
    [
        ("pool:fork", ["--at", "always"], "ForkPoolWorker-"),
        ("pool:spawn", ["--python", pythons()[0].path], "SpawnPoolWorker-"),
        ("executor:forkserver", ["--python", pythons()[-1].path], "ForkServerProcess-1 (pid "),
        ("unjoined:spawn", ["--at", f"app.py:{line_of(APP, 'return job.cost')}"], "SpawnProcess-1 (pid "),
        ("fork:exit", [], "pid "),
    ],
)
def test_a_violation_in_a_child_is_blamed(run, way, options, process):
    done = run("check", *NEVER, *options, "--format", "json", "--", 1, way)
    (violation,) = done.json["violations"]
    assert (done.status, violation["since"]["line"], done.json["warnings"]) == (1, line_of(APP, "-= 2"), [])
    assert violation["process"].startswith(process)


def test_a_correct_program_behaves_as_without_semdbg(run):
    done = run("check", *NEVER, "--", 2, "pool:fork", "pool:spawn", "executor:fork", "fork:exit", "fork:end")
    assert (done.status, done.out, done.err) == (0, "conforms\n", "[3, 0]\n" * 3 + "7\n8\n")


def test_what_children_inherit_is_reported_once_with_the_parents_blame(run):
    (violation,) = run("check", *NEVER, "--format", "json", "--", 2, "pool:fork", env={"KEPT": "-1"}).json["violations"]
    assert violation["since"]["line"] == line_of(APP, "self.cost = cost") and "process" not in violation


def test_a_check_does_not_pass_on_children_that_it_has_not_watched(run):
    done = run("check", *NEVER, "--", 2, "commands:", "killed:fork")
    assert done.status == 2 and done.err.count("2 child processes were not watched") == 1
    assert "1 child process was killed in the middle of a task" in done.err
    assert run("check", *NEVER, "--lenient", "--", 2, "commands:").status == 0


def test_a_query_says_that_it_has_not_watched_them(run):
    done = run("query", "owl: Job", "--format", "json", "--", 1, "pool:fork", "fork:end")
    assert done.json["warnings"] == ["3 child processes were not watched, as only `check` follows children"]
    assert done.err.startswith("[3, -1]\n8\n")


@on_linux
@pytest.mark.parametrize("command", [["query", "1"], ["check", "--never", "True"]])
def test_children_end_with_a_program_that_is_cut_short(tmp_path, command):
    (tmp_path / "app.py").write_text(
        "import concurrent.futures as f, multiprocessing as m, sys\n"
        "pool = f.ProcessPoolExecutor(1, m.get_context('fork'))\n"
        "print(pool.submit(abs, 1).result(), file=sys.stderr)\ninput()\nbreakpoint()\n"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    arguments = [*SEMDBG, command[0], "app.py", *command[1:], "--at", "breakpoint"]
    with subprocess.Popen(arguments, cwd=tmp_path, **pipes) as process:
        assert process.stderr.readline() == b"1\n"
        with all_ending(descendants(process.pid)) as count:
            process.communicate(b"\n", timeout=20)
    assert count >= 2


def test_which_commands_run_the_users_python(tmp_path):
    for name, text in {"tool.py": "#!/usr/bin/env python3\n", "tool.sh": "#!/bin/sh\n"}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    python = sys.executable
    users = [[python, "-X", "dev", "tool.py"], ["python3", "-m", "tool"], [python, "-c", "import tool"], ["./tool.py"]]
    users += ["cd . && python tool.py | sort", ["sh", "-c", "python tool.py"], ["uv", "run", "pytest"]]
    others = [[python, "-m", "pip"], [python, "-V"], [python, "-c", "import os"], ["./tool.sh"], ["cat", "tool.py"]]
    others += [["grep", "python", "tool.py"], "ls -l", None]
    assert [command for command in users + others if runs_users_python(command, tmp_path)] == users
