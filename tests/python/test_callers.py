"""The task and the caller that a report names."""

from contextlib import closing

from tests.support.commands import semdbg
from tests.support.programs import Opened

TASKS = """import asyncio
class Box: pass
box = Box()
def helper(): return 1
async def child():
    await asyncio.sleep(0)
    sorted([1], key=lambda each: helper())
    box.child = 1
async def parent():
    await asyncio.create_task(child(), name="child")
    helper()
    box.parent = 1
async def quick(): pass
def main():
    asyncio.run(parent())
    box.main = 1
main()
asyncio.run(quick())
box.top = 1
"""
EARLY_THREAD = """import threading
class Box: pass
box = Box()
def run():
    thread = threading.Thread(target=lambda: None)
    thread.start()
    thread.join()
    box.late = 1
run()
"""
GATHERED = """import asyncio, unittest
class Box:
    async def put(self, n):
        await asyncio.sleep(0)
        self.n = n
class Case(unittest.IsolatedAsyncioTestCase):
    async def test_gathered(self):
        box = Box()
        await asyncio.gather(box.put(-1))
"""


def test_a_write_is_in_a_task_only_while_that_runs(tmp_path):
    (tmp_path / "app.py").write_text(TASKS)
    opened = Opened(tmp_path / "app.py")
    with closing(opened.runtime):
        opened.run()
        names = ("child", "parent", "main", "top")
        tasks = [opened.session.who(f"box.{name}").partition(", in task ")[2].split("\n")[0] for name in names]
    assert tasks == ["child", "Task-1", "", ""]


def test_a_task_of_a_test_is_not_said_to_be_called_by_the_runner(tmp_path):
    (tmp_path / "test_box.py").write_text(GATHERED)
    done = semdbg("check", "-m", "unittest", "--never", "owl: n value -1", cwd=tmp_path)
    assert "the call: Box.put(" in done.out and ") at test_box.py:3\n" in done.out
    assert [line for line in done.out.splitlines() if "__main__.py" in line and "called from" not in line] == []


def test_the_main_thread_keeps_its_stack_when_another_has_run_early(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "app.py").write_text(EARLY_THREAD)
    opened = Opened(tmp_path / "app.py")
    with closing(opened.runtime):
        assert opened.run().session.who("box.late").endswith("in run (app.py:8)\n  called from <module> (app.py:9)")
