/** Where each box stands. Boxes stay where they are from step to step; only new ones are placed. */

import { graphlib, layout } from "@dagrejs/dagre";
import type { Box } from "../protocol";

export const ROW = 17;
const CHARACTER = 7.3;
const GAP = { across: 56, down: 14 };

export interface Rectangle {
  x: number;
  y: number;
  width: number;
  height: number;
}

export function linesOf(box: Box): string[] {
  const title = box.title + (box.garbage ? " (garbage)" : "");
  return [
    title,
    ...(box.classes.length ? [box.classes.join(", ")] : []),
    ...box.slots.map((slot) => `${slot.name}: ${slot.text}`),
  ];
}

/** Remembers the rectangle of each box, and finds room for new ones. */
export class Layout {
  readonly places = new Map<string, Rectangle>();
  /** For each box, the one whose pointer to it is drawn as part of the tree. */
  parents = new Map<string, string>();

  /** Places the new boxes among the old. If many are new, it lays everything out afresh, and returns true. */
  update(boxes: Box[], afresh: boolean): boolean {
    const order = this.span(boxes);
    const fresh = order.filter((box) => !this.places.has(box.id));
    if (afresh || fresh.length > 0.4 * boxes.length) {
      this.arrange(order);
      return true;
    }
    const taken: Rectangle[] = [];
    for (const box of order) {
      const place = this.places.get(box.id);
      if (place) {
        taken.push(Object.assign(place, size(box)));
      }
    }
    for (const box of fresh) {
      taken.push(this.insert(box, taken));
    }
    return false;
  }

  /** Back pointers would bend the ranks, so only a spanning forest is laid out. The main block's structures come first. */
  private span(boxes: Box[]): Box[] {
    const byId = new Map(boxes.map((box) => [box.id, box]));
    const pointedAt = new Set(boxes.flatMap((box) => box.slots.map((slot) => slot.target)));
    const rank = (box: Box) => 2 * Number(box.garbage) + Number(pointedAt.has(box.id));
    const seen = new Set<Box>();
    this.parents = new Map();
    const reach = (from: Box, targets: (string | null)[]) => {
      const found = targets
        .flatMap((target) => byId.get(target ?? "") ?? [])
        .filter((box) => !seen.has(box) && seen.add(box));
      found.forEach((box) => this.parents.set(box.id, from.id));
      return found;
    };
    for (const root of [...boxes].sort((one, other) => rank(one) - rank(other))) {
      const starts = seen.has(root) ? [] : root.slots;
      seen.add(root);
      for (const start of starts) {
        const queue = reach(root, [start.target]);
        for (const box of queue) {
          queue.push(
            ...reach(
              box,
              box.slots.map((slot) => slot.target),
            ),
          );
        }
      }
    }
    return [...seen];
  }

  private arrange(boxes: Box[]): void {
    const graph = new graphlib.Graph().setGraph({ rankdir: "LR", ranksep: GAP.across, nodesep: GAP.down });
    this.places.clear();
    for (const box of boxes) {
      const place = { x: 0, y: 0, ...size(box) };
      this.places.set(box.id, place);
      graph.setNode(box.id, place);
    }
    this.parents.forEach((parent, child) => graph.setEdge(parent, child, {}));
    layout(graph, { disableOptimalOrderHeuristic: true });
    for (const place of this.places.values()) {
      place.x -= place.width / 2;
      place.y -= place.height / 2;
    }
  }

  /** At the free spot nearest to its parent's side; a box without a parent goes to the left edge. */
  private insert(box: Box, taken: Rectangle[]): Rectangle {
    const parent = this.places.get(this.parents.get(box.id) ?? "");
    const start = parent
      ? { x: parent.x + parent.width + GAP.across, y: parent.y }
      : { x: taken[0]?.x ?? 0, y: taken[0]?.y ?? 0 };
    for (let turn = 0; ; turn++) {
      const place = { x: start.x, y: start.y + Math.ceil(turn / 2) * (turn % 2 ? ROW : -ROW), ...size(box) };
      if (!taken.some((other) => overlap(place, other))) {
        this.places.set(box.id, place);
        return place;
      }
    }
  }
}

function size(box: Box): { width: number; height: number } {
  const lines = linesOf(box);
  return { width: Math.max(...lines.map((line) => line.length)) * CHARACTER + 16, height: lines.length * ROW + 8 };
}

function overlap(one: Rectangle, other: Rectangle): boolean {
  const across = one.x < other.x + other.width + GAP.down && other.x < one.x + one.width + GAP.down;
  return across && one.y < other.y + other.height + GAP.down && other.y < one.y + one.height + GAP.down;
}
