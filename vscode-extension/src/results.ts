/** Runs a query file on the paused program, and shows the answer as a table. */

import * as path from "node:path";
import * as vscode from "vscode";
import { messageOf, type Paused } from "./debugging";
import { escaped, openPanel, page } from "./pages";
import type { Table } from "./protocol";

/** Offers the code lens that runs a query file, and owns the panel with its answer, which follows the program. */
export class Results implements vscode.CodeLensProvider, vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private query: vscode.TextDocument | undefined;
  private readonly following;

  constructor(
    private readonly root: vscode.Uri,
    private readonly paused: Paused,
  ) {
    this.following = paused.follow(() => this.update());
  }

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    const command = { title: "Run on the paused program", command: "semdbg.runQuery", arguments: [document.uri] };
    return [new vscode.CodeLens(new vscode.Range(0, 0, 0, 0), command)];
  }

  async run(uri: vscode.Uri | undefined): Promise<void> {
    const document = uri ? await vscode.workspace.openTextDocument(uri) : vscode.window.activeTextEditor?.document;
    if (!document) {
      throw new Error("Open a query first.");
    }
    this.query = document;
    if (!this.panel) {
      this.panel = openPanel(this.root, "semdbg.results", "", false);
      this.panel.onDidDispose(() => (this.panel = undefined));
    }
    this.panel.title = `Answer to ${path.basename(document.fileName)}`;
    this.panel.reveal(undefined, true);
    this.following.refresh();
  }

  private async update(): Promise<void> {
    if (this.panel && this.query) {
      const answer = this.paused.ask("table", { watch: this.query.getText() });
      this.draw(await answer.then(tableHtml, (error: unknown) => warningHtml(messageOf(error))));
    }
  }

  private draw(body: string): void {
    if (this.panel) {
      this.panel.webview.html = page(this.panel.webview, this.root, `<main>${body}</main>`);
    }
  }

  dispose(): void {
    this.following.dispose();
    this.panel?.dispose();
  }
}

function tableHtml(table: Table): string {
  const row = (tag: string, cells: string[]) =>
    `<tr>${cells.map((cell) => `<${tag}>${escaped(cell)}</${tag}>`).join("")}</tr>`;
  const rows = table.rows.length ? row("th", table.columns) + table.rows.map((cells) => row("td", cells)).join("") : "";
  return `<p>${escaped(table.summary)}</p>${table.warnings.map(warningHtml).join("")}<table>${rows}</table>`;
}

function warningHtml(text: string): string {
  return `<p class="warning">${escaped(text)}</p>`;
}
