"use strict";
// Builds the page from the embedded records. Text from the input only ever becomes text nodes.
const byId = (id) => document.getElementById(id);
const { units, summary, titles, pictures, input, notes } = JSON.parse(byId("data").textContent);
const STATUSES = ["valid", "repaired", "skipped", "review", "invalid", "failed"];
const DETAILS = {
  file: "File", type: "Type", parent: "Part of", method: "Method", labeller: "Labeller",
  reason: "Reason", actions: "Done", notes: "Notes",
  area_added: "Area added (m²)", area_dropped: "Area dropped (m²)",
  faces_dropped: "Faces dropped", max_shift: "Largest shift (m)", volume: "Volume (m³)",
};
const PAGE = 50;
const filter = { status: null, code: null, unit: null, text: "" };
const number = (value) => value.toLocaleString("en");
const codesOf = (unit) => [...new Set(unit.faults.map((fault) => fault.code))];
let matching = [];

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function coloured(node, status) {
  node.style.setProperty("--status", `var(--${STATUSES.includes(status) ? status : "soft"})`);
  return node;
}

const toggles = [];
function toggle(key, value, ...children) {
  const onclick = () => apply({ [key]: filter[key] === value ? null : value, unit: null });
  const button = element("button", { onclick }, ...children);
  toggles.push(() => button.setAttribute("aria-pressed", filter[key] === value));
  return button;
}

function showSummary() {
  const name = input.split("/").pop();
  byId("title").textContent = name;
  document.title = `${name} – citymend`;
  const good = (summary.statuses.valid ?? 0) + (summary.statuses.repaired ?? 0);
  const state = summary.statuses.repaired ? "valid after repair" : "valid";
  byId("headline").textContent = `${number(good)} of ${number(summary.units)} units are ${state}.`;
  if (units.length < summary.units) {
    byId("headline").append(` The plan and the list hold ${number(units.length)} of them;`,
      " a JSON or CSV report holds all.");
  }
  for (const status of STATUSES.filter((status) => summary.statuses[status])) {
    const count = element("b", {}, number(summary.statuses[status]));
    byId("statuses").append(coloured(toggle("status", status, count, status), status));
  }
  const most = Math.max(...Object.values(summary.errors), ...Object.values(summary.warnings));
  for (const kind of ["errors", "warnings"]) {
    for (const [code, count] of Object.entries(summary[kind])) {
      const bar = element("span", { className: "bar" });
      bar.style.width = `${(100 * count) / most}%`;
      const title = element("span", {}, titles[code] ?? "");
      const button = toggle("code", +code, element("b", {}, code), title, number(count), bar);
      if (kind === "warnings") {
        button.className = "warning";
        title.append(element("small", {}, "warning"));
      }
      byId("counts").append(button);
    }
  }
  if (most < 0) byId("counts").append("No errors and no warnings.");
}

function showPictures() {
  byId("worst-section").hidden = !pictures.length;
  for (const { unit: index, image } of pictures) {
    const unit = units[index];
    const caption = ` · ${number(unit.errors)} error${unit.errors === 1 ? "" : "s"} · `;
    byId("worst").append(element("button", { onclick: () => select(unit), title: unit.id },
      element("img", { src: `data:image/png;base64,${image}`, alt: `The faults of ${unit.id}` }),
      element("span", { className: "id" }, unit.id),
      element("span", { className: "soft" }, statusOf(unit), caption, codesOf(unit).join(" "))));
  }
}

const statusOf = (unit) => coloured(element("span", { className: "status" }, unit.status), unit.status);

function detailOf(unit) {
  const detail = element("div", { className: "detail" });
  for (const [key, label] of Object.entries(DETAILS).filter(([key]) => unit[key])) {
    const text = [unit[key]].flat().join("; ");
    detail.append(element("p", {}, element("span", { className: "soft" }, `${label}: `), text));
  }
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const lines = unit.faults.map((fault) => line("td", [
    fault.code, fault.warning ? "warning" : fault.name ?? "", fault.message,
    fault.polygons.slice(0, 8).join(" ") + (fault.polygons.length > 8 ? " …" : ""),
    (fault.location ?? []).map((x, i) => +x.toFixed(i < 2 && Math.abs(x) <= 360 ? 8 : 3)).join(", "),
  ]));
  const heading = line("th", ["Code", "Check", "What", "Polygons", "Where"]);
  if (lines.length) detail.append(element("table", {}, heading, ...lines));
  if (unit.more) detail.append(`${number(unit.more)} more are in a JSON or CSV report.`);
  return detail;
}

const decimal = (value) => value.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const urgency = (unit) => STATUSES.indexOf(unit.status);

// The list's columns: what each shows, what it sorts by, and whether the greatest comes first.
const COLUMNS = [
  { title: "Id", key: (unit) => unit.id,
    cell: (unit) => element("span", { className: "id", title: unit.id }, unit.id) },
  { title: "LoD", key: (unit) => unit.lod ?? undefined,
    cell: (unit) => element("span", { className: "soft" }, unit.lod ? `LoD ${unit.lod}` : "") },
  { title: "Status", key: urgency, descending: true, cell: statusOf },
  { title: "Errors", key: (unit) => unit.errors, descending: true,
    cell: (unit) => element("span", {}, codesOf(unit).join(" ")) },
  { title: "Volume range (m³)", descending: true,
    hint: "The least and the greatest plausible volume. It sorts by their difference, as a share.",
    key: ({ volume_range: range }) => range && (range[1] - range[0]) / (range[1] || 1),
    cell: (unit) => element("span", {}, [...new Set(unit.volume_range?.map(decimal))].join(" – ")) },
  { title: "Guessed", hint: "The share of the solid's surface that is new.", descending: true,
    key: (unit) => unit.guessed_share,
    cell: ({ guessed_share: share }) => element("span", {}, share >= 0 ? `${decimal(100 * share)}%` : "") },
];
const order = { column: COLUMNS[2], descending: true };

// Units without a value come last either way, and equal ones stay in their order.
function inOrder(a, b) {
  const [x, y] = [a, b].map(order.column.key);
  if (x === undefined || y === undefined) return (x === undefined) - (y === undefined);
  return ((x > y) - (x < y)) * (order.descending ? -1 : 1);
}

function showHeadings() {
  byId("list-section").classList.toggle("unmeasured", !units.some((unit) => unit.volume_range));
  for (const column of COLUMNS) {
    const button = element("button", { title: column.hint ?? "" });
    button.onclick = () => {
      const descending = order.column === column ? !order.descending : column.descending;
      Object.assign(order, { column, descending });
      apply({});
    };
    toggles.push(() => {
      const chosen = order.column === column;
      button.setAttribute("aria-pressed", chosen);
      button.textContent = column.title + (chosen ? (order.descending ? " ↓" : " ↑") : "");
    });
    byId("headings").append(button);
  }
}

function showMore() {
  const list = byId("list");
  for (const unit of matching.slice(list.children.length, list.children.length + PAGE)) {
    const row = element("details", {}, element("summary", {}, ...COLUMNS.map(({ cell }) => cell(unit))));
    row.ontoggle = () => row.children.length === 1 && row.append(detailOf(unit));
    row.open = matching.length === 1;
    list.append(row);
  }
  byId("more").hidden = list.children.length >= matching.length;
}

function matches(unit) {
  if (filter.unit) return unit === filter.unit;
  if (filter.status && unit.status !== filter.status) return false;
  if (filter.code && !unit.faults.some((fault) => fault.code === filter.code)) return false;
  if (!filter.text) return true;
  unit.text ??= [unit.id, unit.status, ...Object.keys(DETAILS).map((key) => unit[key]),
    ...unit.faults.flatMap((f) => [f.code, f.name, f.message, f.polygons])].join(" ").toLowerCase();
  return filter.text.toLowerCase().split(/\s+/).every((word) => unit.text.includes(word));
}

const ranked = [...units].sort((a, b) => urgency(b) - urgency(a) || b.errors - a.errors);

function apply(changes) {
  Object.assign(filter, changes);
  byId("search").value = filter.text;
  matching = ranked.filter((unit) => (unit.matches = matches(unit))).sort(inOrder);
  toggles.forEach((update) => update());
  byId("matching").textContent = `${number(matching.length)} of ${number(units.length)}`;
  byId("clear").hidden = !Object.values(filter).some(Boolean);
  byId("list").replaceChildren();
  showMore();
  drawPlan();
}

function select(unit) {
  apply({ unit });
  byId("list-section").scrollIntoView({ behavior: "smooth" });
}

// The plan. Outlines are in decimetres, and the most urgent units are drawn last.
const canvas = byId("plan");
const placed = ranked.filter((unit) => unit.outline?.length).reverse();
const view = { x: 0, y: 0, zoom: 1 };
for (const unit of placed) {
  const along = (axis) => unit.outline.flat().filter((_, i) => i % 2 === axis);
  unit.box = [Math.min, Math.max].flatMap((end) => [0, 1].map((i) => along(i).reduce((a, b) => end(a, b))));
}

function fitPlan() {
  const shown = placed.filter((unit) => unit.matches);
  const [left, bottom, right, top] = [Math.min, Math.min, Math.max, Math.max].map((end, i) =>
    (shown.length ? shown : placed).map((unit) => unit.box[i]).reduce((a, b) => end(a, b)));
  const across = Math.max((right - left) / canvas.clientWidth, (top - bottom) / canvas.clientHeight);
  Object.assign(view, { x: (left + right) / 2, y: (bottom + top) / 2, zoom: 0.92 / Math.max(across, 0.2) });
  drawPlan();
}

function drawPlan() {
  if (!placed.length) return;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const colours = Object.fromEntries([...STATUSES, "line", "wash", "soft"].map(
    (name) => [name, style.getPropertyValue(`--${name}`)]));
  const x = (value) => width / 2 + (value - view.x) * view.zoom;
  const y = (value) => height / 2 - (value - view.y) * view.zoom;
  Object.assign(pen, { strokeStyle: colours.wash, lineWidth: 0.6 });
  for (const unit of [...placed.filter((u) => !u.matches), ...placed.filter((u) => u.matches)]) {
    const [left, bottom, right, top] = unit.box;
    if (x(right) < 0 || x(left) > width || y(bottom) < 0 || y(top) > height) continue;
    pen.fillStyle = unit.matches ? colours[unit.status] ?? colours.soft : colours.line;
    const size = Math.max(right - left, top - bottom) * view.zoom;
    if (size < 2.5) {
      pen.fillRect(x(left) - 1, y(top) - 1, 2.5, 2.5);
      continue;
    }
    pen.beginPath();
    for (const ring of unit.outline) {
      pen.moveTo(x(ring[0]), y(ring[1]));
      for (let i = 2; i < ring.length; i += 2) pen.lineTo(x(ring[i]), y(ring[i + 1]));
      pen.closePath();
    }
    pen.fill("evenodd");
    if (size > 8) pen.stroke();
  }
  const metres = 10 ** Math.floor(Math.log10(16 / view.zoom));
  Object.assign(pen, { fillStyle: colours.soft, font: "12px system-ui, sans-serif" });
  pen.fillRect(10, height - 10, metres * 10 * view.zoom, 2);
  pen.fillText(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, 10, height - 15);
}

const placeOf = (event) => [
  view.x + (event.offsetX - canvas.clientWidth / 2) / view.zoom,
  view.y - (event.offsetY - canvas.clientHeight / 2) / view.zoom,
];

function covers(unit, x, y) {
  let inside = false;
  for (const r of unit.outline) {
    for (let i = 0, j = r.length - 2; i < r.length; j = i, i += 2) {
      const crossing = r[i] + ((y - r[i + 1]) * (r[j] - r[i])) / (r[j + 1] - r[i + 1]);
      if (r[i + 1] > y !== r[j + 1] > y && x < crossing) inside = !inside;
    }
  }
  return inside;
}

function unitAt(event) {
  const [x, y] = placeOf(event);
  const reach = 3 / view.zoom;
  const near = placed.filter(({ box }) =>
    x > box[0] - reach && x < box[2] + reach && y > box[1] - reach && y < box[3] + reach);
  return near.findLast((unit) => covers(unit, x, y)) ?? near.at(-1);
}

function steerPlan() {
  let grabbed = null;
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    [grabbed, travelled] = [placeOf(event), 0];
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!grabbed) {
      canvas.title = unitAt(event)?.id ?? "";
      return;
    }
    const [dx, dy] = placeOf(event).map((value, i) => grabbed[i] - value);
    travelled += Math.hypot(dx, dy) * view.zoom;
    Object.assign(view, { x: view.x + dx, y: view.y + dy });
    drawPlan();
  };
  canvas.onpointerup = (event) => {
    const unit = travelled < 4 && unitAt(event);
    grabbed = null;
    if (unit) select(unit);
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const before = placeOf(event);
    view.zoom = Math.min(view.zoom * (event.deltaY < 0 ? 1.25 : 0.8), 10);
    const after = placeOf(event);
    Object.assign(view, { x: view.x + before[0] - after[0], y: view.y + before[1] - after[1] });
    drawPlan();
  }, { passive: false });
  byId("fit").onclick = fitPlan;
  addEventListener("resize", drawPlan);
}

byId("search").oninput = (event) => apply({ text: event.target.value, unit: null });
byId("clear").onclick = () => apply({ status: null, code: null, unit: null, text: "" });
byId("more").onclick = showMore;
byId("plan-section").hidden = !placed.length;
byId("notes").append(...notes.map((sentence) => element("li", {}, sentence)));
byId("notes").hidden = !notes.length;
showSummary();
showPictures();
showHeadings();
apply({});
if (placed.length) {
  steerPlan();
  fitPlan();
}
