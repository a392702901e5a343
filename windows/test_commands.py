"""The command line, on each runtime."""

import subprocess
import sys

import pytest

TOWNS = 'class Town(name) end\nmain\n    town := new Town("Łódź é");\n    print(town.name);\nend\n'
NAMES = "SELECT ?name { ?town :name ?name }"
NEGATIVE = "owl: balance some integer[< 0]"
TIMEOUT = "20"  # seconds, which must cover a slow start under Wine
BANK = """\
class Account:
    def __init__(self):
        self.balance = 5

def spend():
    account = Account()
    account.balance -= 9
    return account
"""


def test_smol_with_blame(semdbg):
    found = semdbg("check", r"tree\faulty_tree.smol", "--at", "on-return")
    assert found.status == 1, found.err
    assert r"tree\faulty_tree.smol:" in found.out and "this.childM := null;" in found.out


def test_python_with_blame(semdbg):
    found = semdbg("check", r"lru\lru.py")
    assert found.status == 1, found.err
    assert r"lru\lru.py:31:13: violation" in found.out and "Link#5 → None" in found.out and "suspects" in found.out


def test_the_concept_language(semdbg):
    found = semdbg("query", r"profit\profit.oop", "ASK { ?month a :loss }")
    assert (found.status, found.out.strip()) == (0, "true"), found.err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([r"port\port.hoot"], "Ship"),
        ([r"harbour\harbour.ldm"], "ferry"),
        ([r"rivers\drain.oml", "--on", r"rivers\rivers.iso"], "Rhine"),
    ],
)
def test_the_other_notations(semdbg, arguments, expected):
    found = semdbg("run", *arguments)
    assert found.status == 0 and expected in found.out, found


def test_output_is_utf8_and_csv_has_no_blank_rows(semdbg, write):
    found = semdbg("query", write("my towns.smol", TOWNS), NAMES, "--format", "csv")
    assert found.out == "name\r\nŁódź é\r\n"


def test_a_dump_replaces_a_file_and_is_read_with_an_imported_ontology(semdbg, write):
    dump = write("état 1.ttl", "old")
    assert semdbg("dump", write("towns.smol", TOWNS), "--output", dump).status == 0
    imported = write("lieux à voir.ttl", "prog:Town rdfs:subClassOf domain:Place .")
    importer = write("importer.ttl", f"[] owl:imports <{imported.as_uri()}> .")
    found = semdbg("query", dump, "-o", importer, 'ASK { ?town a domain:Place ; prog:name "Łódź é" }')
    assert found.out.strip() == "true", found


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_the_repl_reads_a_pipe(semdbg, write, encoding):
    program = write("towns.smol", TOWNS.replace("Łódź ", ""))
    found = semdbg("repl", program, "--at", "end", stdin='ASK { ?town :name "é" }\r\n'.encode(encoding))
    assert found.out.split()[-1] == "true", found


def test_a_line_is_named_with_a_drive_letter_in_the_other_case(semdbg, write):
    program, module = write("app.py", "import bank\nbank.spend()\n"), write("bank.py", BANK)
    found = semdbg("query", str(program).lower(), "--at", f"{module}:8", NEGATIVE)
    assert found.status == 0 and "{balance: -4}" in found.out, found


def test_a_query_times_out_and_the_next_is_answered(semdbg):
    patterns = " ".join(f"?s{number} ?p{number} ?o{number} ." for number in range(7))
    queries = f"SELECT (COUNT(*) AS ?count) {{ {patterns} }}\nASK {{ ?node ?field 49 }}\n"
    found = semdbg("repl", r"tree\tree.smol", "--at", "end", "--timeout", TIMEOUT, stdin=queries.encode())
    assert found.status == 4 and "--timeout" in found.err and found.out.split()[-1] == "true", found


def test_a_python_program_that_waits_is_ended_in_time(semdbg, write):
    """If the program lived on, it would hold our pipes open."""
    program = write("waits.py", "import time\nprint('waiting', flush=True)\ntime.sleep(600)\n")
    found = semdbg("run", program, "--timeout", TIMEOUT)
    assert (found.status, found.out.strip()) == (4, "waiting"), found


def test_a_child_process_is_checked(semdbg, write):
    main = """
if __name__ == "__main__":
    import multiprocessing
    child = multiprocessing.Process(target=spend)
    child.start()
    child.join()
"""
    found = semdbg("check", write("bank.py", BANK + main), "--never", NEGATIVE)
    assert found.status == 1 and "account.balance -= 9" in found.out, found


def test_pytest_is_checked_with_shapes_named_by_a_windows_path(folder, write):
    write("test_bank.py", BANK + "def test_spend():\n    account = spend()\n\ndef test_open():\n    kept = Account()\n")
    write(r"lru\bank.ttl", ":S sh:targetClass :Account ; sh:property [ sh:path :balance ; sh:minInclusive 0 ] .")
    command = [sys.executable, "-m", "pytest", "test_bank.py", r"--semdbg-flags=--shapes lru\bank.ttl"]
    done = subprocess.run(command, cwd=folder, input="", capture_output=True, errors="replace", timeout=120)
    assert "1 failed, 1 passed" in done.stdout and "account.balance -= 9" in done.stdout, done


def test_deep_nesting_does_not_overflow_the_stack(semdbg, write):
    """Windows gives a thread a far smaller stack than Linux does."""
    found = semdbg("run", write("deep.smol", f"main print({'(1 + ' * 190}1{')' * 190}); end"))
    assert (found.status, found.out.strip()) == (0, "191"), found
    recursive = "function f(n) { return n ? [n].map(m => f(m - 1))[0] + 1 : 0; } print f(900);"
    found = semdbg("run", write("deep.oop", recursive))
    assert (found.status, found.out.strip()) == (0, "900"), found


def test_a_console_is_told_to_act_on_colour_codes(folder):
    script = """
import ctypes, msvcrt, sys
from semdbg.terminal import allow_escape_codes
sys.stdout, mode = open("CONOUT$", "w"), ctypes.c_ulong()
console = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdout.fileno()))
allow_escape_codes()
ctypes.windll.kernel32.GetConsoleMode(console, ctypes.byref(mode))
sys.exit(mode.value)
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(
        command, input="", capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW, timeout=120
    )
    assert done.returncode & 4, done


def test_doctor_and_lint(semdbg):
    found = semdbg("doctor")
    assert found.status == 0 and "Windows" in found.out and "✓ a first query is answered" in found.out, found
    found = semdbg("lint", "tree", "lru")
    assert found.status == 0 and "0 errors" in found.err, found
