"""Each program says in its comments what it prints, and what it is warned of."""

import re
from pathlib import Path

import pytest

from tests.support.programs import Opened


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("programs").glob("*.smol")), ids=lambda path: path.stem
)
def test_program(path):
    text = path.read_text(encoding="utf-8")
    opened = Opened(path)
    opened.control.honours_text = False
    opened.run()
    assert opened.runtime.failure is None
    assert "".join(opened.printed).splitlines() == re.findall(r"// prints: (.*)", text)
    assert [warning.message for warning in opened.warnings] == re.findall(r"// warns: (.*)", text)
