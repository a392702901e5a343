/** Boxes and arrows as SVG elements. The program's text only ever becomes text nodes. */

import type { Box } from "../protocol";
import { type Layout, linesOf, type Rectangle, ROW } from "./layout";

export function element(
  name: string,
  attributes: Record<string, string | number>,
  ...children: (Node | string)[]
): SVGElement {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) {
    made.setAttribute(key, String(value));
  }
  made.append(...children);
  return made;
}

export function draw(boxes: Box[], layout: Layout): SVGElement[] {
  const shown = new Set(boxes.map((box) => box.id));
  const links: SVGElement[] = [];
  const shapes: SVGElement[] = [];
  for (const box of boxes) {
    const place = layout.places.get(box.id);
    if (!place) {
      continue;
    }
    const head = box.classes.length ? 2 : 1;
    box.slots.forEach(({ target, changed }, index) => {
      const to = target && shown.has(target) ? layout.places.get(target) : undefined;
      if (target && to) {
        const kind = classes({
          link: true,
          across: layout.parents.get(target) !== box.id,
          changed,
          garbage: box.garbage,
        });
        links.push(element("path", { class: kind, d: curve(place, head + index, to) }));
      }
    });
    shapes.push(drawBox(box, place, head, shown));
  }
  return [...links, ...shapes];
}

function drawBox(box: Box, { x, y, width, height }: Rectangle, head: number, shown: Set<string>): SVGElement {
  const isOpenEnded = box.slots.some((slot) => slot.target && !shown.has(slot.target));
  const lines = linesOf(box).map((line, row) => {
    const slot = box.slots[row - head];
    const isHidden = !!slot?.target && !shown.has(slot.target);
    const kind = classes({ title: row === 0, classes: row > 0 && !slot, changed: !!slot?.changed, hidden: isHidden });
    return element("text", { class: kind, x: 8, y: (row + 1) * ROW + (slot ? 1 : -3) }, line);
  });
  const kind = classes({
    box: true,
    violation: box.violations.length > 0,
    answer: box.answer,
    garbage: box.garbage,
    "open-ended": isOpenEnded,
  });
  return element(
    "g",
    { class: kind, transform: `translate(${x} ${y})`, "data-id": box.id },
    element(
      "title",
      {},
      [...box.violations, ...(isOpenEnded ? ["Click to show what it points to."] : [])].join("\n") || box.title,
    ),
    element("rect", { class: "halo", x: -4, y: -4, width: width + 8, height: height + 8, rx: 6 }),
    element("rect", { class: "body", width, height, rx: 3 }),
    element("rect", { class: "head", width, height: head * ROW + 3, rx: 3 }),
    ...lines,
  );
}

function curve(from: Rectangle, row: number, to: Rectangle): string {
  const isBack = to.x + to.width < from.x;
  const [x1, y1] = [from.x + (isBack ? 0 : from.width), from.y + (row + 0.8) * ROW];
  const [x2, y2] = [to.x + (isBack ? to.width : 0), to.y + 0.6 * ROW];
  const bend = isBack ? -30 : 30;
  return `M${x1} ${y1}C${x1 + bend} ${y1} ${x2 - bend} ${y2} ${x2} ${y2}`;
}

function classes(flags: Record<string, boolean>): string {
  return Object.keys(flags)
    .filter((name) => flags[name])
    .join(" ");
}
