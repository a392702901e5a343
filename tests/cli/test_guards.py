"""What guards a command: another user's config file is not used, and the time limit covers loading."""

import os
import sys

import pytest

from semdbg.cli.lint import run_lint
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import settings_for
from semdbg_knowledge.source.errors import LimitError
from tests.support.commands import semdbg


@pytest.mark.skipif(os.name == "nt", reason="it changes the owner")
@pytest.mark.parametrize(("name", "table"), [("semdbg.toml", ""), ("pyproject.toml", "[tool.semdbg]\n")])
def test_another_users_config_is_passed_over(tmp_path, monkeypatch, capsys, name, table):
    config, program, warnings = tmp_path / name, tmp_path / "below" / "p.py", []
    config.write_text(f'{table}python = "./planted"\n')
    assert settings_for(program, {}).python == str(tmp_path / "planted")
    if os.getuid() == 0:
        os.chown(config, 4321, -1)
    else:
        monkeypatch.setattr(os, "getuid", lambda: os.geteuid() + 1)
    assert settings_for(program, {}, warn=warnings.append).python is None
    assert [f"{config} belongs to another user" in each.message for each in warnings] == [True]
    (tmp_path / "p.smol").write_text("main skip; end")
    assert run_lint([tmp_path / "p.smol"], strict=True) == 1 and "another user" in capsys.readouterr().out


def test_work_that_never_checks_the_budget_is_interrupted():
    with pytest.raises(LimitError, match="timed out"), Budget().enforced(0.01):
        for _ in range(sys.maxsize):
            pass


def test_the_time_limit_covers_loading(tmp_path):
    (tmp_path / "p.smol").write_text("main skip; end")
    (tmp_path / "o.ttl").write_text("".join(f":C{n} rdfs:subClassOf :C{n + 1} .\n" for n in range(100_000)))
    done = semdbg("query", "p.smol", "-o", "o.ttl", "1", "--timeout", "0.01", cwd=tmp_path)
    assert (done.status, "timed out" in done.err, done.out) == (4, True, "")
