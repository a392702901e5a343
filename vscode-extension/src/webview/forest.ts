/** Picks the pointers along which the boxes are laid out. They form a forest; all other pointers are drawn across it. */

import type { Box } from "../protocol";

/** A pair of pointers looks the same from both ends, so only their names tell which way a structure is read. */
const BACKWARDS = /^_*(parent|prev|previous|pred|back|up|owner)(_|[A-Z]|$)/;

/** A box with the boxes that hang on it. `field` is the name of the row that leads to it. */
export interface Branch {
  box: Box;
  field: string;
  children: Branch[];
}

/** The frames' trees come first, and garbage last. */
export function forestOf(boxes: Box[]): Branch[] {
  const byId = new Map(boxes.map((box) => [box.id, box]));
  const pointers = (box: Box) =>
    box.slots.flatMap((slot) =>
      [slot.key, slot.target].flatMap((id) => {
        const to = byId.get(id ?? "");
        return to ? [{ to, field: slot.depth ? "" : slot.name, isBack: BACKWARDS.test(slot.name) }] : [];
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
