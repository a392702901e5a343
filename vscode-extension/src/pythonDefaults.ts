/** Fills in a Python launch configuration as the Python extension would, so that one written for debugpy works. */

import * as path from "node:path";
import * as vscode from "vscode";

type Folder = vscode.WorkspaceFolder | undefined;

/** The part of the Python extension's public API that we use. */
interface PythonApi {
  environments: {
    getActiveEnvironmentPath(folder: Folder): { id: string; path: string };
    resolveEnvironment(environment: { id: string }): Promise<{ executable: { uri?: vscode.Uri } } | undefined>;
  };
}

const SELECTED = "${command:python.interpreterPath}";

/**
 * Takes out the variable for the selected interpreter, which VS Code cannot substitute without the Python extension.
 * That interpreter is the default anyway.
 */
export function withoutInterpreterVariable(given: vscode.DebugConfiguration): vscode.DebugConfiguration {
  const entries = Object.entries(given).filter(([, value]) => value !== SELECTED);
  const configuration = Object.fromEntries(entries) as vscode.DebugConfiguration;
  const python: unknown = given.python;
  if (Array.isArray(python) && python[0] === SELECTED) {
    delete configuration.python;
    configuration.pythonArgs = (python as unknown[]).slice(1).concat(given.pythonArgs ?? []);
  }
  return configuration;
}

/** A launch with the defaults for all that it leaves out. */
export async function withPythonDefaults(
  folder: Folder,
  given: vscode.DebugConfiguration,
): Promise<vscode.DebugConfiguration> {
  const { pythonPath, consoleName, ...rest } = given as Record<string, unknown>;
  const console: unknown = given.console ?? "integratedTerminal";
  const usesJinja = given.pyramid === true || /^(flask|fastapi)$/i.test(String(given.module));
  const defaults = {
    console,
    consoleTitle: consoleName,
    internalConsoleOptions: console === "internalConsole" ? undefined : "neverOpen",
    envFile: folder && defaultEnvFile(folder),
    justMyCode: vscode.workspace.getConfiguration("debugpy", folder).get<boolean>("debugJustMyCode"),
    showReturnValue: true,
    jinja: usesJinja || undefined,
    serverReadyAction: given.autoStartBrowser ? { pattern: "(https?://\\S+:[0-9]+/?)", uriFormat: "%s" } : undefined,
  };
  // With no `python`, the adapter takes the project's environment.
  const python: unknown = given.python || pythonPath || (await selectedPython(folder));
  const entries = Object.entries({ ...defaults, ...rest, python }).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as unknown as vscode.DebugConfiguration;
}

function defaultEnvFile(folder: vscode.WorkspaceFolder): string {
  const name = vscode.workspace.getConfiguration("python", folder).get<string>("envFile") || ".env";
  return path.resolve(folder.uri.fsPath, name.replace("${workspaceFolder}", folder.uri.fsPath));
}

/** The interpreter that the Python extension has selected for the folder, if it is installed and has found one. */
async function selectedPython(folder: Folder): Promise<string | undefined> {
  if (!vscode.workspace.isTrusted) {
    return undefined; // the workspace's settings can choose it, and resolving it runs it
  }
  try {
    const api = await vscode.extensions.getExtension<PythonApi>("ms-python.python")?.activate();
    // The active path may be an environment's folder, or a bare "python" while nothing is selected.
    const active = api?.environments.getActiveEnvironmentPath(folder);
    if (!active || active.id === "DEFAULT_PYTHON") {
      return undefined;
    }
    return (await api?.environments.resolveEnvironment(active))?.executable.uri?.fsPath ?? active.path;
  } catch (error) {
    const problem = `The Python extension did not tell its interpreter (${String(error)}).`;
    void vscode.window.showWarningMessage(`${problem} semdbg uses the project's environment.`);
    return undefined;
  }
}
