/** The Invariants view: the shapes and the ontology's classes, counted at each stop. */

import * as vscode from "vscode";
import { messageOf, type Paused } from "./debugging";
import type { Offers } from "./offers";
import type { Problems } from "./problems";
import type { Finding, Group, Offer, Suspect, Violation } from "./protocol";

/** A row of the view: a group, one finding in it, or one of that finding's suspects. */
export interface Entry {
  group: Group;
  finding?: Finding;
  suspect?: Suspect;
}

type Row = Entry | { offer: Offer };

/** Supplies the view's rows, and carries out the actions on them. */
export class Invariants implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private groups: Group[] = [];
  private wasRevealed = false;
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView("semdbg.invariants", { treeDataProvider: this });
  private readonly following;

  constructor(
    private readonly paused: Paused,
    private readonly problems: Problems,
    private readonly offers: Offers,
  ) {
    this.following = vscode.Disposable.from(
      paused.follow(async () => {
        await vscode.window.withProgress({ location: { viewId: "semdbg.invariants" } }, () => this.update());
      }),
      paused.onDidMove(() => {
        this.describe();
      }),
    );
  }

  private get violations(): number {
    return this.groups.reduce((sum, group) => sum + (group.kind === "class" ? 0 : group.count), 0);
  }

  private describe(): void {
    const count = this.violations ? counted(this.violations, "violation") : "";
    this.view.description = this.paused.isRunning && this.groups.length ? `${count} at the last stop`.trim() : count;
  }

  private async update(): Promise<void> {
    try {
      const answer = this.paused.exists ? await this.paused.ask("invariants", {}) : { groups: [] };
      const { groups, warnings = [], offers = [] } = answer;
      this.groups = groups;
      if (offers.length) {
        this.offers.current = offers;
      }
      this.view.message = warnings.map((warning) => `⚠ ${warning}`).join("\n") || undefined;
      this.problems.show(this.violations > 0);
    } catch (error) {
      this.groups = [];
      this.view.message = `The invariants cannot be checked: ${messageOf(error)}`;
      this.problems.showFailure(this.view.message);
    }
    this.describe();
    this.changed.fire(undefined);
    // VS Code starts an extension's view folded up. It is opened once, and after that left as the user has it.
    const [first] = await this.getChildren();
    if (first && !this.wasRevealed) {
      this.wasRevealed = true;
      await this.view.reveal(first, { select: false });
    }
  }

  getParent(row: Row): Row | undefined {
    if ("offer" in row) {
      return undefined;
    }
    const { group, finding, suspect } = row;
    return finding && (suspect ? { group, finding } : { group });
  }

  async getChildren(entry?: Row): Promise<Row[]> {
    if (!entry) {
      return [...this.groups.map((group) => ({ group })), ...this.offers.current.map((offer) => ({ offer }))];
    }
    if ("offer" in entry) {
      return [];
    }
    if (entry.finding) {
      const [violation] = await this.blame(entry);
      return (violation?.suspects ?? []).map((suspect) => ({ ...entry, suspect }));
    }
    return entry.group.findings.map((finding) => ({ group: entry.group, finding }));
  }

  getTreeItem(row: Row): vscode.TreeItem {
    if ("offer" in row) {
      return this.offers.row(row.offer);
    }
    const { group, finding, suspect } = row;
    const isBroken = group.kind !== "class" && group.count > 0;
    const { Expanded, Collapsed, None } = vscode.TreeItemCollapsibleState;
    if (suspect) {
      const item = new vscode.TreeItem(`Suspect: ${suspect.method}, line ${suspect.line}`);
      item.description = item.tooltip = `a guess: ${suspect.reason}`;
      item.command = { command: "semdbg.goToSuspect", title: "Go to the suspect", arguments: [suspect] };
      return item;
    }
    if (finding) {
      const item = new vscode.TreeItem(finding.label, isBroken ? Collapsed : None);
      item.description = item.tooltip = finding.message;
      item.contextValue = "firing";
      return item;
    }
    const whenIntact = group.count ? Collapsed : None;
    const item = new vscode.TreeItem(group.name, isBroken ? Expanded : whenIntact);
    item.id = `${group.watch} ${String(isBroken)}`;
    item.description = describe(group);
    item.tooltip = [group.watch, ...(group.incomplete ?? [])].join("\n");
    item.contextValue = isBroken ? "group firing" : "group";
    item.iconPath = iconOf(group);
    return item;
  }

  /** The violation that a row stands for, and the warnings of its blame. */
  private async blame({ group, finding }: Entry): Promise<[Violation | undefined, string[]]> {
    const { violations, warnings } = await this.paused.ask("blame", { watch: group.watch });
    const same = violations.filter((other) => !finding || other.focus === finding.focus);
    return [same.find((other) => other.message === finding?.message) ?? same[0], warnings];
  }

  async goToSuspect({ step }: Suspect): Promise<void> {
    await this.paused.ask("goto", { step });
  }

  /** Travels to just before the statement, so that it is the highlighted one. */
  async goToBlame(entry: Entry): Promise<void> {
    const [violation, warnings] = await this.blame(entry);
    const since = violation?.since;
    if (!since) {
      const reason = warnings.find((warning) => warning.includes("history"));
      throw new Error(reason ?? "No statement can be blamed: this is garbage, or has held from the start.");
    }
    await this.paused.ask("goto", { step: since.step - 1 });
  }

  breakWhen({ group }: Entry): void {
    const isSet = vscode.debug.breakpoints.some(
      (point) => point instanceof vscode.FunctionBreakpoint && point.functionName === group.watch,
    );
    if (!isSet) {
      vscode.debug.addBreakpoints([new vscode.FunctionBreakpoint(group.watch)]);
    }
  }

  dispose(): void {
    vscode.Disposable.from(this.following, this.view, this.changed).dispose();
  }
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function iconOf(group: Group): vscode.ThemeIcon {
  if (group.kind === "class") {
    return new vscode.ThemeIcon("symbol-class");
  }
  if (group.incomplete && !group.count) {
    return new vscode.ThemeIcon("warning", new vscode.ThemeColor("problemsWarningIcon.foreground"));
  }
  return group.count
    ? new vscode.ThemeIcon("error", new vscode.ThemeColor("errorForeground"))
    : new vscode.ThemeIcon("pass", new vscode.ThemeColor("testing.iconPassed"));
}

function describe(group: Group): string {
  const withoutViolations = group.incomplete ? "not fully checked" : "holds";
  const verdict = group.count ? counted(group.count, "violation") : withoutViolations;
  const count = group.kind === "class" ? counted(group.count, "object") : verdict;
  const shown = group.count > group.findings.length ? `, the first ${group.findings.length} listed` : "";
  return count + shown + (group.skipped ? `, ${group.skipped} skipped in garbage` : "");
}
