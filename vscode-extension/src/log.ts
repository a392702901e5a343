/** semdbg's log of itself, shown in an output channel. The Python processes write a file, and this follows it. */

import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";
import { StringDecoder } from "node:string_decoder";
import * as vscode from "vscode";

const POLL_MILLISECONDS = 300;

/**
 * The output channel "semdbg Log", with the files that feed it.
 *
 * The setting `semdbg.log` is only a switch, and the file lies in VS Code's own folder of logs. So a workspace's
 * settings cannot make us write to a file of their choice.
 */
export class Log implements vscode.Disposable {
  private channel: vscode.OutputChannel | undefined;
  private readonly tails = new Map<string, Tail>();

  constructor(private readonly folder: string) {}

  /** The flags that make a new semdbg process write to the channel, or none while the setting is off. */
  flags(): string[] {
    if (!isOn()) {
      return [];
    }
    const file = path.join(this.folder, "semdbg.log");
    fs.mkdirSync(this.folder, { recursive: true });
    this.follow(file);
    return ["--log", file];
  }

  /** Shows the file that a launch configuration names, unless the setting brings the same lines already. */
  followLaunch({ log, cwd }: vscode.DebugConfiguration): void {
    if (typeof log === "string" && log) {
      const file = path.resolve(String(cwd), log.replace(/^~(?=[/\\])/, os.homedir()));
      if (isOn()) {
        this.tails.get(file)?.dispose();
        this.tails.delete(file);
      } else {
        this.follow(file);
      }
    }
  }

  /** Opens the channel. If nothing has been logged, it offers to turn the setting on. */
  async show(): Promise<void> {
    if (!isOn() && !this.tails.size) {
      if (!(await vscode.window.showInformationMessage("semdbg's log is off.", "Turn It On"))) {
        return;
      }
      await vscode.workspace.getConfiguration("semdbg").update("log", true, vscode.ConfigurationTarget.Global);
    }
    this.output().show(true);
  }

  private output(): vscode.OutputChannel {
    return (this.channel ??= vscode.window.createOutputChannel("semdbg Log", "log"));
  }

  private follow(file: string): void {
    if (!this.tails.has(file)) {
      this.tails.set(file, new Tail(file, this.output()));
    }
  }

  dispose(): void {
    vscode.Disposable.from(...this.tails.values()).dispose();
    this.channel?.dispose();
  }
}

function isOn(): boolean {
  return vscode.workspace.getConfiguration("semdbg").get("log") === true;
}

/** Copies to a channel whatever is appended to a file from now on. The file need not exist yet. */
class Tail implements vscode.Disposable {
  private position: number;
  private isReading = false;
  private readonly decoder = new StringDecoder("utf8"); // a read may end in the middle of a character
  private readonly timer = setInterval(() => void this.poll(), POLL_MILLISECONDS);

  constructor(
    private readonly file: string,
    private readonly channel: vscode.OutputChannel,
  ) {
    this.position = fs.existsSync(file) ? fs.statSync(file).size : 0;
  }

  private async poll(): Promise<void> {
    if (this.isReading) {
      return;
    }
    this.isReading = true;
    try {
      await this.copy();
    } catch {
      this.position = 0; // the file is not there, so whatever turns up in its place is new
    } finally {
      this.isReading = false;
    }
  }

  private async copy(): Promise<void> {
    const { size } = await fs.promises.stat(this.file);
    if (size < this.position) {
      this.position = 0; // someone has emptied it
    }
    if (size > this.position) {
      for await (const chunk of fs.createReadStream(this.file, { start: this.position, end: size - 1 })) {
        this.channel.append(this.decoder.write(chunk as Buffer));
      }
      this.position = size;
    }
  }

  dispose(): void {
    clearInterval(this.timer);
  }
}
