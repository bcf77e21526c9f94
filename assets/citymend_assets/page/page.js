// Steps, plays and turns a repair. It draws with a depth buffer of its own on a 2D canvas, so it
// also works where a browser has no WebGL. `viewport/page_writer.py` writes its data.
"use strict";
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const canvas = element("view");
const STEPS_A_SECOND = 6;
const STAGE_SECONDS = 1.6; // for which playing rests on a picture that is no step
const SLOPE = Math.tan((15 * Math.PI) / 180); // half of the field of view
const LIGHTS = [[-0.54, 0.54, 0.64, 0.8], [0.7, 0.1, 0.7, 0.22]]; // direction and power
const BIAS = { back: 0.999, behind: 1, skin: 1, front: 1.002, near: 1.004, top: 1e6 }; // of nearness
const frames = data.scenes.flatMap((scene) => scene.captions.map((_, step) => ({ scene, step })));
const camera = { azimuth: data.camera[0], elevation: data.camera[1], zoom: data.camera[2] };
let position = 0, layers = [], player = 0, drawing = 0, smoothing = 0;

const unpack = (text, Kind) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const rgb = (name) => [1, 3, 5].map((i) => parseInt(data.colours[name].slice(i, i + 2), 16));
const packed = (colour, light = 1) => colour.reduce((word, value, k) => word | (Math.min(value * light, 255) << (8 * k)), 255 << 24);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The membrane before a step of the carving, in the paper's colours.
function membrane(carving, step) {
  const kinds = { triangles: Int16Array, beside: Int32Array, isInput: Uint8Array, decidedAt: Int32Array, inside: Uint8Array };
  carving.arrays ??= Object.entries(kinds).map(([name, Kind]) => unpack(carving[name], Kind));
  const [triangles, beside, isInput, decidedAt, inside] = carving.arrays;
  const decided = (cell) => decidedAt[cell] >= 0 && decidedAt[cell] < step;
  const left = (cell) => cell >= 0 && (inside[cell] || !decided(cell));
  const deciding = new Set(carving.deciding[step]);
  const faces = { anchor: [], candidate: [], preserved: [], deciding: [] }, outline = [];
  for (let face = 0; face < isInput.length; face++) {
    const sides = [beside[2 * face], beside[2 * face + 1]].filter(left);
    const corners = () => triangles.subarray(9 * face, 9 * face + 9);
    const red = sides.some((cell) => deciding.has(cell));
    if (red) outline.push(...corners());
    if (sides.length === 2 || (!sides.length && !isInput[face])) continue;
    const state = isInput[face] ? "anchor" : decided(sides[0]) ? "preserved" : "candidate";
    faces[red ? "deciding" : state].push(...corners());
  }
  const edges = (points) => points.flatMap((x, i) => (i % 3 ? [] : [i, i % 9 === 6 ? i - 6 : i + 3].flatMap((j) => points.slice(j, j + 3))));
  return [
    ...Object.entries(faces).map(([name, points]) => ({ corners: 3, points, colours: rgb(name), opacity: 1, depth: "behind" })),
    { corners: 2, points: edges(Object.values(faces).flat()), colours: rgb("edge"), width: 1, depth: "front" },
    { corners: 2, points: edges(outline), colours: rgb("deciding"), width: 2, depth: "top" },
  ];
}

// Draws the layers with `scale` pixels of the canvas for each of the page's.
function draw(scale) {
  const width = (canvas.width = Math.max(Math.round(canvas.clientWidth * scale), 1));
  const height = (canvas.height = Math.max(Math.round(canvas.clientHeight * scale), 1));
  const image = new ImageData(width, height), pixels = image.data;
  const nearest = new Float32Array(width * height);
  const [a, e] = [camera.azimuth, camera.elevation].map((angle) => (angle * Math.PI) / 180);
  const axes = [
    [-Math.sin(a), Math.cos(a), 0],
    [-Math.cos(a) * Math.sin(e), -Math.sin(a) * Math.sin(e), Math.cos(e)],
    [Math.cos(a) * Math.cos(e), Math.sin(a) * Math.cos(e), Math.sin(e)],
  ];
  const distance = data.distance; // zooming narrows the lens, so the eye stays outside
  const focal = (Math.min(width, height) / 2 / SLOPE) * camera.zoom;
  const project = ([x, y, z]) => [width / 2 + (x * focal) / (distance - z), height / 2 - (y * focal) / (distance - z), 1 / (distance - z)];
  const words = new Int32Array(pixels.buffer).fill(packed(rgb("background")));

  function put(at, nearness, colour, opacity) {
    if (nearness <= nearest[at]) return;
    if (opacity === 1) {
      nearest[at] = nearness;
      words[at] = colour;
    } else for (let k = 0; k < 3; k++) pixels[4 * at + k] += (((colour >> (8 * k)) & 255) - pixels[4 * at + k]) * opacity;
  }

  function dot(x, y, nearness, colour, size) {
    const left = Math.round(x - size / 2), top = Math.round(y - size / 2), radius = size / 2;
    for (let j = Math.max(top, 0); j < Math.min(top + size, height); j++)
      for (let i = Math.max(left, 0); i < Math.min(left + size, width); i++)
        if (size < 5 || Math.hypot(i + 0.5 - x, j + 0.5 - y) <= radius) put(j * width + i, nearness, colour, 1);
  }

  function line([p, q], colour, size, bias) {
    const count = Math.ceil(Math.max(Math.abs(q[0] - p[0]), Math.abs(q[1] - p[1]), 1));
    const [dx, dy, dz] = q.map((value, k) => (value - p[k]) / count);
    for (let i = 0; i <= count; i++) {
      const x = p[0] + dx * i, y = p[1] + dy * i, nearness = (p[2] + dz * i) * bias;
      if (size > 1) dot(x, y, nearness, colour, size);
      else if (x >= 0 && x < width && y >= 0 && y < height) put((y | 0) * width + (x | 0), nearness, colour, 1);
    }
  }

  function triangle(corners, colour, opacity, bias) {
    const [p, q, r] = corners.sort((one, other) => one[1] - other[1]);
    const at = (from, to, y, k) => from[k] + ((to[k] - from[k]) * (y - from[1])) / (to[1] - from[1]);
    for (let j = Math.max(Math.ceil(p[1] - 0.5), 0); j < Math.min(r[1] - 0.5, height); j++) {
      const y = j + 0.5, [from, to] = y < q[1] ? [p, q] : [q, r];
      const x0 = at(p, r, y, 0), x1 = at(from, to, y, 0), z0 = at(p, r, y, 2);
      const rise = (at(from, to, y, 2) - z0) / (x1 - x0), end = Math.min(Math.max(x0, x1) - 0.5, width);
      for (let i = Math.max(Math.ceil(Math.min(x0, x1) - 0.5), 0); i < end; i++)
        put(j * width + i, (z0 + (i + 0.5 - x0) * rise) * bias, colour, opacity);
    }
  }

  const glassLast = [...layers].sort((one, other) => (one.opacity < 1) - (other.opacity < 1));
  for (const { corners, points, colours, opacity, width: thickness, sided, depth } of glassLast) {
    if (depth === "back" && corners === 2 && camera.elevation < 0) continue; // the ground's grid
    const size = Math.max(Math.round(thickness * scale), 1), bias = BIAS[depth];
    for (let n = 0; n < points.length / 3 / corners; n++) {
      const seen = [];
      for (let i = 3 * n * corners; seen.length < corners; i += 3)
        seen.push(axes.map((axis) => axis[0] * points[i] + axis[1] * points[i + 1] + axis[2] * points[i + 2]));
      if (seen.some((point) => point[2] > 0.9 * distance)) continue;
      const shown = seen.map(project), first = (3 * n) % colours.length;
      const colour = [colours[first], colours[first + 1], colours[first + 2]];
      if (corners === 1) dot(shown[0][0], shown[0][1], shown[0][2] * bias, packed(colour), size);
      else if (corners === 2) line(shown, packed(colour), size, bias);
      else triangle(shown, packed(colour, lighting(seen, distance, sided)), opacity, bias);
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

// How bright a triangle is, given in the camera's axes. The back of a sided one is dark.
function lighting([p, q, r], distance, sided) {
  const u = q.map((x, k) => x - p[k]), v = r.map((x, k) => x - p[k]);
  const normal = [0, 1, 2].map((k) => u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3]);
  const facing = Math.sign(normal[2] * (distance - p[2]) - normal[0] * p[0] - normal[1] * p[1]);
  const scale = facing / (Math.hypot(...normal) || 1);
  const lit = (sum, [x, y, z, power]) => sum + power * Math.max((normal[0] * x + normal[1] * y + normal[2] * z) * scale, 0);
  return (0.56 + 0.53 * LIGHTS.reduce(lit, 0)) * (sided && facing < 0 ? 0.38 : 1);
}

// Draws at once, and again with smooth edges when nothing has moved for a while.
function redraw() {
  cancelAnimationFrame(drawing);
  clearTimeout(smoothing);
  drawing = requestAnimationFrame(() => {
    draw(1);
    if (!player) smoothing = setTimeout(() => draw(2), 200);
  });
}

function show(wanted) {
  position = clamp(wanted, 0, frames.length - 1);
  const { scene, step } = frames[position], [heading, sentence, tone] = scene.captions[step];
  const picture = scene.pictures[scene.carving ? 0 : step];
  picture.unpacked ??= picture.layers.map((layer) => ({ ...layer, points: unpack(layer.points, Int16Array), colours: unpack(layer.colours, Uint8Array) }));
  layers = [...picture.unpacked, ...(scene.carving ? membrane(scene.carving, step) : [])];
  element("heading").textContent = heading;
  element("heading").style.color = data.colours[tone];
  element("sentence").textContent = sentence;
  element("note").textContent = scene.note;
  element("timeline").value = position;
  element("legend").replaceChildren(...picture.legend.map(([colour, words]) => {
    const entry = document.createElement("span"), chip = document.createElement("i");
    chip.style.background = data.colours[colour];
    entry.append(chip, words);
    return entry;
  }));
  data.scenes.forEach((each, i) => element("stages").children[i].setAttribute("aria-current", each === scene));
  redraw();
}

function pause() {
  clearTimeout(player);
  player = 0;
  element("play").textContent = "Play";
}

function seek(wanted) {
  pause();
  show(wanted);
}

// Rests on the frame on show, then goes on. Fast playing skips steps, but never a stage.
function playOn() {
  const { scene, step } = frames[position], speed = Number(element("speed").value);
  const ahead = scene.captions.length - 1 - step, stepping = ahead > 0 && scene.captions.length > 3;
  const by = stepping ? clamp(Math.round((speed * STEPS_A_SECOND) / 30), 1, ahead) : 1;
  element("play").textContent = "Pause";
  player = setTimeout(() => {
    if (position + by >= frames.length - 1) return seek(position + by);
    show(position + by);
    playOn();
  }, (1000 * (stepping ? by / STEPS_A_SECOND : STAGE_SECONDS)) / speed);
}

function togglePlay() {
  if (player) return seek(position);
  show(position === frames.length - 1 ? 0 : position + 1);
  playOn();
}

function zoom(factor) {
  camera.zoom = clamp(camera.zoom * factor, 0.3, 12);
  redraw();
}

const pointers = new Map();
canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
};
canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.onpointermove = (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return;
  pointers.set(event.pointerId, event);
  const other = [...pointers.values()].find((each) => each !== event);
  const gap = (one) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
  if (other) return zoom(gap(event) / gap(before));
  camera.azimuth -= (event.clientX - before.clientX) * 0.4;
  camera.elevation = clamp(camera.elevation + (event.clientY - before.clientY) * 0.4, -90, 90);
  redraw();
};
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(1.18 ** -clamp(event.deltaY / (event.deltaMode ? 3 : 100), -1, 1));
};
document.onkeydown = (event) => {
  const targets = { ArrowRight: position + 1, PageDown: position + 1, ArrowLeft: position - 1, PageUp: position - 1, Home: 0, End: frames.length };
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.tagName === "SELECT") return;
  if (event.key in targets) seek(targets[event.key]);
  else if (event.key === " ") togglePlay();
  else return;
  event.preventDefault();
};
element("back").onclick = () => seek(position - 1);
element("forward").onclick = () => seek(position + 1);
element("play").onclick = togglePlay;
element("timeline").max = frames.length - 1;
element("timeline").oninput = (event) => seek(Number(event.target.value));
element("title").textContent = document.title = data.title;
for (const scene of data.scenes) {
  const button = element("stages").appendChild(document.createElement("button"));
  button.textContent = scene.name;
  button.onclick = () => seek(frames.findIndex((frame) => frame.scene === scene));
}
new ResizeObserver(redraw).observe(canvas);
show(0);
