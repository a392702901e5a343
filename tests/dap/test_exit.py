"""How the adapter ends when SIGINT comes."""

import signal
import sys

import pytest

from tests.support.dap import PATIENCE, Editor

# A background job inherits SIGINT ignored.
HEARING = """
import signal, semdbg.cli.main
signal.signal(signal.SIGINT, signal.default_int_handler)
semdbg.cli.main.main()
"""


@pytest.fixture
def editor(write):
    opened = Editor(adapter=(sys.executable, "-c", HEARING, "dap"))
    opened.launch(write("main\n  print(1);\nend\n"), lines=[2])
    opened.stop()
    yield opened
    opened.process.kill()


@pytest.mark.parametrize("ending", ["the program ends", "the editor disconnects", "the editor just goes"])
def test_sigint_after_the_end_of_input_is_no_failure(editor, ending):
    """This is how nvim-dap ends every session."""
    if ending == "the program ends":
        editor.request("continue", threadId=1)
        editor.event("terminated")
    elif ending == "the editor disconnects":
        editor.request("disconnect")
    editor.process.stdin.close()
    editor.process.send_signal(signal.SIGINT)
    editor.close()


def test_sigint_interrupts_a_session_that_is_going_on(editor):
    editor.process.send_signal(signal.SIGINT)
    assert editor.process.wait(PATIENCE) == 130
