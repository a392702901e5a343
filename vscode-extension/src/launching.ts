/** Starts debugging: completes launch configurations, makes them for files and tests, and starts the adapter. */

import * as path from "node:path";
import * as vscode from "vscode";
import type { Environment } from "./environment";
import type { Log } from "./log";
import { withoutInterpreterVariable, withPythonDefaults } from "./pythonDefaults";
import { findTests, programTarget, type PythonFile, type Target, type TestSettings, testTarget } from "./pythonFiles";

/** The languages by a program's file extension. A script such as `bin/flask` has none. */
const LANGUAGES: Record<string, string | undefined> = {
  ".smol": "smol",
  ".oop": "concept",
  ".py": "python",
  ".pyw": "python",
  "": "python",
};

export function registerDebugger(environment: Environment, log: Log): vscode.Disposable[] {
  return [
    vscode.debug.registerDebugConfigurationProvider("semdbg", {
      resolveDebugConfiguration: (_folder, given) =>
        withoutInterpreterVariable(given.type ? given : { ...given, ...configurationFor(activeDocument()) }),
      async resolveDebugConfigurationWithSubstitutedVariables(folder, given) {
        const cwd: unknown = given.cwd || (folder?.uri.fsPath ?? path.dirname(String(given.program)));
        const launchesPython = given.request === "launch" && languageOf(given) === "python";
        const completed = launchesPython ? await withPythonDefaults(folder, given) : given;
        const base = folder?.uri.fsPath ?? "";
        return (await environment.command()) && { ...completed, cwd: path.resolve(base, String(cwd)) };
      },
    }),
    vscode.debug.registerDebugAdapterDescriptorFactory("semdbg", {
      async createDebugAdapterDescriptor(session) {
        const command = await environment.command();
        if (!command) {
          return undefined;
        }
        log.followLaunch(session.configuration);
        const language = languageOf(session.configuration);
        const args = [...command.args, "dap", ...(language ? ["--language", language] : []), ...log.flags()];
        return new vscode.DebugAdapterExecutable(command.file, args, { cwd: command.cwd });
      },
    }),
  ];
}

function languageOf({ request, module, code, program }: vscode.DebugConfiguration): string | undefined {
  if (request === "attach" || module || code) {
    return "python";
  }
  return typeof program === "string" ? LANGUAGES[path.extname(program).toLowerCase()] : undefined;
}

/** Debugs a file. In a file of tests, `names` may lead to one test or class. */
export async function debugFile(uri?: vscode.Uri, names?: unknown): Promise<void> {
  const document = uri ? await vscode.workspace.openTextDocument(uri) : activeDocument();
  // A menu passes a second argument of its own.
  const configuration = configurationFor(document, Array.isArray(names) ? (names as string[]) : []);
  await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(document.uri), configuration);
}

export async function debugTestAtCursor(): Promise<void> {
  const document = activeDocument();
  const line = vscode.window.activeTextEditor?.selection.active.line ?? 0;
  const above = findTests(pythonFile(document)).filter((test) => test.line <= line);
  if (!above.length) {
    throw new Error("Put the cursor in a test first.");
  }
  await debugFile(document.uri, above.at(-1)?.names);
}

/** The Python extension's own Debug Test starts only debugpy, so each test gets a code lens of ours. */
export const testLenses: vscode.CodeLensProvider = {
  provideCodeLenses(document) {
    const isOn = vscode.workspace.getConfiguration("semdbg", document).get<boolean>("testLenses");
    return (isOn ? findTests(pythonFile(document)) : []).map(({ names, line }) => {
      const command = { title: "Debug with semdbg", command: "semdbg.debugFile", arguments: [document.uri, names] };
      return new vscode.CodeLens(document.lineAt(line).range, command);
    });
  },
};

/** The value of `${command:pickArgs}`. */
export function pickArgs(): Thenable<string | undefined> {
  return vscode.window.showInputBox({ title: "The program's arguments", ignoreFocusOut: true });
}

function activeDocument(): vscode.TextDocument {
  const document = vscode.window.activeTextEditor?.document;
  if (!document) {
    throw new Error("Open a program first.");
  }
  return document;
}

function pythonFile(document: vscode.TextDocument): PythonFile {
  const workspace = vscode.workspace.getWorkspaceFolder(document.uri)?.uri.fsPath;
  return { path: document.uri.fsPath, text: document.getText(), workspace };
}

function configurationFor(document: vscode.TextDocument, names: string[] = []): vscode.DebugConfiguration {
  if (document.isUntitled) {
    throw new Error("Save the program first.");
  }
  const launch = { type: "semdbg", request: "launch", name: names.at(-1) ?? path.basename(document.fileName) };
  if (document.languageId !== "python") {
    return { ...launch, program: document.uri.fsPath };
  }
  const file = pythonFile(document);
  if (!findTests(file).length) {
    return { ...combined(programTarget(file), configured(document, "debug-in-terminal")), ...launch };
  }
  const settings = vscode.workspace.getConfiguration("python", document).get<TestSettings>("testing") ?? {};
  return { ...combined(testTarget(file, names, settings), configured(document, "debug-test")), ...launch };
}

/** The configuration in launch.json that has this purpose: one of ours, or else one of debugpy's. */
function configured(document: vscode.TextDocument, purpose: string): Record<string, unknown> {
  const all = vscode.workspace.getConfiguration("launch", document).get<vscode.DebugConfiguration[]>("configurations");
  const fitting = (all ?? []).filter((one) => Array.isArray(one.purpose) && one.purpose.includes(purpose));
  return fitting.find(({ type }) => type === "semdbg") ?? fitting.find(({ type }) => type === "debugpy") ?? {};
}

/** The target says what runs. The user's own configuration says the rest, and may choose another working folder. */
function combined({ importFrom, ...target }: Target, own: Record<string, unknown>): Record<string, unknown> {
  const kept = Object.entries(own).filter(([key]) => !["program", "module", "code", "purpose"].includes(key));
  const configuration: Record<string, unknown> = { ...Object.fromEntries(kept), ...target, cwd: own.cwd ?? target.cwd };
  const root = importFrom ?? (own.cwd && target.module ? target.cwd : undefined);
  if (root) {
    const env = (own.env ?? {}) as Record<string, string | undefined>;
    configuration.env = { ...env, PYTHONPATH: [root, env.PYTHONPATH].filter(Boolean).join(path.delimiter) };
  }
  return configuration;
}
