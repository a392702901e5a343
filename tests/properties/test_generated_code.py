"""The generated code against the interpreter, which defines the meaning."""

from random import Random

import pytest

from semdbg_smol.machine.codegen import Translation
from tests.support import generators as generate

ATOMS = ["0", "1", "7", "2.5", '"a"', '"b"', "True", "False", "null", "o", "o.f", "late", "-3", "99999999999999999999"]
SIGNS = ["+", "-", "*", "/", "%", "=", "<>", "<", "<=", ">", ">=", "&", "|"]


def expression(random, depth):
    if not depth or random.random() < 0.3:
        return random.choice(ATOMS[:3] if random.random() < 0.5 else ATOMS)
    if random.random() < 0.15:
        return f"({random.choice('-!')}{expression(random, depth - 1)})"
    return f"({expression(random, depth - 1)} {random.choice(SIGNS)} {expression(random, depth - 1)})"


def outcome(program, text):
    opened = program(text).run()
    return opened.dump(), opened.runtime.step, str(opened.runtime.failure)


@pytest.mark.parametrize("seed", range(10))
def test_both_give_the_same_state_or_error(program, monkeypatch, seed):
    random = Random(seed)
    head = "class O(f) end main o := new O(4); if False then late := 1; end"
    texts = [f"{head} x := {expression(random, 2)}; o.f := {expression(random, 2)}; end" for _ in range(25)]
    texts += [f"{head} if {expression(random, 2)} then x := 1; end end" for _ in range(10)]
    texts.append(generate.program_text(random))
    fast = [outcome(program, text) for text in texts]
    monkeypatch.setattr(Translation, "_statement", lambda self: [])
    assert [outcome(program, text) for text in texts] == fast
    assert 0 < sum(failure == "None" for _, _, failure in fast) < len(texts)


@pytest.mark.parametrize("seed", range(10))
def test_a_run_without_history_passes_the_same_states(program, seed):
    random = Random(seed)
    text = generate.program_text(random).replace("main\n", "main\nz := 1.5 + 1;\n")
    recorded, bare = program(text), program(text, max_history=0)
    while not recorded.runtime.finished:
        steps = random.randrange(1, 30)
        both = [
            (opened.control.resume(steps), opened.dump(), opened.ask("owl: left some Cell"))
            for opened in (recorded, bare)
        ]
        assert both[0] == both[1]
