/** Violations in the Problems pane, each at its blamed line. */

import * as vscode from "vscode";
import type { Paused } from "./debugging";
import type { Violation } from "./protocol";

const LULL_MS = 400; // blame walks the history, so it waits until the user has stopped stepping
const MOST = 100;

/** Keeps the Problems pane in line with the violations of the paused program. */
export class Problems implements vscode.Disposable {
  private readonly collection = vscode.languages.createDiagnosticCollection("semdbg violations");
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly paused: Paused) {}

  show(anyBroken: boolean): void {
    clearTimeout(this.timer);
    if (anyBroken) {
      const timer = setTimeout(() => {
        this.blame(() => this.timer === timer).catch(() => {
          this.collection.clear();
        });
      }, LULL_MS);
      this.timer = timer;
    } else {
      this.timer = undefined;
      this.collection.clear();
    }
  }

  private async blame(isCurrent: () => boolean): Promise<void> {
    const { violations } = await this.paused.ask("blame", {});
    const entries: [vscode.Uri, vscode.Diagnostic[]][] = [];
    for (const violation of violations.slice(0, MOST)) {
      if (violation.since) {
        const place = await this.locate(violation.since);
        entries.push([place.uri, [await this.diagnostic(violation, place.range)]]);
      }
    }
    if (isCurrent()) {
      this.collection.clear();
      this.collection.set(entries);
    }
  }

  private async diagnostic(violation: Violation, range: vscode.Range): Promise<vscode.Diagnostic> {
    const severity =
      violation.severity === "Violation" ? vscode.DiagnosticSeverity.Error : vscode.DiagnosticSeverity.Warning;
    const diagnostic = new vscode.Diagnostic(range, `${violation.label}: ${violation.message}`, severity);
    diagnostic.source = "semdbg";
    const related = [
      ...violation.suspects.map((place, index) => ({ place, text: `suspect ${index + 1}, a guess: ${place.reason}` })),
      ...violation.writes.slice(0, 10).map((place) => ({ place, text: `${place.field} is written here` })),
    ];
    diagnostic.relatedInformation = await Promise.all(
      related.map(async ({ place, text }) => new vscode.DiagnosticRelatedInformation(await this.locate(place), text)),
    );
    return diagnostic;
  }

  private async locate(place: { file: string; line: number }): Promise<vscode.Location> {
    const document = await vscode.workspace.openTextDocument(this.paused.file(place.file));
    const line = document.lineAt(Math.min(place.line, document.lineCount) - 1);
    return new vscode.Location(
      document.uri,
      line.range.with(line.range.start.translate(0, line.firstNonWhitespaceCharacterIndex)),
    );
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.collection.dispose();
  }
}
