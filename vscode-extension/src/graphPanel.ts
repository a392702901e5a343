/** The panel of the heap graph. The drawing itself is in webview/. */

import * as vscode from "vscode";
import { messageOf, type Paused } from "./debugging";
import { openPanel, page } from "./pages";
import type { FromGraph, ToGraph } from "./protocol";

const BODY = `<header>
    <input id="watch" type="text" placeholder="A watch to highlight, such as a variable or owl: Leaf" aria-label="Watch to highlight">
    <label title="Give the objects of libraries boxes of their own"><input id="libraries" type="checkbox">Libraries</label>
    <button id="fold" title="Fold all that you have opened" hidden>Fold</button>
    <button id="fit" title="Show the whole graph">Fit</button><button id="tidy" title="Lay the graph out afresh">Tidy</button>
  </header>
  <p id="notice" role="status"></p>
  <p id="warnings" class="warning" role="alert"></p>
  <svg id="canvas" role="img" aria-label="The heap"></svg>
  <footer><input id="history" type="range" aria-label="Step of the run"><output id="step"></output></footer>`;

/** Opens the heap graph's webview, and sends it a new picture after each stop. */
export class GraphPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private watch = "";
  private expanded = new Set<string>();
  private libraries = false;
  private readonly following;

  constructor(
    private readonly root: vscode.Uri,
    private readonly paused: Paused,
  ) {
    this.following = paused.follow(() => this.update());
  }

  show(watch?: string): void {
    this.watch = watch ?? this.watch;
    if (this.panel) {
      this.panel.reveal(undefined, true);
      this.following.refresh();
      return;
    }
    const panel = (this.panel = openPanel(this.root, "semdbg.graph", "Heap", true));
    panel.webview.html = page(panel.webview, this.root, BODY, "graph.js");
    panel.webview.onDidReceiveMessage((message: FromGraph) => {
      this.receive(message);
    });
    panel.onDidDispose(() => (this.panel = undefined));
  }

  private receive(message: FromGraph): void {
    if (message.type === "goto") {
      this.paused
        .ask("goto", { step: message.step })
        .catch((error: unknown) => this.send({ type: "notice", text: messageOf(error) }));
      return;
    }
    if (message.type === "watch") {
      this.watch = message.watch;
    } else if (message.type === "libraries") {
      this.libraries = message.shown;
    } else if (message.type === "fold") {
      this.expanded.clear();
    } else if (message.type === "expand" && !this.expanded.delete(message.id)) {
      this.expanded.add(message.id);
    }
    this.following.refresh();
  }

  private async update(): Promise<void> {
    if (!this.paused.exists) {
      this.expanded = new Set();
    }
    if (this.panel) {
      try {
        const folding = { expanded: [...this.expanded], libraries: this.libraries };
        const picture = await this.paused.ask("graph", { watch: this.watch, fold: true, ...folding });
        await this.send({ type: "picture", picture, watch: this.watch, folding });
      } catch (error) {
        await this.send({ type: "notice", text: messageOf(error) });
      }
    }
  }

  private async send(message: ToGraph): Promise<void> {
    await this.panel?.webview.postMessage(message);
  }

  dispose(): void {
    this.following.dispose();
    this.panel?.dispose();
  }
}
