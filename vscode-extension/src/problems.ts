/** Violations in the Problems pane, each at its blamed line. */

import * as vscode from "vscode";
import { messageOf, type Paused } from "./debugging";
import type { Violation } from "./protocol";

const LULL_MS = 400; // blame walks the history, so it waits until the user has stopped stepping
const MOST = 100;

/** Keeps the Problems pane in line with the violations of the paused program. */
export class Problems implements vscode.Disposable {
  private readonly collection = vscode.languages.createDiagnosticCollection("semdbg violations");
  private timer: NodeJS.Timeout | undefined;
  /** Counts the updates, so that a slow one does not overwrite a later one. */
  private version = 0;

  constructor(private readonly paused: Paused) {}

  show(anyBroken: boolean): void {
    const isCurrent = this.beginUpdate();
    if (!anyBroken) {
      this.collection.clear();
      return;
    }
    this.timer = setTimeout(() => {
      this.blame(isCurrent).catch((error: unknown) => {
        if (isCurrent()) {
          this.showFailure(`The violations cannot be blamed: ${messageOf(error)}`);
        }
      });
    }, LULL_MS);
  }

  /** Replaces the violations by an error at the paused line, since an empty pane would say that all is well. */
  showFailure(message: string): void {
    const isCurrent = this.beginUpdate();
    this.collection.clear();
    void this.paused.place().then((place) => {
      if (place && isCurrent()) {
        const diagnostic = new vscode.Diagnostic(place.range, message);
        diagnostic.source = "semdbg";
        this.collection.set(place.uri, [diagnostic]);
      }
    });
  }

  /** Drops any update that is under way. The function that it returns tells whether this one is still the latest. */
  private beginUpdate(): () => boolean {
    clearTimeout(this.timer);
    const version = ++this.version;
    return () => version === this.version;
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
    const uri = this.paused.file(place.file);
    const document = await vscode.workspace.openTextDocument(uri).then(undefined, () => undefined);
    if (!document) {
      return new vscode.Location(uri, new vscode.Position(place.line - 1, 0));
    }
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
