/** Offers: the shapes that the Invariants view proposes for a Python program that has none. */

import * as vscode from "vscode";
import type { Paused } from "./debugging";
import type { Offer } from "./protocol";

const WORDS: Record<Offer, [string, string]> = {
  types: ["Your type hints", "Each annotated attribute must hold what its annotation says."],
  inferred: ["What this run has kept true", "Links, orders and counts that each operation so far has left intact."],
};

/** The offers of each session. Keeping one gives the program shapes, but the other stays on offer. */
export class Offers {
  private readonly open = new WeakMap<vscode.DebugSession, Offer[]>();

  constructor(private readonly paused: Paused) {}

  get current(): Offer[] {
    const session = vscode.debug.activeDebugSession;
    return (session && this.open.get(session)) ?? [];
  }

  set current(offers: Offer[]) {
    if (vscode.debug.activeDebugSession) {
      this.open.set(vscode.debug.activeDebugSession, offers);
    }
  }

  row(offer: Offer): vscode.TreeItem {
    const [name, meaning] = WORDS[offer];
    const item = new vscode.TreeItem(name);
    item.description = "not checked yet";
    item.tooltip = `${meaning} Click to see the shapes.`;
    item.contextValue = "offer";
    item.iconPath = new vscode.ThemeIcon("lightbulb");
    item.command = { command: "semdbg.showOffer", title: "Show the shapes", arguments: [{ offer }] };
    return item;
  }

  private ask(kind: Offer): Thenable<{ text: string; file: string }> {
    const location = { viewId: "semdbg.invariants" };
    return vscode.window.withProgress({ location }, () => this.paused.ask("offer", { kind }));
  }

  async show({ offer }: { offer: Offer }): Promise<void> {
    const { text } = await this.ask(offer);
    await vscode.window.showTextDocument(
      await vscode.workspace.openTextDocument({ content: text, language: "semdbg-turtle" }),
    );
  }

  /** Adds the shapes to the end of the program's shapes file. Saving that makes the views check them. */
  async keep({ offer }: { offer: Offer }): Promise<void> {
    const { text, file } = await this.ask(offer);
    const [uri, creation] = [vscode.Uri.file(file), new vscode.WorkspaceEdit()];
    creation.createFile(uri, { ignoreIfExists: true });
    if (!(await vscode.workspace.applyEdit(creation))) {
      await vscode.workspace.fs.stat(uri); // it exists already, or this says what is wrong
    }
    const editor = await vscode.window.showTextDocument(uri);
    const { length } = editor.document.getText();
    await editor.edit((edit) => {
      edit.insert(editor.document.positionAt(length), length ? `\n${text}` : text);
    });
    this.current = this.current.filter((other) => other !== offer);
    await editor.document.save();
  }
}
