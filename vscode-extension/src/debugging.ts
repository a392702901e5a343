/** Starts the adapter, and lets the views ask it about the paused program. */

import * as path from "node:path";
import * as vscode from "vscode";
import type { Environment } from "./environment";
import type { Log } from "./log";
import type { Requests, Timeline } from "./protocol";

export function registerDebugger(environment: Environment, log: Log): vscode.Disposable[] {
  return [
    vscode.debug.registerDebugConfigurationProvider("semdbg", {
      resolveDebugConfiguration: (_folder, given) =>
        given.type ? given : { ...given, type: "semdbg", request: "launch", name: "semdbg", program: "${file}" },
      async resolveDebugConfigurationWithSubstitutedVariables(folder, given) {
        const cwd: unknown = given.cwd ?? folder?.uri.fsPath ?? path.dirname(String(given.program));
        const isPython = given.request === "launch" && ("module" in given || /\.py$/i.test(String(given.program)));
        const python = isPython && !given.python ? await selectedPython(folder) : undefined;
        return (await environment.command()) && { ...given, cwd, ...(python ? { python } : {}) };
      },
    }),
    vscode.debug.registerDebugAdapterDescriptorFactory("semdbg", {
      async createDebugAdapterDescriptor(session) {
        const command = await environment.command();
        if (!command) {
          return undefined;
        }
        log.followLaunch(session.configuration);
        const args = [...command.args, "dap", ...log.flags()];
        return new vscode.DebugAdapterExecutable(command.file, args, { cwd: command.cwd });
      },
    }),
  ];
}

/** The interpreter that the Python extension has for the folder, if that extension is installed. */
async function selectedPython(folder: vscode.WorkspaceFolder | undefined): Promise<string | undefined> {
  interface Api {
    environments?: { getActiveEnvironmentPath(folder?: vscode.WorkspaceFolder): { path: string } };
  }
  const api = await vscode.extensions.getExtension<Api>("ms-python.python")?.activate();
  return api?.environments?.getActiveEnvironmentPath(folder).path;
}

export async function debugFile(uri = vscode.window.activeTextEditor?.document.uri): Promise<void> {
  if (!uri) {
    throw new Error("Open a program first.");
  }
  const configuration = { type: "semdbg", request: "launch", name: "semdbg", program: uri.fsPath };
  await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(uri), configuration);
}

/** The semdbg session that stopped last. */
export class Paused implements vscode.Disposable {
  canGoBack = false;
  private session: vscode.DebugSession | undefined;
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly subscriptions = [
    this.changed,
    vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
      if (event === "semdbg/step") {
        this.canGoBack = (body as Timeline).last > 0;
        this.select(session);
      }
    }),
    vscode.debug.onDidTerminateDebugSession((session) => {
      if (session === this.session) {
        this.select(undefined);
      }
    }),
  ];

  get exists(): boolean {
    return this.session !== undefined;
  }

  private select(session: vscode.DebugSession | undefined): void {
    this.session = session;
    this.changed.fire();
  }

  async ask<Name extends keyof Requests>(name: Name, args: Requests[Name][0]): Promise<Requests[Name][1]> {
    if (!this.session) {
      throw new Error("No program is paused. Set a breakpoint in one, and press F5.");
    }
    return (await this.session.customRequest(`semdbg/${name}`, args)) as Requests[Name][1];
  }

  /** Reports name files as seen from the session's working folder. */
  file(name: string): vscode.Uri {
    return vscode.Uri.file(path.resolve(String(this.session?.configuration.cwd), name));
  }

  /** Runs `update` after each stop, never twice at once: while the user steps faster, stops are skipped. */
  follow(update: () => Promise<void>): { refresh: () => void; dispose: () => void } {
    let wanted = 0;
    const work = async () => {
      for (let seen = 0; seen < wanted;) {
        seen = wanted;
        await update().catch(console.error);
      }
      wanted = 0;
    };
    const refresh = () => {
      if (++wanted === 1) {
        void work();
      }
    };
    const subscription = this.changed.event(refresh);
    return { refresh, dispose: () => void subscription.dispose() };
  }

  dispose(): void {
    vscode.Disposable.from(...this.subscriptions).dispose();
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
