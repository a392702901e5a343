/** The language client. */

import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";
import type { Environment } from "./environment";
import type { Log } from "./log";

export const QUERY_FILES = { scheme: "file", pattern: "**/*.{rq,sparql}" };
const FILES = [
  { language: "smol" },
  { language: "semdbg-concepts" },
  { language: "semdbg-hoot" },
  { language: "semdbg-oml" },
  { language: "semdbg-ldm" },
  QUERY_FILES,
  { scheme: "file", pattern: "**/*.{ttl,back,omn,imo}" },
  { scheme: "file", pattern: "**/semdbg.toml" },
];
const PYTHON_FILES = { scheme: "file", pattern: "**/*.py" };
const SIGNS_OF_USE = "{**/*.smol,**/semdbg.toml,**/*.shapes.ttl}";
const FALLBACKS: [RegExp, string][] = [
  [/\.ttl$/i, "semdbg-turtle"],
  [/\.(rq|sparql)$/i, "semdbg-sparql"],
];

/**
 * Runs the language server, and restarts it when asked to.
 *
 * Any Python file activates the extension, for the code lenses on tests. That alone should install nothing, so the
 * server starts only once the workspace or a document shows that semdbg is in use.
 */
export class Language implements vscode.Disposable {
  private client: LanguageClient | undefined;
  private isWanted = false;
  private readonly opening = vscode.workspace.onDidOpenTextDocument((document) => {
    this.opened(document);
  });

  constructor(
    private readonly environment: Environment,
    private readonly output: vscode.OutputChannel,
    private readonly log: Log,
  ) {
    for (const document of vscode.workspace.textDocuments) {
      this.opened(document);
    }
    void vscode.workspace.findFiles(SIGNS_OF_USE, undefined, 1).then((found) => {
      if (found.length) {
        this.start();
      }
    });
  }

  private opened(document: vscode.TextDocument): void {
    adopt(document);
    const usesLibrary = vscode.languages.match(PYTHON_FILES, document) && document.getText().includes("semdbg");
    if (usesLibrary || vscode.languages.match(FILES, document)) {
      this.start();
    }
  }

  private start(): void {
    if (!this.isWanted) {
      this.isWanted = true;
      void this.restart();
    }
  }

  async restart(): Promise<void> {
    if (!this.isWanted) {
      return;
    }
    const command = await this.environment.command();
    const old = this.client;
    this.client =
      command &&
      new LanguageClient(
        "semdbg",
        { command: command.file, args: [...command.args, "lsp", ...this.log.flags()], options: { cwd: command.cwd } },
        { documentSelector: [...FILES, PYTHON_FILES], outputChannel: this.output },
      );
    const fresh = this.client;
    await old?.dispose().catch(() => undefined);
    await fresh?.start();
  }

  dispose(): void {
    this.opening.dispose();
    void this.client?.dispose();
  }
}

/** We claim no .ttl or .rq file in package.json, so as not to displace another extension. We take those that none has. */
function adopt(document: vscode.TextDocument): void {
  const language = FALLBACKS.find(([ending]) => ending.test(document.fileName))?.[1];
  if (language && document.languageId === "plaintext") {
    void vscode.languages.setTextDocumentLanguage(document, language);
  }
}
