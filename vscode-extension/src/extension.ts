/** Wires the parts together. The logic is in the Python package; this only shows it. */

import * as vscode from "vscode";
import { debugFile, messageOf, Paused, registerDebugger } from "./debugging";
import { Environment } from "./environment";
import { GraphPanel } from "./graphPanel";
import { type Entry, Invariants } from "./invariants";
import { Language, QUERY_FILES } from "./language";
import { Log } from "./log";
import { Problems } from "./problems";
import { Results } from "./results";

export function activate(context: vscode.ExtensionContext): void {
  const output = vscode.window.createOutputChannel("semdbg");
  const log = new Log(context.logUri.fsPath);
  const environment = new Environment(context, output);
  const language = new Language(environment, output, log);
  const paused = new Paused();
  const problems = new Problems(paused);
  const invariants = new Invariants(paused, problems);
  const graph = new GraphPanel(context.extensionUri, paused);
  const results = new Results(context.extensionUri, paused);
  const restart = () => {
    environment.forget();
    return language.restart();
  };
  const commands: Record<string, (argument: never) => unknown> = {
    debugFile,
    showGraph: graph.show.bind(graph, undefined),
    highlight: (entry: Entry) => {
      graph.show(entry.group.watch);
    },
    goToBlame: invariants.goToBlame.bind(invariants),
    goToSuspect: invariants.goToSuspect.bind(invariants),
    breakWhen: invariants.breakWhen.bind(invariants),
    runQuery: results.run.bind(results),
    exportState: () => exportState(paused),
    openSample: () => openSample(context),
    restartServer: restart,
    showLog: log.show.bind(log),
  };
  context.subscriptions.push(
    ...[output, log, language, paused, problems, invariants, graph, results, ...registerDebugger(environment, log)],
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(`semdbg.${name}`, explained(run))),
    vscode.languages.registerCodeLensProvider(QUERY_FILES, results),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("semdbg") && restart()),
  );
  void language.restart();
}

function explained(run: (argument: never) => unknown): (argument: never) => Promise<void> {
  return async (argument) => {
    try {
      await run(argument);
    } catch (error) {
      void vscode.window.showErrorMessage(messageOf(error));
    }
  };
}

async function exportState(paused: Paused): Promise<void> {
  const { text } = await paused.ask("dump", {});
  await vscode.window.showTextDocument(
    await vscode.workspace.openTextDocument({ content: text, language: "semdbg-turtle" }),
  );
}

/** Opens a copy, which the user may change. */
async function openSample(context: vscode.ExtensionContext): Promise<void> {
  const folder = vscode.Uri.joinPath(vscode.Uri.file(context.globalStorageUri.fsPath), "tree");
  const original = vscode.Uri.file(context.asAbsolutePath("bundled/tree"));
  await vscode.workspace.fs.stat(folder).then(undefined, () => vscode.workspace.fs.copy(original, folder));
  await vscode.window.showTextDocument(vscode.Uri.joinPath(folder, "faulty_tree.smol"), {
    viewColumn: vscode.ViewColumn.Beside,
  });
}
