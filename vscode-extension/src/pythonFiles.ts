/** What a Python file is, and so how to run it: as a script, as a module of a package, or as tests. Nothing is run. */

import * as fs from "node:fs";
import * as path from "node:path";

/** A test function or a test class. `names` leads to it, as in `["TestStore", "test_ship"]`. `line` counts from 0. */
export interface Test {
  names: string[];
  line: number;
}

/** The part of a launch configuration that says what to run. `importFrom` must be on Python's path. */
export interface Target {
  program?: string;
  module?: string;
  args?: string[];
  cwd: string;
  importFrom?: string;
}

/** A Python file, with the workspace folder that it lies in, if any. */
export interface PythonFile {
  path: string;
  text: string;
  workspace?: string;
}

/** The Python extension's settings under `python.testing`. */
export interface TestSettings {
  pytestEnabled?: boolean;
  unittestEnabled?: boolean;
  pytestArgs?: string[];
  cwd?: string | null;
}

const STRING_OR_COMMENT = /#.*|("""|''')(?:\\[^]|[^\\])*?\1|(["'])(?:\\[^]|[^\\\n])*?\2/g;
const DEFINITION = /^\s*(?:async\s+)?(def|class)\s+([\p{ID_Continue}]+)\s*(\((?!\s*\)))?/u;
const IDENTIFIER = /^[\p{ID_Start}_]\p{ID_Continue}*$/u;
const PROJECT_FILES = ["pyproject.toml", "setup.cfg", "setup.py", "tox.ini", "pytest.ini", "semdbg.toml"];
const PYTEST_OPTIONS_WITH_A_PATH = ["--rootdir", "--confcutdir", "--basetemp", "--ignore", "--deselect", "--cov"];

/** The tests in a file that is named like a test file, or lies in a folder of tests. */
export function findTests(file: PythonFile): Test[] {
  if (!/(^|[/\\])(test[^/\\]*|[^/\\]*_tests?|tests?[/\\](?!conftest)[^/\\]*)\.py$/.test(file.path)) {
    return [];
  }
  const tests = new Set<Test>();
  let enclosing: { indent: number; test: Test; mayHoldTests: boolean }[] = [];
  for (const [line, text] of codeOf(file).split("\n").entries()) {
    const indent = text.search(/\S/);
    if (indent < 0 || /^\s*[)\]]/.test(text)) {
      continue;
    }
    enclosing = enclosing.filter((outer) => outer.indent < indent);
    const [, keyword, name, hasBases] = DEFINITION.exec(text) ?? [];
    if (!name) {
      continue;
    }
    const test = { names: [...(enclosing.at(-1)?.test.names ?? []), name], line };
    const isTest = name.startsWith(keyword === "class" ? "Test" : "test");
    if (isTest && enclosing.every((outer) => outer.mayHoldTests)) {
      enclosing.forEach((outer) => tests.add(outer.test));
      tests.add(test);
    }
    // A class of any name may be a TestCase, through a base class in another file.
    enclosing.push({ indent, test, mayHoldTests: keyword === "class" && (isTest || hasBases !== undefined) });
  }
  return [...tests];
}

/** Runs a file that holds no tests. */
export function programTarget(file: PythonFile): Target {
  const { root, names } = moduleOf(file);
  if (names.length === 1) {
    return { program: file.path, cwd: file.workspace ?? root };
  }
  const module = names.join(".").replace(/\.__main__$/, "");
  return path.basename(root) === "src" ? { module, cwd: path.dirname(root), importFrom: root } : { module, cwd: root };
}

/** Runs the test that `names` leads to, or with no names the whole file. */
export function testTarget(file: PythonFile, names: string[], settings: TestSettings): Target {
  const module = moduleOf(file);
  const project = projectOf(file) ?? module.root;
  const base = file.workspace ?? project;
  const cwd = settings.cwd ? path.resolve(base, settings.cwd.replace("${workspaceFolder}", base)) : project;
  if (usesUnittest(file, project, settings)) {
    return { module: "unittest", args: [[...module.names, ...names].join(".")], cwd, importFrom: module.root };
  }
  const options = withoutTestPaths(settings.pytestArgs ?? [], base);
  return { module: "pytest", args: [...options, [file.path, ...names].join("::")], cwd };
}

/** Unless the settings choose, pytest runs all but plain unittest files in a project that shows no sign of pytest. */
function usesUnittest(file: PythonFile, project: string, settings: TestSettings): boolean {
  if (settings.pytestEnabled || settings.unittestEnabled) {
    return !settings.pytestEnabled;
  }
  const code = codeOf(file);
  const needsPytest = /\bpytest\b|^(async\s+)?def\s+test|^class\s+Test\w*(\(\))?:/m.test(code);
  const hasPytest =
    [project, path.dirname(file.path)].some((folder) => fs.existsSync(path.join(folder, "conftest.py"))) ||
    PROJECT_FILES.some((name) => textOf(path.join(project, name)).includes("pytest"));
  return /\bunittest\b|TestCase\b/.test(code) && !needsPytest && !hasPytest;
}

/** The setting usually names the folder of all tests, which pytest would run besides the one that is wanted. */
function withoutTestPaths(args: string[], folder: string): string[] {
  return args.filter((argument, index) => {
    const named = path.resolve(folder, argument.replace("${workspaceFolder}", folder));
    const holdsTests = argument.endsWith(".py") || fs.statSync(named, { throwIfNoEntry: false })?.isDirectory();
    const isOption = argument.startsWith("-") || /^-[kmp]$/.test(args[index - 1] ?? "");
    return !holdsTests || isOption || PYTEST_OPTIONS_WITH_A_PATH.includes(args[index - 1] ?? "");
  });
}

/** The file's dotted name, and the folder from which that is imported. */
function moduleOf(file: PythonFile): { root: string; names: string[] } {
  const names = [path.parse(file.path).name];
  let root = path.dirname(file.path);
  // A package needs no __init__.py, but `from ..a import b` shows that the file is two packages deep.
  const dots = [...codeOf(file).matchAll(/^\s*from\s+(\.+)/gm)].map((match) => match[1]?.length ?? 0);
  const depth = Math.max(0, ...dots);
  const isPackage = (folder: string) => names.length <= depth || fs.existsSync(path.join(folder, "__init__.py"));
  while (!names[0]?.includes(".") && IDENTIFIER.test(path.basename(root)) && isPackage(root)) {
    names.unshift(path.basename(root));
    root = path.dirname(root);
  }
  return { root, names };
}

/** The nearest folder above the file that has a project's files, and at most the workspace folder. */
function projectOf(file: PythonFile): string | undefined {
  for (let folder = path.dirname(file.path); folder !== path.dirname(folder); folder = path.dirname(folder)) {
    if (folder === file.workspace || PROJECT_FILES.some((name) => fs.existsSync(path.join(folder, name)))) {
      return folder;
    }
  }
  return undefined;
}

/** The text without its strings and comments, each line in its place. */
function codeOf(file: PythonFile): string {
  return file.text.replace(STRING_OR_COMMENT, (skipped) => skipped.replace(/[^\n]/g, " "));
}

function textOf(file: string): string {
  try {
    return fs.readFileSync(file, "utf8");
  } catch {
    return "";
  }
}
