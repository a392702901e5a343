/** Lets the views ask the adapter about the paused program. */

import * as path from "node:path";
import * as vscode from "vscode";
import type { Requests, Timeline } from "./protocol";

const MOVES = ["continue", "next", "stepIn", "stepOut", "stepBack", "reverseContinue", "restartFrame", "restart"];

/** Where a session is. It has a timeline from its first stop on. */
interface Progress {
  timeline?: Timeline;
  thread?: number;
  isRunning: boolean;
}

/** The fields that we read of a message of the Debug Adapter Protocol. */
interface Message {
  command?: string;
  success?: boolean;
  event?: string;
  body?: Timeline & { threadId?: number };
}

/** The semdbg session that has the focus. A program with child processes has a session for each. */
export class Paused implements vscode.Disposable {
  private readonly sessions = new Map<string, Progress>();
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly moved = new vscode.EventEmitter<void>();
  /** Fires when the program stops or runs on, and when another session gets the focus. */
  readonly onDidMove = this.moved.event;
  private readonly subscriptions = [
    this.changed,
    this.moved,
    vscode.debug.registerDebugAdapterTrackerFactory("semdbg", {
      createDebugAdapterTracker: (session) => this.track(session),
    }),
    vscode.debug.onDidChangeActiveDebugSession(() => {
      this.announce();
    }),
    vscode.debug.onDidTerminateDebugSession((session) => {
      this.sessions.delete(session.id);
      this.announce();
    }),
    // The adapter reads shapes, ontologies, queries and its config again if they have changed. Only it knows which
    // files those are.
    vscode.workspace.onDidSaveTextDocument(() => {
      if (this.exists && !this.isRunning) {
        this.changed.fire();
      }
    }),
  ];

  private get progress(): Progress | undefined {
    return this.sessions.get(vscode.debug.activeDebugSession?.id ?? "");
  }

  get exists(): boolean {
    return this.timeline !== undefined;
  }

  get timeline(): Timeline | undefined {
    return this.progress?.timeline;
  }

  get isRunning(): boolean {
    return this.progress?.isRunning ?? false;
  }

  private announce(): void {
    this.changed.fire();
    this.moved.fire();
  }

  private track(session: vscode.DebugSession): vscode.DebugAdapterTracker {
    const progress: Progress = { isRunning: true };
    this.sessions.set(session.id, progress);
    const setRunning = (isRunning: boolean) => {
      progress.isRunning = isRunning;
      this.moved.fire();
    };
    return {
      onWillReceiveMessage: ({ command = "" }: Message) => {
        if (MOVES.includes(command)) {
          setRunning(true);
        }
      },
      onDidSendMessage: ({ event, body, command = "", success }: Message) => {
        if (event === "semdbg/step") {
          progress.timeline = body;
          if (progress === this.progress) {
            this.changed.fire();
          }
        } else if (event === "stopped") {
          progress.thread = body?.threadId;
          setRunning(false);
        } else if (success === false && MOVES.includes(command)) {
          setRunning(false);
        }
      },
    };
  }

  private get session(): vscode.DebugSession {
    const session = vscode.debug.activeDebugSession;
    if (!session || !this.exists) {
      throw new Error("No program is paused. Set a breakpoint in one, and start debugging it with semdbg.");
    }
    return session;
  }

  async ask<Name extends keyof Requests>(name: Name, args: Requests[Name][0]): Promise<Requests[Name][1]> {
    return (await this.session.customRequest(`semdbg/${name}`, args)) as Requests[Name][1];
  }

  /** The line at which the program is paused, if the adapter can tell. */
  async place(): Promise<vscode.Location | undefined> {
    try {
      const asked = { threadId: this.progress?.thread, levels: 1 };
      const { stackFrames } = (await this.session.customRequest("stackTrace", asked)) as {
        stackFrames: { source?: { path?: string }; line: number }[];
      };
      const [top] = stackFrames;
      const file = top?.source?.path;
      if (!file) {
        return undefined;
      }
      // In a remote window, VS Code has turned the path into a URI on its way here.
      const uri = /^[\w-]+:\/\//.test(file) ? vscode.Uri.file(vscode.Uri.parse(file).path) : this.file(file);
      return new vscode.Location(uri, new vscode.Position(top.line - 1, 0));
    } catch {
      return undefined;
    }
  }

  /** Reports name files as seen from the session's working folder. */
  file(name: string): vscode.Uri {
    return vscode.Uri.file(path.resolve(String(vscode.debug.activeDebugSession?.configuration.cwd), name));
  }

  /** Runs `update` after each stop or saved file, never twice at once: while the user steps faster, stops are skipped. */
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
