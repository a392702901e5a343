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
  /** Why there may be more findings than were found. */
  incomplete?: string[];
  findings: Finding[];
}

/** A kind of shapes that semdbg can write for the program. */
export type Offer = "types" | "inferred";

/** A row of a box. Only with `fold` does it have `key`, `depth` and `opens`. */
export interface Slot {
  name: string;
  text: string;
  target: string | null;
  changed: boolean;
  /** The object that is the row's key in a dict. */
  key: string | null;
  /** How far the row is indented, as an element of a container. */
  depth: number;
  /** What to add to `expanded`, to see what the row leaves out. */
  opens: string | null;
}

/** Only with `fold` does a box have `kind` and `type`. A run stands for the middle of a long linked list. */
export interface Box {
  id: string;
  kind: "frame" | "object" | "run";
  type: string;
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
  warnings: string[];
  /** With `fold`: whether some of the program's own objects have no box. */
  partial: boolean;
}

/** What the user has asked to see of all that the graph folds away. */
export interface Folding {
  expanded: string[];
  libraries: boolean;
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
  invariants: [object, { groups: Group[]; warnings?: string[]; offers?: Offer[] }];
  offer: [{ kind: Offer }, { text: string; file: string }];
  graph: [{ watch: string; fold: true } & Folding, Picture];
  blame: [{ watch?: string }, { violations: Violation[]; warnings: string[] }];
  table: [{ watch: string }, Table];
  dump: [object, { text: string }];
  goto: [{ step: number }, Timeline];
}

export type ToGraph =
  { type: "picture"; picture: Picture; watch: string; folding: Folding } | { type: "notice"; text: string };
export type FromGraph =
  | { type: "ready" }
  | { type: "watch"; watch: string }
  | { type: "expand"; id: string }
  | { type: "fold" }
  | { type: "libraries"; shown: boolean }
  | { type: "goto"; step: number };
