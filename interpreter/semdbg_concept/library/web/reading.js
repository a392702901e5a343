// Runs in a page, and describes its elements. `known` keeps their ids from one reading of a document to the next.
(known, next) => {
  const unseen = new Set(["script", "style", "template", "noscript"]);
  const tidy = (text) => text.replace(/\s+/g, " ").trim();
  const idOf = (node) => {
    if (!known.ids.has(node)) {
      known.nodes.set(next, node);
      known.ids.set(node, next++);
    }
    return known.ids.get(node);
  };

  // A style may give a colour in any colour space; painting it gives red, green, blue and alpha.
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const colours = new Map();
  const painted = (colour) => {
    if (!colours.has(colour)) {
      canvas.clearRect(0, 0, 1, 1);
      canvas.fillStyle = colour;
      canvas.fillRect(0, 0, 1, 1);
      colours.set(colour, [...canvas.getImageData(0, 0, 1, 1).data]);
    }
    return colours.get(colour);
  };

  // A form's fields hide its properties of the same name, such as `children` and `action`.
  const read = (type, name, node) => Reflect.get(type.prototype, name, node);
  const ask = (name, node, ...given) => Element.prototype[name].call(node, ...given);
  const childNodes = (node) => [node.shadowRoot, node].flatMap((each) => (each ? [...read(Node, "childNodes", each)] : []));
  const ownText = (node) =>
    tidy(childNodes(node).map((child) => (child instanceof Text ? child.data : child.localName === "br" ? " " : "")).join(""));

  const labelsOf = (node, attributes) => {
    const named = (attributes["aria-labelledby"] ?? "").split(/\s+/).map((id) => node.getRootNode().getElementById(id));
    const labels = [...(node.labels instanceof NodeList ? node.labels : []), ...named.filter(Boolean)];
    const texts = labels.map((label) => (label.contains(node) && ownText(label)) || label.textContent);
    return [...texts, attributes["aria-label"], attributes.placeholder].map((text) => tidy(text ?? "")).filter(Boolean);
  };

  const page = idOf(document);
  const elements = [];
  const visit = (node, parent, pos, path) => {
    const style = getComputedStyle(node);
    const box = ask("getBoundingClientRect", node);
    const attributes = Object.fromEntries([...read(Element, "attributes", node)].map((each) => [each.name, each.value]));
    const property = (name, type) => (typeof node[name] === type ? node[name] : null);
    const id = idOf(node);
    elements.push({
      id, parent, pos, path, attributes,
      tag: read(Element, "localName", node),
      text: ownText(node),
      fullText: tidy(node instanceof HTMLElement ? read(HTMLElement, "innerText", node) : node.textContent),
      box: [box.x + scrollX, box.y + scrollY, box.width, box.height],
      hidden: !ask("checkVisibility", node, { visibilityProperty: true }),
      color: painted(style.color),
      background: painted(style.backgroundColor),
      fontSize: parseFloat(style.fontSize),
      fontWeight: parseFloat(style.fontWeight),
      labels: labelsOf(node, attributes),
      form: node.form instanceof HTMLFormElement ? idOf(node.form) : null,
      ...Object.fromEntries(["href", "src", "type", "value"].map((name) => [name, property(name, "string")])),
      ...Object.fromEntries(["checked", "selected", "disabled"].map((name) => [name, property(name, "boolean")])),
    });
    childNodes(node)
      .filter((child) => child instanceof Element && !unseen.has(child.localName))
      .forEach((child, index) => visit(child, id, index, `${path}${index}/`));
  };
  if (document.body) visit(document.body, page, 0, "/0/");

  const root = document.documentElement;
  const size = [root.scrollWidth, root.scrollHeight];
  return JSON.stringify({ id: page, url: location.href, title: document.title, size, elements, next });
}
