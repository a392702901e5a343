/**
 * Where each box stands. A tree grows downwards, and all else to the right, so a list is a row.
 * Boxes stay where they are from step to step; only new ones are placed.
 */

import type { Box, Slot } from "../protocol";
import { type Branch, flattened, forestOf } from "./forest";

export const ROW = 17;
const CHARACTER = 7.3;
const GAP = { across: 40, down: 14, level: 48 };

export interface Rectangle {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** The places of a branch's boxes, within a rectangle that starts at the origin. The branch's own box is the first. */
interface Block {
  places: Rectangle[];
  width: number;
  height: number;
}

export function headOf(box: Box): string[] {
  return [box.title + (box.garbage ? " (garbage)" : ""), ...(box.classes.length ? [box.classes.join(", ")] : [])];
}

export function lineOf(slot: Slot): string {
  const separator = slot.name && slot.text ? ": " : "";
  return "  ".repeat(slot.depth) + slot.name + separator + slot.text;
}

/** Remembers the rectangle of each box, and finds room for new ones. */
export class Layout {
  readonly places = new Map<string, Rectangle>();
  /** For each box, the one on which it hangs in the forest. */
  parents = new Map<string, Box>();
  /** For each class whose objects form a tree, the fields that lead to the children. */
  private trees = new Map<string, Set<string>>();

  /** Places the new boxes among the old. If many are new, it lays everything out afresh, and returns true. */
  update(boxes: Box[], afresh: boolean): boolean {
    const forest = forestOf(boxes);
    const branches = flattened(forest);
    this.parents = new Map(branches.flatMap(({ box, children }) => children.map((child) => [child.box.id, box])));
    this.trees = treesOf(branches);
    if (afresh || boxes.filter((box) => !this.places.has(box.id)).length > 0.4 * boxes.length) {
      this.places.clear();
      column(forest.map((branch) => this.arrange(branch)));
      return true;
    }
    const taken: Rectangle[] = [];
    const homeless: Box[] = [];
    for (const { box } of branches) {
      const old = this.places.get(box.id);
      const place = old && Object.assign(old, size(box));
      if (place && !taken.some((other) => overlap(place, other, 0))) {
        taken.push(place);
      } else {
        homeless.push(box);
      }
    }
    for (const box of homeless) {
      taken.push(this.insert(box, taken));
    }
    return false;
  }

  private isBelow(box: Box, parent: Box): boolean {
    return box.type === parent.type && this.trees.has(box.type);
  }

  /** The box with what it holds to its right, centred above the row of its children in a tree. */
  private arrange({ box, children }: Branch): Block {
    const place = { x: 0, y: 0, ...size(box) };
    this.places.set(box.id, place);
    const below = children.filter((child) => this.isBelow(child.box, box));
    const beside = column(children.filter((child) => !below.includes(child)).map((child) => this.arrange(child)));
    // The holder of one tree stands next to its root, above the wider levels.
    const neighbours = beside.places.filter(({ y }) => children.length > 1 || y < place.height + GAP.down);
    shift(beside, place.width + GAP.across - Math.min(...neighbours.map(({ x }) => x)), 0);
    const top = blockOf([place, ...beside.places]);
    const subtrees = below.map((child) => this.arrange(child));
    let x = 0;
    for (const subtree of subtrees) {
      shift(subtree, x, top.height + GAP.level);
      x += subtree.width + GAP.down;
    }
    const middles = subtrees.flatMap(({ places: [root] }) => (root ? [root.x + root.width / 2] : []));
    if (middles.length) {
      const middle = (Math.min(...middles) + Math.max(...middles)) / 2;
      shift(top, middle - place.width / 2 - (this.side(box, below) * place.width) / 2, 0);
    }
    return blockOf([top, ...subtrees].flatMap((block) => block.places));
  }

  /** -1 if the only child is the left one, 1 if it is the right one, and otherwise 0. */
  private side(box: Box, [only, other]: Branch[]): number {
    const fields = box.slots.map((slot) => slot.name).filter((name) => name && this.trees.get(box.type)?.has(name));
    if (!only || other || fields.length < 2) {
      return 0;
    }
    return Number(only.field === fields.at(-1)) - Number(only.field === fields[0]);
  }

  /** At the free spot nearest to where it belongs by its parent. A box without a parent goes to the left edge. */
  private insert(box: Box, taken: Rectangle[]): Rectangle {
    const parent = this.parents.get(box.id);
    const from = this.places.get(parent?.id ?? "");
    const isBelow = !!parent && this.isBelow(box, parent);
    let start = { x: taken[0]?.x ?? 0, y: taken[0]?.y ?? 0 };
    let direction = 1;
    if (from && isBelow) {
      const field = parent.slots.find((slot) => slot.target === box.id)?.name ?? "";
      direction = this.side(parent, [{ box, field, children: [] }]) || 1;
      start = { x: from.x + (direction * from.width) / 2, y: from.y + from.height + GAP.level };
    } else if (from) {
      start = { x: from.x + from.width + GAP.across, y: from.y };
    }
    for (let turn = 0; ; turn++) {
      const offset = Math.ceil(turn / 2) * (turn % 2 ? ROW : -ROW) * direction;
      const place = { x: start.x + (isBelow ? offset : 0), y: start.y + (isBelow ? 0 : offset), ...size(box) };
      if (!taken.some((other) => overlap(place, other, GAP.down))) {
        this.places.set(box.id, place);
        return place;
      }
    }
  }
}

/** A class forms a tree if its objects hang on one another by several fields, or as elements of a container. */
function treesOf(branches: Branch[]): Map<string, Set<string>> {
  const fields = new Map<string, Set<string>>();
  for (const { box, children } of branches) {
    for (const child of children.filter((each) => each.box.type === box.type)) {
      fields.set(box.type, (fields.get(box.type) ?? new Set<string>()).add(child.field));
    }
  }
  return new Map([...fields].filter(([, names]) => names.size > 1 || names.has("")));
}

function shift(block: Block, x: number, y: number): void {
  for (const place of block.places) {
    place.x += Math.round(x);
    place.y += y;
  }
}

/** Moves the places together to the origin. */
function blockOf(places: Rectangle[]): Block {
  const left = Math.min(...places.map((place) => place.x));
  const width = Math.max(0, ...places.map((place) => place.x + place.width - left));
  const block = { places, width, height: Math.max(0, ...places.map((place) => place.y + place.height)) };
  shift(block, -left, 0);
  return block;
}

/** Stacks the blocks, from the top down. */
function column(blocks: Block[]): Block {
  let y = 0;
  for (const block of blocks) {
    shift(block, 0, y);
    y += block.height + GAP.down;
  }
  return blockOf(blocks.flatMap((block) => block.places));
}

function size(box: Box): { width: number; height: number } {
  const lines = [...headOf(box), ...box.slots.map(lineOf)];
  return {
    width: Math.ceil(Math.max(...lines.map((line) => line.length)) * CHARACTER) + 16,
    height: lines.length * ROW + 8,
  };
}

function overlap(one: Rectangle, other: Rectangle, gap: number): boolean {
  const across = one.x < other.x + other.width + gap && other.x < one.x + one.width + gap;
  return across && one.y < other.y + other.height + gap && other.y < one.y + one.height + gap;
}
