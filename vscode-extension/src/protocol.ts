/** The adapter's custom requests, as docs/editors.md describes them. */

export interface Timeline {
  step: number;
  first: number;
  last: number;
}

export interface Finding {
  focus: string | null;
  label: string;
  message: string;
}

export interface Group {
  kind: "shape" | "axioms" | "class";
  name: string;
  watch: string;
  count: number;
  skipped: number;
  findings: Finding[];
}

export interface Slot {
  name: string;
  text: string;
  target: string | null;
  changed: boolean;
}

export interface Box {
  id: string;
  title: string;
  classes: string[];
  slots: Slot[];
  violations: string[];
  garbage: boolean;
  answer: boolean;
}

export interface Picture extends Timeline {
  boxes: Box[];
  total: number;
  summary: string;
}

export interface Violation {
  focus: string | null;
  label: string;
  message: string;
  severity: string;
  since: { file: string; line: number; step: number } | null;
  writes: { file: string; line: number; field: string }[];
  suspects: Suspect[];
}

/** A line that may need the fix. It was about to run at `step`. */
export interface Suspect {
  file: string;
  line: number;
  method: string;
  reason: string;
  step: number;
}

export interface Table {
  columns: string[];
  rows: string[][];
  summary: string;
  warnings: string[];
}

export interface Requests {
  invariants: [object, { groups: Group[]; warnings?: string[] }];
  graph: [{ watch: string; expanded: string[] }, Picture];
  blame: [{ watch?: string }, { violations: Violation[]; warnings: string[] }];
  table: [{ watch: string }, Table];
  dump: [object, { text: string }];
  goto: [{ step: number }, Timeline];
}

export type ToGraph = { type: "picture"; picture: Picture; watch: string } | { type: "notice"; text: string };
export type FromGraph =
  | { type: "ready" }
  | { type: "watch"; watch: string }
  | { type: "expand"; id: string }
  | { type: "goto"; step: number };
