/** Finds the semdbg command, and installs the bundled one on first use. */

import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs/promises";
import * as path from "node:path";
import { promisify } from "node:util";
import * as vscode from "vscode";

/** How to run semdbg. */
export interface Command {
  file: string;
  args: string[];
  /** Our own folder. In the workspace, Python could pick up that folder's modules. */
  cwd: string;
}

const PYTHONS = [["python3"], ["python"], ["py", "-3"], ["python3.13"], ["python3.12"], ["python3.11"]];
const run = promisify(execFile);

/** Provides the command line with which the language server and the debug adapter are started. */
export class Environment {
  private found: Promise<Command | undefined> | undefined;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly output: vscode.OutputChannel,
  ) {}

  /** Undefined if there is none. The user has then been told what to do, and the next call tries again. */
  command(): Promise<Command | undefined> {
    this.found ??= this.find().catch((error: unknown) => {
      this.forget();
      void this.explain(error instanceof Error ? error.message : String(error));
      return undefined;
    });
    return this.found;
  }

  forget(): void {
    this.found = undefined;
  }

  private async explain(message: string): Promise<void> {
    const choice = await vscode.window.showErrorMessage(message, "Try Again", "Open Settings", "Show Log");
    if (choice === "Try Again") {
      if (await this.command()) {
        await vscode.commands.executeCommand("semdbg.restartServer");
      }
    } else if (choice === "Open Settings") {
      await vscode.commands.executeCommand("workbench.action.openSettings", "semdbg.");
    } else if (choice) {
      this.output.show();
    }
  }

  private async find(): Promise<Command> {
    const cwd = this.context.globalStorageUri.fsPath;
    await fs.mkdir(cwd, { recursive: true });
    const own = vscode.workspace.getConfiguration("semdbg").get<string>("path");
    if (own) {
      await run(own, ["--version"], { cwd }).catch((error: unknown) => {
        this.output.appendLine(String(error));
        throw new Error(
          `Cannot run ${own}: ${causeOf(error)}. Set semdbg.path to the full path of the semdbg command, or clear it.`,
        );
      });
      return { file: own, args: [], cwd };
    }
    const bundled = this.context.asAbsolutePath("bundled");
    const wheel = path.join(bundled, (await fs.readdir(bundled)).find((name) => name.endsWith(".whl")) ?? "");
    const home = path.join(
      cwd,
      `venv-${createHash("sha256")
        .update(await fs.readFile(wheel))
        .digest("hex")
        .slice(0, 12)}`,
    );
    const python = path.join(home, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
    const marker = path.join(home, "installed");
    if (!(await exists(marker)) || !(await exists(python))) {
      await this.install(wheel, home, python, cwd);
      await fs.writeFile(marker, "");
    }
    return { file: python, args: ["-P", "-m", "semdbg"], cwd };
  }

  private async install(wheel: string, home: string, python: string, cwd: string): Promise<void> {
    const [base = "", ...flags] = await findPython(cwd);
    const notice = { location: vscode.ProgressLocation.Notification, title: "Setting up semdbg" };
    await vscode.window.withProgress(notice, async (progress) => {
      const attempt = async (file: string, args: string[], problem: string, advice: string) => {
        const running = run(file, args, { cwd, maxBuffer: 1 << 26 });
        running.child.stderr?.on("data", this.output.append.bind(this.output));
        running.child.stdout?.on("data", (text: string) => {
          this.output.append(text);
          const activity = text.match(/^(Collecting [\w.-]+|Installing collected packages)/gm)?.at(-1);
          if (activity) {
            progress.report({ message: activity.toLowerCase() });
          }
        });
        await running.catch((error: unknown) => {
          throw new Error(`${problem}: ${causeOf(error)}. ${advice} Or set semdbg.path to an installed semdbg.`);
        });
      };
      progress.report({ message: "making a private Python environment" });
      await attempt(
        base,
        [...flags, "-m", "venv", "--clear", home],
        "Python could not make a virtual environment",
        "Install its venv module (on Debian, python3-venv).",
      );
      progress.report({ message: "installing its packages, this once" });
      await attempt(
        python,
        ["-m", "pip", "install", "--disable-pip-version-check", "--no-input", wheel],
        "pip could not install semdbg's packages",
        "Check your network and pip's settings.",
      );
    });
  }
}

async function findPython(cwd: string): Promise<string[]> {
  const chosen = vscode.workspace.getConfiguration("semdbg").get<string>("python");
  let tooOld: string | undefined;
  for (const [file = "", ...flags] of chosen ? [[chosen]] : PYTHONS) {
    const output = await run(file, [...flags, "--version"], { cwd }).catch(() => undefined);
    const version = /Python (\d+)\.(\d+)/.exec(output ? output.stdout + output.stderr : "");
    if (version && Number(version[1]) * 1000 + Number(version[2]) >= 3011) {
      return [file, ...flags];
    }
    tooOld ??= version ? `${file} is ${version[0]}` : undefined;
  }
  const problem = tooOld ?? (chosen ? `${chosen} cannot be run` : "none is on the PATH");
  throw new Error(
    `semdbg needs Python 3.11 or later, but ${problem}. Install one from python.org, or name one in the setting semdbg.python.`,
  );
}

/** Why a process failed, in its own words: its first line that reports an error, or else its last line. */
function causeOf(error: unknown): string {
  const { stdout = "", stderr = "", code } = error as { stdout?: string; stderr?: string; code?: string | number };
  const lines = (stderr.trim() || stdout.trim()).split(/\r?\n/);
  // When the network fails, pip's error only says that it found no versions. Its warnings say why.
  const network = /connection broken by '(.*)'/.exec(stderr)?.[1]?.replace(/<[^>]*>[:,] /, "");
  const said = network ?? lines.find((line) => /^error\b/i.test(line)) ?? lines.at(-1);
  const status = code === "ENOENT" ? "there is no such file" : `it ended with ${String(code)}`;
  return said?.trim().replace(/^error: |\.$/gi, "") || status;
}

function exists(file: string): Promise<boolean> {
  return fs.access(file).then(
    () => true,
    () => false,
  );
}
