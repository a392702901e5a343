/** Wires the parts together. The logic is in the Python package; this only shows it. */

import * as vscode from "vscode";
import { messageOf, Paused } from "./debugging";
import { Environment } from "./environment";
import { GraphPanel } from "./graphPanel";
import { type Entry, Invariants } from "./invariants";
import { Language, QUERY_FILES } from "./language";
import { debugFile, debugTestAtCursor, pickArgs, registerDebugger, testLenses } from "./launching";
import { Log } from "./log";
import { Offers } from "./offers";
import { Past } from "./past";
import { Problems } from "./problems";
import { Results } from "./results";
import { debugPythonSample, openSample, PYTHON_SAMPLE, SMOL_SAMPLE } from "./samples";

type Command = (...args: never[]) => unknown;

export function activate(context: vscode.ExtensionContext): void {
  const output = vscode.window.createOutputChannel("semdbg");
  const log = new Log(context.logUri.fsPath);
  const environment = new Environment(context, output);
  const language = new Language(environment, output, log);
  const paused = new Paused();
  const past = new Past(paused);
  const problems = new Problems(paused);
  const offers = new Offers(paused);
  const invariants = new Invariants(paused, problems, offers);
  const graph = new GraphPanel(context.extensionUri, paused);
  const results = new Results(context.extensionUri, paused);
  const restart = () => {
    environment.forget();
    return language.restart();
  };
  const commands: Record<string, Command> = {
    debugFile,
    debugTestAtCursor,
    pickArgs,
    goToPresent: past.goToPresent.bind(past),
    showGraph: graph.show.bind(graph, undefined),
    highlight: (entry: Entry) => {
      graph.show(entry.group.watch);
    },
    goToBlame: invariants.goToBlame.bind(invariants),
    goToSuspect: invariants.goToSuspect.bind(invariants),
    breakWhen: invariants.breakWhen.bind(invariants),
    showOffer: offers.show.bind(offers),
    keepOffer: offers.keep.bind(offers),
    runQuery: results.run.bind(results),
    exportState: () => exportState(paused),
    openSample: () => openSample(context, SMOL_SAMPLE),
    openPythonSample: () => openSample(context, PYTHON_SAMPLE),
    debugPythonSample: () => debugPythonSample(context),
    restartServer: restart,
    showLog: log.show.bind(log),
  };
  context.subscriptions.push(
    ...[output, log, language, paused, past, problems, invariants, graph, results],
    ...registerDebugger(environment, log),
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(`semdbg.${name}`, explained(run))),
    vscode.languages.registerCodeLensProvider(QUERY_FILES, results),
    vscode.languages.registerCodeLensProvider({ scheme: "file", language: "python" }, testLenses),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("semdbg") && restart()),
  );
}

function explained(run: Command): Command {
  return async (...args) => {
    try {
      return await run(...args);
    } catch (error) {
      void vscode.window.showErrorMessage(messageOf(error));
      return undefined;
    }
  };
}

async function exportState(paused: Paused): Promise<void> {
  const { text } = await paused.ask("dump", {});
  await vscode.window.showTextDocument(
    await vscode.workspace.openTextDocument({ content: text, language: "semdbg-turtle" }),
  );
}
