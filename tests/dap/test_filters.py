"""The exception filters that the editor is offered."""

import pytest

from tests.support.dap import Editor

COMMON = ["shapes", "shapes-on-return", "end"]


def names(capabilities):
    return [item["filter"] for item in capabilities["exceptionBreakpointFilters"]]


@pytest.mark.parametrize(
    ("language", "offered"),
    [("smol", COMMON), ("python", [*COMMON, "uncaught", "raised", "failed-test", "userUnhandled"])],
)
def test_a_language_has_only_its_own_filters(language, offered):
    editor = Editor("--language", language)
    assert names(editor.request("initialize", adapterID="semdbg")) == offered
    editor.close()


def test_without_a_language_the_launch_narrows_the_filters(editor, write):
    editor.launch(write("main skip; end"), filters=["uncaught", "failed-test"])
    assert names(editor.capabilities) == [*COMMON, "uncaught", "raised", "failed-test"]
    assert names(editor.event("capabilities")["capabilities"]) == COMMON
    assert editor.stop() == "terminated"
