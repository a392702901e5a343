/** Shows that the paused program is in the past: in the status bar, and on the paused line. */

import * as vscode from "vscode";
import type { Paused } from "./debugging";

const COLOUR = new vscode.ThemeColor("semdbg.pastLine");

/** The status bar item that leads back to the present, and the mark on the line. */
export class Past implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("semdbg.past", vscode.StatusBarAlignment.Left);
  private readonly decoration = vscode.window.createTextEditorDecorationType({
    isWholeLine: true,
    borderWidth: "1px 0",
    borderStyle: "dashed",
    borderColor: COLOUR,
    after: { color: COLOUR, fontStyle: "italic", margin: "0 0 0 2em" },
  });
  private mark: { place: vscode.Location; text: string } | undefined;
  /** Counts the updates, so that a slow one does not overwrite a later one. */
  private version = 0;
  private readonly subscriptions: vscode.Disposable[];

  constructor(private readonly paused: Paused) {
    this.item.name = "semdbg: the past";
    this.item.command = "semdbg.goToPresent";
    this.item.tooltip = "You see recorded values. Click to return to the present.";
    this.item.backgroundColor = new vscode.ThemeColor("statusBarItem.warningBackground");
    this.subscriptions = [
      paused.onDidMove(() => void this.update()),
      vscode.window.onDidChangeVisibleTextEditors(() => {
        this.drawMark();
      }),
    ];
  }

  async goToPresent(): Promise<void> {
    const { timeline } = this.paused;
    if (timeline) {
      await this.paused.ask("goto", { step: timeline.last });
    }
  }

  private async update(): Promise<void> {
    const version = ++this.version;
    const { timeline, isRunning } = this.paused;
    const steps = timeline && !isRunning ? timeline.last - timeline.step : 0;
    void vscode.commands.executeCommand("setContext", "semdbg.inThePast", steps > 0);
    this.mark = undefined;
    this.drawMark();
    if (steps <= 0) {
      this.item.hide();
      return;
    }
    const text = `${steps.toLocaleString("en")} ${steps === 1 ? "step" : "steps"} ago`;
    this.item.text = `$(history) In the past: ${text}`;
    this.item.show();
    const place = await this.paused.place();
    if (place && version === this.version) {
      this.mark = { place, text };
      this.drawMark();
    }
  }

  private drawMark(): void {
    const { mark } = this;
    for (const editor of vscode.window.visibleTextEditors) {
      const isHere = mark?.place.uri.fsPath === editor.document.uri.fsPath;
      const marks = isHere ? [{ range: mark.place.range, renderOptions: { after: { contentText: mark.text } } }] : [];
      editor.setDecorations(this.decoration, marks);
    }
  }

  dispose(): void {
    vscode.Disposable.from(...this.subscriptions, this.item, this.decoration).dispose();
  }
}
