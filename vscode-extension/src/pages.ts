/** The frame of our webviews. Nothing may load or run in them but our own files. */

import * as vscode from "vscode";

export function openPanel(root: vscode.Uri, kind: string, title: string, enableScripts: boolean): vscode.WebviewPanel {
  const localResourceRoots = ["media", "out"].map((name) => vscode.Uri.joinPath(root, name));
  const column = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
  return vscode.window.createWebviewPanel(kind, title, column, {
    enableScripts,
    localResourceRoots,
    retainContextWhenHidden: true,
  });
}

export function page(webview: vscode.Webview, root: vscode.Uri, body: string, script?: string): string {
  const address = (...parts: string[]) => webview.asWebviewUri(vscode.Uri.joinPath(root, ...parts)).toString();
  const policy = `default-src 'none'; style-src ${webview.cspSource};${script ? ` script-src ${webview.cspSource};` : ""}`;
  return `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${policy}">
    <link rel="stylesheet" href="${address("media", "views.css")}"></head>
    <body>${body}${script ? `<script src="${address("out", script)}"></script>` : ""}</body></html>`;
}

export function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
