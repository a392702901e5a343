import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";
import { after, test } from "node:test";
import { findTests, programTarget, testTarget } from "../src/pythonFiles";

const home = fs.mkdtempSync(path.join(os.tmpdir(), "semdbg-"));
after(() => fs.rmSync(home, { recursive: true }));

/** A workspace with a file of that name and text, and with the other files empty. */
function project(name: string, text: string, ...others: string[]) {
  const workspace = fs.mkdtempSync(path.join(home, "project-"));
  for (const file of [name, ...others]) {
    fs.mkdirSync(path.dirname(path.join(workspace, file)), { recursive: true });
    fs.writeFileSync(path.join(workspace, file), "");
  }
  return { path: path.join(workspace, name), text, workspace };
}

const TESTS = `"""
def test_in_a_string(): ...
"""
async def test_a(
    x="#",
):
    def test_inner(): ...
class Helper:
    def test_connection(self): ...
class StoreTests(
    Base
):
# a comment
    def helper(self): ...
    def test_b(self): ...
class TestOuter:
    class TestInner:
        def test_c(self): ...
if True:
    def test_d(): ...
`;
const UNITTEST = "import unittest\nclass T(unittest.TestCase):\n    def test_a(self): ...\n";

test("tests are found where a runner would find them", () => {
  const found = findTests({ path: "/p/test_x.py", text: TESTS.replaceAll("\n", "\r\n") });
  assert.deepEqual(
    found.map(({ names, line }) => `${line} ${names.join(".")}`),
    [
      ...["3 test_a", "9 StoreTests", "14 StoreTests.test_b", "15 TestOuter", "16 TestOuter.TestInner"],
      ...["17 TestOuter.TestInner.test_c", "19 test_d"],
    ],
  );
  const names = ["x_test.py", "tests.py", "tests/check.py", "tests/conftest.py", "latest.py", "app.py"];
  const withTests = names.filter((name) => findTests({ path: `/p/${name}`, text: TESTS }).length);
  assert.deepEqual(withTests, names.slice(0, 3));
});

test("a script runs from the workspace, and a module from above its package", () => {
  const script = project("tools/run.py", "'''\nfrom . import a\n'''", "__init__.py");
  assert.deepEqual(programTarget(script), { program: script.path, cwd: script.workspace });
  const nested = project("app/a/b/m.py", "", "app/a/__init__.py", "app/a/b/__init__.py");
  assert.deepEqual(programTarget(nested), { module: "a.b.m", cwd: path.join(nested.workspace, "app") });
  const namespace = project("a/b/m.py", "from ..c import d");
  assert.deepEqual(programTarget(namespace), { module: "a.b.m", cwd: namespace.workspace });
  const main = project("src/a/__main__.py", "", "src/a/__init__.py");
  const importFrom = path.join(main.workspace, "src");
  assert.deepEqual(programTarget(main), { module: "a", cwd: main.workspace, importFrom });
});

test("pytest runs one test, with the user's options but not their folder of tests", () => {
  const file = project("api/tests/test_x.py", TESTS, "api/pyproject.toml");
  assert.deepEqual(testTarget(file, ["TestOuter"], { pytestArgs: ["api/tests", "-q", "--rootdir", "api"] }), {
    module: "pytest",
    args: ["-q", "--rootdir", "api", `${file.path}::TestOuter`],
    cwd: path.join(file.workspace, "api"),
  });
});

test("unittest runs its own tests, unless the project or the settings choose pytest", () => {
  const file = project("tests/test_x.py", UNITTEST);
  assert.deepEqual(testTarget(file, ["T", "test_a"], {}), {
    module: "unittest",
    args: ["test_x.T.test_a"],
    cwd: file.workspace,
    importFrom: path.dirname(file.path),
  });
  assert.equal(testTarget(file, [], { pytestEnabled: true }).module, "pytest");
  const withPytest = project("tests/test_x.py", UNITTEST, "conftest.py", "tests/__init__.py");
  assert.equal(testTarget(withPytest, [], {}).module, "pytest");
  assert.deepEqual(testTarget(withPytest, [], { unittestEnabled: true }).args, ["tests.test_x"]);
});
