/** The samples of the walkthrough. */

import * as path from "node:path";
import * as vscode from "vscode";
import { debugFile } from "./launching";

export const PYTHON_SAMPLE = "lru/lru.py";
export const SMOL_SAMPLE = "tree/faulty_tree.smol";

/** Opens a copy, which the user may change. */
export async function openSample(context: vscode.ExtensionContext, sample: string): Promise<vscode.TextDocument> {
  const storage = vscode.Uri.file(context.globalStorageUri.fsPath);
  const folder = vscode.Uri.joinPath(storage, path.dirname(sample));
  const original = vscode.Uri.file(context.asAbsolutePath(`bundled/${path.dirname(sample)}`));
  await vscode.workspace.fs.stat(folder).then(undefined, () => vscode.workspace.fs.copy(original, folder));
  const uri = vscode.Uri.joinPath(storage, sample);
  const shown = vscode.window.visibleTextEditors.find((editor) => editor.document.uri.fsPath === uri.fsPath);
  const viewColumn = shown?.viewColumn ?? vscode.ViewColumn.Beside;
  return (await vscode.window.showTextDocument(uri, { viewColumn })).document;
}

/** Runs the Python sample up to the line that prints its wrong result. */
export async function debugPythonSample(context: vscode.ExtensionContext): Promise<void> {
  const document = await openSample(context, PYTHON_SAMPLE);
  const hasBreakpoint = vscode.debug.breakpoints.some(
    (point) => point instanceof vscode.SourceBreakpoint && point.location.uri.fsPath === document.uri.fsPath,
  );
  if (!hasBreakpoint) {
    const { line } = document.positionAt(document.getText().lastIndexOf("print("));
    const place = new vscode.Location(document.uri, new vscode.Position(line, 0));
    vscode.debug.addBreakpoints([new vscode.SourceBreakpoint(place)]);
  }
  await debugFile(document.uri);
}
