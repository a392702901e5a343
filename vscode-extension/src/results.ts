/** Runs a query file on the paused program, and shows the answer as a table. */

import * as path from "node:path";
import * as vscode from "vscode";
import type { Paused } from "./debugging";
import { escaped, openPanel, page } from "./pages";

/** Offers the code lens that runs a query file, and owns the panel with its answer. */
export class Results implements vscode.CodeLensProvider, vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;

  constructor(
    private readonly root: vscode.Uri,
    private readonly paused: Paused,
  ) {}

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    const command = { title: "Run on the paused program", command: "semdbg.runQuery", arguments: [document.uri] };
    return [new vscode.CodeLens(new vscode.Range(0, 0, 0, 0), command)];
  }

  async run(uri: vscode.Uri | undefined): Promise<void> {
    const document = uri ? await vscode.workspace.openTextDocument(uri) : vscode.window.activeTextEditor?.document;
    if (!document) {
      throw new Error("Open a query first.");
    }
    const table = await this.paused.ask("table", { watch: document.getText() });
    const row = (tag: string, cells: string[]) =>
      `<tr>${cells.map((cell) => `<${tag}>${escaped(cell)}</${tag}>`).join("")}</tr>`;
    const warnings = table.warnings.map((warning) => `<p class="warning">${escaped(warning)}</p>`).join("");
    const rows = table.rows.length
      ? row("th", table.columns) + table.rows.map((cells) => row("td", cells)).join("")
      : "";
    if (!this.panel) {
      this.panel = openPanel(this.root, "semdbg.results", "", false);
      this.panel.onDidDispose(() => (this.panel = undefined));
    }
    this.panel.title = `Answer to ${path.basename(document.fileName)}`;
    this.panel.webview.html = page(
      this.panel.webview,
      this.root,
      `<main><p>${escaped(table.summary)}</p>${warnings}<table>${rows}</table></main>`,
    );
    this.panel.reveal(undefined, true);
  }

  dispose(): void {
    this.panel?.dispose();
  }
}
