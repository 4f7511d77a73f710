"use strict";
// Users' names reach the page only as textContent, and never as markup.

const look = JSON.parse(document.getElementById("look").textContent);
const HEAD = 22; // points above the map for its title
const FOOT = 26; // and below it for the legend
const MOST_ZOOM = 8;

const dataOf = (box) => JSON.parse(box.querySelector("script").textContent);

function shape(parent, tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text !== undefined) made.textContent = text;
  return parent.appendChild(made);
}

function element(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

const shortened = (text, most) =>
  [...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text;

// The map

function pen([, colour, width, dashes]) {
  const ends = dashes.length ? { "stroke-dasharray": dashes } : { "stroke-linecap": "round" };
  return { fill: "none", stroke: colour, "stroke-width": width, ...ends };
}

function cross(parent, [x, y]) {
  const d = `M${x - 4.5} ${y - 4.5}l9 9m0 -9l-9 9`;
  const made = shape(parent, "g", { class: "failed", "stroke-linecap": "square" });
  shape(made, "path", { d, stroke: "white", "stroke-width": 5.5 });
  shape(made, "path", { d, stroke: look.red, "stroke-width": 3 });
  return made;
}

function square(parent, [x, y]) {
  const box = { x: x - 4, y: y - 4, width: 8, height: 8 };
  return shape(parent, "rect", { class: "host", ...box, fill: look.ink, stroke: "white" });
}

/** Draw a scene's traces. Each entry of the legend is its words and a function that draws it. */
function drawScene(sheet, layout, scene, traces, view) {
  const at = ([x, y]) => [x * view.zoom - view.x, y * view.zoom - view.y];
  const legend = [];
  const lines = (role, names, stroke) => {
    const group = shape(sheet, "g", { class: role, ...pen(stroke) });
    for (const name of new Set(names)) {
      const [start, bend, end] = layout.links.get(name).map(at);
      shape(shape(group, "path", { d: `M${start}Q${bend} ${end}` }), "title", {}, name);
    }
  };
  lines("substrate", layout.links.keys(), ["", look.grey, 0.8, []]);
  for (const [role, stroke] of Object.entries(look.strokes)) {
    const names = traces.flatMap((trace) => trace.strokes[role] ?? []);
    if (!names.length) continue;
    lines(role, names, stroke);
    const sample = (to, [x, y]) => shape(to, "path", { d: `M${x - 10} ${y}h16`, ...pen(stroke) });
    legend.push([stroke[0], sample]);
  }
  lines("dead", scene.dead, ["", look.red, 1.6, [2, 2]]);

  const guests = new Map();
  for (const [host, name] of traces.flatMap((trace) => trace.hosts)) {
    guests.set(host, (guests.get(host) ?? new Set()).add(name));
  }
  for (const [name, point] of layout.nodes) {
    const [cx, cy] = at(point);
    const dot = { cx, cy, r: 2.5, fill: "white", stroke: look.ink, "stroke-width": 0.8 };
    const node = guests.has(name) ? square(sheet, [cx, cy]) : shape(sheet, "circle", dot);
    shape(node, "title", {}, name);
  }
  for (const name of scene.dead_nodes) cross(sheet, at(layout.nodes.get(name)));
  for (const [a, b, c] of scene.cut.map((name) => layout.links.get(name))) {
    cross(sheet, at([0, 1].map((i) => (a[i] + 2 * b[i] + c[i]) / 4)));
  }
  if (guests.size) legend.push(["host", square]);
  if (scene.dead.length || scene.dead_nodes.length) legend.push(["failed", cross]);

  const [names, tags] = [0, 1].map(() => shape(sheet, "g", { "text-anchor": "middle" }));
  const halo = { stroke: "white", "stroke-width": 2.5, "stroke-linejoin": "round" };
  const named = new Set(traces.map((trace) => trace.network)).size === 1;
  const drop = 0.35 * look.fontSize; // from a line's middle to its base
  for (const [name, [text, dx, dy, zoom, below]] of layout.labels) {
    const [x, y] = at(layout.nodes.get(name));
    const dead = scene.dead_nodes.includes(name);
    if (zoom <= view.zoom || dead || (named && guests.has(name))) {
      const fill = dead ? look.red : guests.has(name) ? look.ink : look.soft;
      const place = { x: x + dx, y: y + dy + drop, fill };
      shape(names, "text", { ...place, ...halo, "paint-order": "stroke" }, text);
    }
    if (named && guests.has(name)) {
      const words = shortened([...guests.get(name)].join(", "), 24);
      const tag = shape(tags, "rect", { fill: look.ink, rx: 2 });
      const level = y + below;
      const label = shape(tags, "text", { x, y: level + drop, fill: "white" }, words);
      const width = label.getComputedTextLength() + 6;
      const box = { x: x - width / 2, y: level - 6.5, width, height: 13 };
      for (const [key, value] of Object.entries(box)) tag.setAttribute(key, value);
    }
  }
  return legend;
}

function drawMap(svg, layout, scene, traces, view) {
  const { width, height } = layout;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 ${-HEAD} ${width} ${height + HEAD + FOOT}`);
  svg.setAttribute("font-family", "'DejaVu Sans', Helvetica, Arial, sans-serif");
  svg.setAttribute("font-size", look.fontSize);
  shape(svg, "rect", { y: -HEAD, width, height: height + HEAD + FOOT, fill: "white" });
  const title = { x: 6, y: -8, "font-size": look.fontSize + 1, "font-weight": "bold" };
  shape(svg, "text", { ...title, fill: look.ink }, shortened(scene.title, 90));
  const legend = drawScene(shape(svg, "svg", { width, height }), layout, scene, traces, view);
  const key = shape(svg, "g", { class: "legend", fill: look.ink });
  let x = 0;
  for (const [words, sample] of legend) {
    sample(key, [x + 12, height + FOOT / 2]);
    const label = shape(key, "text", { x: x + 25, y: height + FOOT / 2 + 3 }, words);
    x += label.getComputedTextLength() + 36;
  }
  key.setAttribute("transform", `translate(${(width - x) / 2})`);
}

/** Let the buttons zoom and the pointer drag. Return the view that they change. */
function steer(box, svg, layout, draw) {
  const view = { zoom: 1, x: 0, y: 0 };
  const [closer, farther] = box.querySelectorAll("[data-zoom]");
  const move = (x, y) => {
    view.x = Math.min(Math.max(x, 0), layout.width * (view.zoom - 1));
    view.y = Math.min(Math.max(y, 0), layout.height * (view.zoom - 1));
    draw();
  };
  farther.disabled = true;
  for (const button of [closer, farther]) {
    button.addEventListener("click", () => {
      const factor = Number(button.dataset.zoom);
      const kept = (corner, size) => (corner + size / 2) * factor - size / 2;
      view.zoom *= factor;
      closer.disabled = view.zoom === MOST_ZOOM;
      farther.disabled = view.zoom === 1;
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

function setUpAtlas(box) {
  const { layout, scenes } = dataOf(box);
  for (const key of ["nodes", "links", "labels"]) layout[key] = new Map(Object.entries(layout[key]));
  const [svg, focus, filter, picker, list] = ["svg", ".focus", ".filter", ".scenes", ".traces"].map(
    (selector) => box.querySelector(selector),
  );
  const tests = [];
  const offer = (parent, words, test) => {
    element(parent, "option", words);
    tests.push(test);
  };
  const everyTrace = scenes.flatMap((each) => each.traces);
  offer(focus, "all networks", () => true);
  for (const network of new Set(everyTrace.map((trace) => trace.network))) {
    const ours = (trace) => trace.network === network;
    const group = Object.assign(element(focus, "optgroup"), { label: network });
    offer(group, `all of ${network}`, ours);
    for (const name of new Set(everyTrace.filter(ours).map((trace) => trace.name))) {
      offer(group, name, (trace) => ours(trace) && trace.name === name);
    }
  }

  let scene = scenes[0];
  const tracesOf = (each) => each.traces.filter(tests[focus.selectedIndex]);
  const draw = (traces = tracesOf(scene)) => drawMap(svg, layout, scene, traces, view);
  const view = steer(box, svg, layout, draw);

  function show() {
    box.dataset.name = `map-${scene.name}`;
    list.replaceChildren();
    for (const trace of tracesOf(scene)) {
      const row = Object.assign(element(list, "li"), { tabIndex: 0 });
      row.style.borderColor = look.outcomes[trace.outcome] ?? "";
      element(row, "span", trace.name);
      element(row, "span", [trace.outcome, trace.remark].filter(Boolean).join(", "));
      for (const kind of ["mouseenter", "focus"]) row.addEventListener(kind, () => draw([trace]));
      for (const kind of ["mouseleave", "blur"]) row.addEventListener(kind, () => draw());
    }
    if (!list.children.length) element(list, "li", "No virtual link shown here was affected.");
    for (const flag of scene.flags) element(list, "li", flag).className = "flagged";
    draw();
  }

  function listScenes() {
    const words = filter.value.toLowerCase().split(/\s+/);
    const hit = (outcome) => outcome && outcome !== "unaffected";
    picker.replaceChildren();
    scenes.forEach((each, index) => {
      const outcomes = [...new Set(tracesOf(each).map((trace) => trace.outcome))].filter(hit);
      const tail = [...each.flags, ...outcomes].join(", ");
      const text = tail ? `${each.title} · ${tail}` : each.title;
      if (!words.every((word) => text.toLowerCase().includes(word))) return;
      const option = element(picker, "option", text);
      Object.assign(option, { value: index, title: text, selected: each === scene });
      option.classList.toggle("flagged", each.flags.length > 0);
    });
  }

  picker.size = Math.min(Math.max(scenes.length, 2), 12);
  filter.hidden = scenes.length <= picker.size;
  picker.addEventListener("change", () => {
    scene = scenes[picker.value] ?? scene;
    show();
  });
  filter.addEventListener("input", listScenes);
  for (const update of [listScenes, show]) {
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
document.querySelectorAll(".atlas").forEach(setUpAtlas);
