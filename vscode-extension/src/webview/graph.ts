/** The page of the heap graph: its controls, panning and zooming. */

import type { Folding, FromGraph, Picture, ToGraph } from "../protocol";
import { draw, element } from "./drawing";
import { Layout } from "./layout";

const host = acquireVsCodeApi();
const byId = (id: string) => document.getElementById(id) as HTMLElement;
const canvas = byId("canvas");
const watch = byId("watch") as HTMLInputElement;
const history = byId("history") as HTMLInputElement;
const libraries = byId("libraries") as HTMLInputElement;
const scene = element("g", {});
const layout = new Layout();
const view = { x: 0, y: 0, scale: 1 };
const READABLE = 0.75;
let picture: Picture | undefined;
let shownWatch = "";
let shownFolding = "";
let dragged = 0;

function send(message: FromGraph): void {
  host.postMessage(message);
}

function setView(change: Partial<typeof view>): void {
  Object.assign(view, change);
  scene.setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
}

/** Shows everything; or, if that would be smaller than `least`, what matters most at that size. */
function fit(least: number): void {
  const boxes = picture?.boxes ?? [];
  const bounds = (some: typeof boxes) => {
    const places = some.flatMap((box) => layout.places.get(box.id) ?? []);
    const [left, top] = [Math.min(...places.map((place) => place.x)), Math.min(...places.map((place) => place.y))];
    const right = Math.max(...places.map((place) => place.x + place.width));
    const bottom = Math.max(...places.map((place) => place.y + place.height));
    return { x: (left + right) / 2, y: (top + bottom) / 2, width: right - left + 40, height: bottom - top + 40 };
  };
  if (boxes.length) {
    const whole = bounds(boxes);
    const fitting = Math.min(1.2, canvas.clientWidth / whole.width, canvas.clientHeight / whole.height);
    const focus = boxes.find((box) => box.answer) ?? boxes.find((box) => box.violations.length) ?? boxes[0];
    const centre = focus ? bounds([focus]) : whole;
    const scale = Math.max(Math.floor(fitting * 32) / 32 || fitting, least); // round figures draw sharper lines
    // As near to the focus box as leaves no empty margin while other boxes are cut off.
    const offset = (wanted: number, middle: number, extent: number, room: number) => {
      const slack = Math.max(0, (extent - room / scale) / 2);
      return Math.round(room / 2 - Math.min(middle + slack, Math.max(middle - slack, wanted)) * scale);
    };
    setView({
      scale,
      x: offset(centre.x, whole.x, whole.width, canvas.clientWidth),
      y: offset(centre.y, whole.y, whole.height, canvas.clientHeight),
    });
  }
}

function render(afresh: boolean): void {
  if (picture) {
    const wasArranged = layout.update(picture.boxes, afresh);
    scene.replaceChildren(...draw(picture.boxes, layout));
    if (wasArranged) {
      fit(READABLE);
    }
  }
}

function show(next: Picture, text: string, folding: Folding): void {
  picture = next;
  render(JSON.stringify(folding) !== shownFolding); // what is unfolded needs room between the other boxes
  shownFolding = JSON.stringify(folding);
  libraries.checked = folding.libraries;
  byId("fold").hidden = !folding.expanded.length;
  if (text !== shownWatch) {
    watch.value = shownWatch = text;
    fit(READABLE);
  }
  const part = next.partial
    ? `a part of ${next.total.toLocaleString("en")} objects; click what is dotted for more`
    : "";
  byId("warnings").textContent = next.warnings.filter((warning) => !next.summary.includes(warning)).join("\n");
  byId("notice").textContent = [next.summary, part].filter(Boolean).join(" · ");
  Object.assign(history, { min: next.first, max: next.last });
  if (!history.matches(":active")) {
    history.value = String(next.step);
  }
  history.hidden = !next.last;
  byId("step").textContent = next.last ? `step ${next.step} of ${next.last}` : "";
}

window.addEventListener("message", ({ data }: MessageEvent<ToGraph>) => {
  canvas.classList.toggle("stale", data.type === "notice");
  if (data.type === "picture") {
    show(data.picture, data.watch, data.folding);
  } else {
    byId("notice").textContent = data.text;
  }
});
window.onresize = () => {
  fit(READABLE);
};
watch.onchange = () => {
  send({ type: "watch", watch: watch.value });
};
history.oninput = () => {
  byId("step").textContent = `step ${history.value} of ${history.max}`;
};
history.onchange = () => {
  send({ type: "goto", step: Number(history.value) });
};
libraries.onchange = () => {
  send({ type: "libraries", shown: libraries.checked });
};
byId("fold").onclick = () => {
  send({ type: "fold" });
};
byId("fit").onclick = () => {
  fit(0);
};
byId("tidy").onclick = () => {
  render(true);
};
canvas.onpointerdown = () => (dragged = 0);
canvas.onpointermove = (event) => {
  if (event.buttons) {
    dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
    setView({ x: view.x + event.movementX, y: view.y + event.movementY });
  }
};
canvas.onclick = (event) => {
  const id = (event.target as Element).closest(".opens, .box")?.getAttribute("data-id");
  if (id && dragged < 5) {
    send({ type: "expand", id });
  }
};
canvas.onwheel = (event) => {
  event.preventDefault();
  const factor = Math.min(3, Math.max(0.05, view.scale * Math.exp(-event.deltaY / 500))) / view.scale;
  const { left, top } = canvas.getBoundingClientRect();
  const [x, y] = [event.clientX - left, event.clientY - top];
  setView({ scale: view.scale * factor, x: x - (x - view.x) * factor, y: y - (y - view.y) * factor });
};

const tip = { id: "tip", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" };
canvas.append(element("marker", tip, element("path", { d: "M0 0L8 4L0 8z" })), scene);
send({ type: "ready" });
