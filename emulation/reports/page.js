"use strict";
// Draws each run's map from the MapData of maps/states.py, and handles the download buttons.
// Users' names reach the page only as textContent, and never as markup.

const mapStyle = JSON.parse(document.getElementById("map-style").textContent);
const TITLE_HEIGHT = 22; // points
const LEGEND_HEIGHT = 26; // points
const MAX_ZOOM = 8;

const dataOf = (box) => JSON.parse(box.querySelector("script").textContent);

function addSvg(parent, tag, attributes, text) {
  const created = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) created.setAttribute(name, value);
  if (text !== undefined) created.textContent = text;
  return parent.appendChild(created);
}

function addHtml(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

const shortened = (text, most) =>
  [...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text;

// The map

/** Return the SVG attributes of a line style. */
function lineAttributes({ colour, width, dashes = [] }) {
  const ends = dashes.length ? { "stroke-dasharray": dashes } : { "stroke-linecap": "round" };
  return { fill: "none", stroke: colour, "stroke-width": width, ...ends };
}

function cross(parent, [x, y]) {
  const d = `M${x - 4.5} ${y - 4.5}l9 9m0 -9l-9 9`;
  const created = addSvg(parent, "g", { class: "failed", "stroke-linecap": "square" });
  addSvg(created, "path", { d, stroke: "white", "stroke-width": 5.5 });
  addSvg(created, "path", { d, stroke: mapStyle.red, "stroke-width": 3 });
  return created;
}

function square(parent, [x, y]) {
  const box = { x: x - 4, y: y - 4, width: 8, height: 8 };
  return addSvg(parent, "rect", { class: "host", ...box, fill: mapStyle.black, stroke: "white" });
}

/** Draw one state, and return its legend as pairs of a label and a function that draws a sample. */
function drawState(parent, layout, state, virtualLinks, view) {
  const at = ([x, y]) => [x * view.zoom - view.x, y * view.zoom - view.y];
  const legend = [];
  const lines = (role, names, style) => {
    const group = addSvg(parent, "g", { class: role, ...lineAttributes(style) });
    for (const name of new Set(names)) {
      const [start, bend, end] = layout.links.get(name).map(at);
      addSvg(addSvg(group, "path", { d: `M${start}Q${bend} ${end}` }), "title", {}, name);
    }
  };
  lines("substrate", layout.links.keys(), { colour: mapStyle.grey, width: 0.8 });
  for (const [role, style] of Object.entries(mapStyle.lines)) {
    const names = virtualLinks.flatMap((link) => link.links_by_role[role] ?? []);
    if (!names.length) continue;
    lines(role, names, style);
    const sample = (to, [x, y]) =>
      addSvg(to, "path", { d: `M${x - 10} ${y}h16`, ...lineAttributes(style) });
    legend.push([style.label, sample]);
  }
  lines("down", state.down_links, { colour: mapStyle.red, width: 1.6, dashes: [2, 2] });

  const hosted = new Map();
  for (const [host, name] of virtualLinks.flatMap((link) => link.hosts)) {
    hosted.set(host, (hosted.get(host) ?? new Set()).add(name));
  }
  for (const [name, point] of layout.nodes) {
    const [cx, cy] = at(point);
    const dot = { cx, cy, r: 2.5, fill: "white", stroke: mapStyle.black, "stroke-width": 0.8 };
    const node = hosted.has(name) ? square(parent, [cx, cy]) : addSvg(parent, "circle", dot);
    addSvg(node, "title", {}, name);
  }
  for (const name of state.failed_nodes) cross(parent, at(layout.nodes.get(name)));
  for (const [a, b, c] of state.failed_links.map((name) => layout.links.get(name))) {
    cross(parent, at([0, 1].map((i) => (a[i] + 2 * b[i] + c[i]) / 4)));
  }
  if (hosted.size) legend.push(["host", square]);
  if (state.down_links.length || state.failed_nodes.length) legend.push(["failed", cross]);

  const [names, tags] = [0, 1].map(() => addSvg(parent, "g", { "text-anchor": "middle" }));
  const halo = { stroke: "white", "stroke-width": 2.5, "stroke-linejoin": "round" };
  const oneNetwork = new Set(virtualLinks.map((link) => link.network)).size === 1;
  const baseline = 0.35 * mapStyle.fontSize; // below the middle of a line of text
  for (const [name, { text, dx, dy, min_zoom, tag_dy }] of layout.labels) {
    const [x, y] = at(layout.nodes.get(name));
    const failed = state.failed_nodes.includes(name);
    if (min_zoom <= view.zoom || failed || (oneNetwork && hosted.has(name))) {
      const fill = failed ? mapStyle.red : hosted.has(name) ? mapStyle.black : mapStyle.darkGrey;
      const place = { x: x + dx, y: y + dy + baseline, fill };
      addSvg(names, "text", { ...place, ...halo, "paint-order": "stroke" }, text);
    }
    if (oneNetwork && hosted.has(name)) {
      const words = shortened([...hosted.get(name)].join(", "), 24);
      const tag = addSvg(tags, "rect", { fill: mapStyle.black, rx: 2 });
      const level = y + tag_dy;
      const label = addSvg(tags, "text", { x, y: level + baseline, fill: "white" }, words);
      const width = label.getComputedTextLength() + 6;
      const box = { x: x - width / 2, y: level - 6.5, width, height: 13 };
      for (const [key, value] of Object.entries(box)) tag.setAttribute(key, value);
    }
  }
  return legend;
}

function drawMap(svg, layout, state, virtualLinks, view) {
  const { width, height } = layout;
  const fullHeight = TITLE_HEIGHT + height + LEGEND_HEIGHT;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 ${-TITLE_HEIGHT} ${width} ${fullHeight}`);
  svg.setAttribute("font-family", "'DejaVu Sans', Helvetica, Arial, sans-serif");
  svg.setAttribute("font-size", mapStyle.fontSize);
  addSvg(svg, "rect", { y: -TITLE_HEIGHT, width, height: fullHeight, fill: "white" });
  const title = { x: 6, y: -8, "font-size": mapStyle.fontSize + 1, "font-weight": "bold" };
  addSvg(svg, "text", { ...title, fill: mapStyle.black }, shortened(state.title, 90));
  const viewport = addSvg(svg, "svg", { width, height });
  const legend = drawState(viewport, layout, state, virtualLinks, view);
  const key = addSvg(svg, "g", { class: "legend", fill: mapStyle.black });
  let x = 0;
  for (const [words, sample] of legend) {
    sample(key, [x + 12, height + LEGEND_HEIGHT / 2]);
    const label = addSvg(key, "text", { x: x + 25, y: height + LEGEND_HEIGHT / 2 + 3 }, words);
    x += label.getComputedTextLength() + 36;
  }
  key.setAttribute("transform", `translate(${(width - x) / 2})`);
}

/** Let the buttons zoom the map and the pointer drag it. Return the view that they change. */
function enableZoomAndPan(box, svg, layout, draw) {
  const view = { zoom: 1, x: 0, y: 0 };
  const [zoomIn, zoomOut] = box.querySelectorAll("[data-zoom]");
  const move = (x, y) => {
    view.x = Math.min(Math.max(x, 0), layout.width * (view.zoom - 1));
    view.y = Math.min(Math.max(y, 0), layout.height * (view.zoom - 1));
    draw();
  };
  zoomOut.disabled = true;
  for (const button of [zoomIn, zoomOut]) {
    button.addEventListener("click", () => {
      const factor = Number(button.dataset.zoom);
      const kept = (corner, size) => (corner + size / 2) * factor - size / 2;
      view.zoom *= factor;
      zoomIn.disabled = view.zoom === MAX_ZOOM;
      zoomOut.disabled = view.zoom === 1;
      svg.classList.toggle("zoomed", view.zoom > 1);
      move(kept(view.x, layout.width), kept(view.y, layout.height));
    });
  }
  svg.addEventListener("pointerdown", (event) => svg.setPointerCapture(event.pointerId));
  svg.addEventListener("pointermove", (event) => {
    if (view.zoom === 1 || !svg.hasPointerCapture(event.pointerId)) return;
    const scale = svg.getScreenCTM().a;
    move(view.x - event.movementX / scale, view.y - event.movementY / scale);
  });
  return view;
}

function setUpMap(box) {
  const { layout, states } = dataOf(box);
  for (const key of ["nodes", "links", "labels"]) {
    layout[key] = new Map(Object.entries(layout[key]));
  }
  const selectors = ["svg", ".focus", ".filter", ".states", ".virtual-links"];
  const [svg, focus, filter, picker, list] = selectors.map((each) => box.querySelector(each));
  const predicates = []; // for each choice under "Show", which virtual links it includes
  const addChoice = (parent, words, predicate) => {
    addHtml(parent, "option", words);
    predicates.push(predicate);
  };
  const allLinks = states.flatMap((each) => each.virtual_links);
  addChoice(focus, "all networks", () => true);
  for (const network of new Set(allLinks.map((link) => link.network))) {
    const ours = (link) => link.network === network;
    const group = Object.assign(addHtml(focus, "optgroup"), { label: network });
    addChoice(group, `all of ${network}`, ours);
    for (const name of new Set(allLinks.filter(ours).map((link) => link.name))) {
      addChoice(group, name, (link) => ours(link) && link.name === name);
    }
  }

  let state = states[0];
  const shownLinks = (each) => each.virtual_links.filter(predicates[focus.selectedIndex]);
  const draw = (links = shownLinks(state)) => drawMap(svg, layout, state, links, view);
  const view = enableZoomAndPan(box, svg, layout, draw);

  function show() {
    box.dataset.name = `map-${state.name}`;
    list.replaceChildren();
    for (const link of shownLinks(state)) {
      const row = Object.assign(addHtml(list, "li"), { tabIndex: 0 });
      row.style.borderColor = mapStyle.outcomes[link.outcome] ?? "";
      addHtml(row, "span", link.name);
      addHtml(row, "span", [link.outcome, link.remark].filter(Boolean).join(", "));
      for (const kind of ["mouseenter", "focus"]) row.addEventListener(kind, () => draw([link]));
      for (const kind of ["mouseleave", "blur"]) row.addEventListener(kind, () => draw());
    }
    if (!list.children.length) addHtml(list, "li", "No virtual link shown here was affected.");
    for (const flag of state.flags) addHtml(list, "li", flag).className = "flagged";
    draw();
  }

  function listStates() {
    const words = filter.value.toLowerCase().split(/\s+/);
    const hit = (outcome) => outcome && outcome !== "unaffected";
    picker.replaceChildren();
    states.forEach((each, index) => {
      const outcomes = [...new Set(shownLinks(each).map((link) => link.outcome))].filter(hit);
      const tail = [...each.flags, ...outcomes].join(", ");
      const text = tail ? `${each.title} · ${tail}` : each.title;
      if (!words.every((word) => text.toLowerCase().includes(word))) return;
      const option = addHtml(picker, "option", text);
      Object.assign(option, { value: index, title: text, selected: each === state });
      option.classList.toggle("flagged", each.flags.length > 0);
    });
  }

  picker.size = Math.min(Math.max(states.length, 2), 12);
  filter.hidden = states.length <= picker.size;
  picker.addEventListener("change", () => {
    state = states[picker.value] ?? state;
    show();
  });
  filter.addEventListener("input", listStates);
  for (const update of [listStates, show]) {
    focus.addEventListener("change", update);
    update();
  }
}

// Downloads

function offerDownloads(kind, type, content) {
  for (const button of document.querySelectorAll(`.save-${kind}`)) {
    button.addEventListener("click", () => {
      const box = button.closest("[data-name]");
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([content(box)], { type }));
      link.download = `${box.closest("section").dataset.prefix}${box.dataset.name}.${kind}`;
      link.click();
    });
  }
}

offerDownloads("csv", "text/csv", dataOf);
offerDownloads("svg", "image/svg+xml", (box) =>
  new XMLSerializer().serializeToString(box.querySelector("svg")),
);
document.querySelectorAll(".map").forEach(setUpMap);
