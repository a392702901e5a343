/** Picks the pointers along which the boxes are laid out. They form a forest; all other pointers are drawn across it. */

import type { Box, Slot } from "../protocol";

const BACKWARDS = /^_*(parent|prev|previous|pred|back|up|owner)(_|[A-Z]|$)/;

const FORWARDS = /^_*(next|nxt|succ)/;

/** A box with the boxes that hang on it. `field` is the name of the row that leads to it. */
export interface Branch {
  box: Box;
  field: string;
  children: Branch[];
}

/**
 * A test for the pointers that lead back up a tree or a list. The usual names tell. Otherwise, of two fields by which
 * objects point at each other, it is the one that answers more fields, as a parent does, and else the later one.
 */
function backPointers(byId: Map<string, Box>): (box: Box, slot: Slot) => boolean {
  const nameOf = (box: Box, slot: Slot) => `${box.type} ${slot.depth ? "" : slot.name}`;
  const answers = new Map<string, Set<string>>();
  for (const box of byId.values()) {
    for (const slot of box.slots) {
      const other = byId.get(slot.target ?? "");
      const replies = other?.type === box.type ? other.slots.filter((each) => each.target === box.id) : [];
      for (const reply of replies.filter((each) => !BACKWARDS.test(each.name) && !BACKWARDS.test(slot.name))) {
        answers.set(nameOf(box, slot), (answers.get(nameOf(box, slot)) ?? new Set<string>()).add(nameOf(box, reply)));
      }
    }
  }
  return (box, slot) => {
    const [name, names] = [nameOf(box, slot), box.slots.map((each) => nameOf(box, each))];
    const [partner, ...more] = answers.get(name) ?? [];
    if (partner === undefined || partner === name || slot.depth || FORWARDS.test(slot.name)) {
      return BACKWARDS.test(slot.name);
    }
    if (more.length || partner.endsWith(" ") || FORWARDS.test(partner.slice(box.type.length + 1))) {
      return true;
    }
    return answers.get(partner)?.size === 1 && names.indexOf(name) > names.indexOf(partner);
  };
}

/** The frames' trees come first, and garbage last. */
export function forestOf(boxes: Box[]): Branch[] {
  const byId = new Map(boxes.map((box) => [box.id, box]));
  const isBackPointer = backPointers(byId);
  const pointers = (box: Box) =>
    box.slots.flatMap((slot) =>
      [slot.key, slot.target].flatMap((id) => {
        const to = byId.get(id ?? "");
        return to ? [{ to, field: slot.depth ? "" : slot.name, isBack: isBackPointer(box, slot) }] : [];
      }),
    );
  const above = new Map<Box, Box>(); // in a list or a tree, the node before
  for (const box of boxes.filter((each) => each.kind !== "frame")) {
    for (const { to, isBack } of pointers(box)) {
      if (!isBack && to.type === box.type && !above.has(to)) {
        above.set(to, box);
      }
    }
  }
  const seen = new Set<Box>();

  /** The first node of the list or the tree, so that a pointer into its middle does not split it. */
  function top(box: Box): Box {
    const path = new Set([box]);
    let node = box;
    for (let next = above.get(node); next && !seen.has(next); next = above.get(node)) {
      if (path.has(next)) {
        return box;
      }
      path.add((node = next));
    }
    return node;
  }

  /** Takes in all of the box's own list or tree, breadth first, and then what those nodes hold. */
  function grow(box: Box, field: string): Branch {
    const root: Branch = { box, field, children: [] };
    const kin = [root];
    seen.add(box);
    for (const branch of kin) {
      for (const pointer of pointers(branch.box)) {
        if (!pointer.isBack && pointer.to.type === box.type && !seen.has(pointer.to)) {
          const child = { box: pointer.to, field: pointer.field, children: [] };
          seen.add(pointer.to);
          branch.children.push(child);
          kin.push(child);
        }
      }
    }
    for (const branch of kin) {
      for (const pointer of pointers(branch.box)) {
        if ((!pointer.isBack || box.kind === "frame") && !seen.has(pointer.to)) {
          branch.children.push(grow(top(pointer.to), pointer.field));
        }
      }
    }
    return root;
  }

  const pointedAt = new Set(boxes.flatMap((box) => pointers(box).map((pointer) => pointer.to)));
  const rank = (box: Box) => 2 * Number(box.garbage) + Number(pointedAt.has(box));
  const roots = [...boxes].sort((one, other) => rank(one) - rank(other));
  return roots.flatMap((box) => (seen.has(box) ? [] : [grow(top(box), "")]));
}

/** The branches of a forest, each before its children. */
export function flattened(forest: Branch[]): Branch[] {
  return forest.flatMap((branch) => [branch, ...flattened(branch.children)]);
}
