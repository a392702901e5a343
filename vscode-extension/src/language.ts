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
  { scheme: "file", pattern: "**/*.{ttl,back,omn,imo,py}" },
  { scheme: "file", pattern: "**/semdbg.toml" },
];
const FALLBACKS: [RegExp, string][] = [
  [/\.ttl$/i, "semdbg-turtle"],
  [/\.(rq|sparql)$/i, "semdbg-sparql"],
];

/** Runs the language server, and restarts it when asked to. */
export class Language implements vscode.Disposable {
  private client: LanguageClient | undefined;
  private readonly adopting = vscode.workspace.onDidOpenTextDocument(adopt);

  constructor(
    private readonly environment: Environment,
    private readonly output: vscode.OutputChannel,
    private readonly log: Log,
  ) {
    vscode.workspace.textDocuments.forEach(adopt);
  }

  async restart(): Promise<void> {
    const command = await this.environment.command();
    const old = this.client;
    this.client =
      command &&
      new LanguageClient(
        "semdbg",
        { command: command.file, args: [...command.args, "lsp", ...this.log.flags()], options: { cwd: command.cwd } },
        { documentSelector: FILES, outputChannel: this.output },
      );
    const fresh = this.client;
    await old?.dispose().catch(() => undefined);
    await fresh?.start();
  }

  dispose(): void {
    this.adopting.dispose();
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
