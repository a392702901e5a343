/** Boxes and arrows as SVG elements. The program's text only ever becomes text nodes. */

import type { Box } from "../protocol";
import { headOf, type Layout, lineOf, type Rectangle, ROW } from "./layout";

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
  const shown = new Map(boxes.map((box) => [box.id, box]));
  const links: SVGElement[] = [];
  const shapes: SVGElement[] = [];
  for (const box of boxes) {
    const place = layout.places.get(box.id);
    if (!place) {
      continue;
    }
    box.slots.forEach((slot, index) => {
      for (const id of [slot.key, slot.target]) {
        const [target, to] = [shown.get(id ?? ""), layout.places.get(id ?? "")];
        if (target && to) {
          const across = layout.parents.get(target.id) !== box;
          const isBack = layout.parents.get(box.id) === target;
          const kind = classes({ link: true, across, changed: slot.changed, garbage: box.garbage });
          const isKin = target.type === box.type && (!across || isBack);
          const y = place.y + (headOf(box).length + index + 0.8) * ROW;
          links.push(
            element("path", { class: kind, d: (isKin && kinCurve(place, y, to)) || curve(place, y, to, across) }),
          );
        }
      }
    });
    shapes.push(drawBox(box, place, shown));
  }
  return [...links, ...shapes];
}

function drawBox(box: Box, { x, y, width, height }: Rectangle, shown: Map<string, Box>): SVGElement {
  const isHidden = (target: string | null) => !!target && !shown.has(target);
  const isOpenEnded = box.kind === "run" || box.slots.some((slot) => isHidden(slot.target));
  const head = headOf(box).map((line, row) =>
    element("text", { class: row ? "classes" : "title", x: 8, y: (row + 1) * ROW - 3 }, line),
  );
  const rows = box.slots.map((slot, index) => {
    const kind = classes({ changed: slot.changed, hidden: isHidden(slot.target), opens: !!slot.opens });
    const opens: Record<string, string> = slot.opens ? { "data-id": slot.opens } : {};
    return element("text", { class: kind, x: 8, y: (head.length + index + 1) * ROW + 1, ...opens }, lineOf(slot));
  });
  const kind = classes({
    box: true,
    [box.kind]: true,
    violation: box.violations.length > 0,
    answer: box.answer,
    garbage: box.garbage,
    "open-ended": isOpenEnded,
  });
  const tip = [...box.violations, ...(isOpenEnded ? ["Click to show more."] : [])].join("\n") || box.title;
  return element(
    "g",
    { class: kind, transform: `translate(${x} ${y})`, "data-id": box.id },
    element("title", {}, tip),
    element("rect", { class: "halo", x: -4, y: -4, width: width + 8, height: height + 8, rx: 6 }),
    element("rect", { class: "body", width, height, rx: 3 }),
    element("rect", { class: "head", width, height: head.length * ROW + 3, rx: 3 }),
    ...head,
    ...rows,
  );
}

/** A straight arrow between neighbours in a tree or a list, if they stand as such. `y` is that of the pointer's row. */
function kinCurve(from: Rectangle, y: number, to: Rectangle): string | undefined {
  const isDown = to.y > from.y + from.height;
  if (isDown || from.y > to.y + to.height) {
    const [upper, lower] = isDown ? [from, to] : [to, from];
    const [above, below] = [upper.x + upper.width / 2, lower.x + lower.width / 2];
    const lean = Math.max(-0.3 * upper.width, Math.min(0.3 * upper.width, (below - above) / 3));
    const [start, end] = [upper.y + upper.height, lower.y];
    const inwards = below < above ? 1 : -1; // the way back up runs beside the way down
    return isDown
      ? `M${above + lean} ${start}L${below} ${end}`
      : `M${below + 22 * inwards} ${end}L${above + lean + 14 * inwards} ${start}`;
  }
  if (y < to.y || y > to.y + to.height) {
    return undefined;
  }
  return to.x > from.x ? `M${from.x + from.width} ${y}H${to.x}` : `M${from.x} ${y}H${to.x + to.width}`;
}

/** An arrow from a row to the nearer side of a box's title, or to its bottom if it goes `across` a row of boxes. */
function curve(from: Rectangle, y1: number, to: Rectangle, across: boolean): string {
  const isLeft = to.x + to.width < from.x;
  const isRight = to.x > from.x + from.width;
  const x1 = from.x + (isLeft ? 0 : from.width);
  const [x2, y2] = [to.x + (isRight ? 0 : to.width), to.y + 0.6 * ROW];
  const bend = isLeft ? -26 : 26;
  if (across && Math.abs(to.y - from.y) < ROW && Math.abs(x2 - x1) > 7 * ROW && (isLeft || isRight)) {
    const [x, y] = [to.x + to.width / 2, to.y + to.height];
    return `M${x1} ${y1}C${x1 + bend} ${y + 3 * ROW} ${x - 2 * bend} ${y + 3 * ROW} ${x} ${y}`;
  }
  return `M${x1} ${y1}C${x1 + bend} ${y1} ${x2 + (isRight ? -26 : 26)} ${y2} ${x2} ${y2}`;
}

function classes(flags: Record<string, boolean>): string {
  return Object.keys(flags)
    .filter((name) => flags[name])
    .join(" ");
}
