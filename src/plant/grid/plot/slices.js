// Draws a slice of the winning set, with a slider for each hidden state, and plays the trajectory over it.
"use strict";

/**
 * @typedef {{name: string, lo: number, hi: number, cells: number}} Axis
 * @typedef {object} Data
 * @property {Axis[]} axes
 * @property {number[]} plane The axes across and up; only one for a plant with one state.
 * @property {string} winning A bit for each cell, in Base64, with the first axis varying fastest.
 * @property {number[][]} path The time, then the state.
 */

const MARGIN = 48;
const FRAME_MILLISECONDS = 30;
const MAX_FRAMES = 400;

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {Data} */
const data = JSON.parse(element("data").textContent ?? "");
const bits = atob(data.winning);
const canvas = /** @type {HTMLCanvasElement} */ (element("slice"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const [width, height] = [canvas.width - 2 * MARGIN, canvas.height - 2 * MARGIN];
const [across, up] = [data.axes[data.plane[0]], data.axes[data.plane[1]] ?? { name: "", lo: 0, hi: 1, cells: 1 }];

/** @param {number} value */
function short(value) {
  return String(Number(value.toPrecision(4)));
}

/**
 * @param {number} count
 * @param {(value: number) => string} caption
 * @param {() => void} onInput
 */
function slider(count, caption, onInput) {
  const [label, text] = [document.createElement("label"), document.createElement("span")];
  const input = Object.assign(document.createElement("input"), { type: "range", min: "0", max: String(count - 1) });
  const set = (/** @type {number} */ value) => {
    input.value = String(value);
    text.textContent = caption(input.valueAsNumber);
  };
  input.addEventListener("input", () => {
    set(input.valueAsNumber);
    onInput();
  });
  label.append(text, input);
  element("sliders").append(label);
  set(0);
  return { get: () => input.valueAsNumber, set };
}

const hidden = data.axes.map((axis, at) => {
  const centre = (/** @type {number} */ cell) => axis.lo + ((cell + 0.5) * (axis.hi - axis.lo)) / axis.cells;
  return data.plane.includes(at) ? null : slider(axis.cells, (cell) => `${axis.name} = ${short(centre(cell))}`, draw);
});
const time = slider(data.path.length, (at) => `time = ${short(data.path[at][0])}`, follow);

/** @param {number[]} point */
function place(point) {
  const share = (/** @type {Axis} */ axis, /** @type {number} */ value) => (value - axis.lo) / (axis.hi - axis.lo);
  const rise = data.plane.length > 1 ? share(up, point[data.plane[1] + 1]) : 0.5;
  return [MARGIN + width * share(across, point[data.plane[0] + 1]), MARGIN + height * (1 - rise)];
}

function drawSlice() {
  const cell = hidden.map((own) => own?.get() ?? 0);
  const edge = (/** @type {number} */ share, /** @type {number} */ length) => MARGIN + Math.round(share * length);
  let count = 0;
  pen.fillStyle = "#c6def1";
  for (let row = 0; row < up.cells; row++) {
    for (let column = 0; column < across.cells; column++) {
      data.plane.forEach((axis, side) => (cell[axis] = [column, row][side]));
      const at = data.axes.reduceRight((outer, axis, index) => outer * axis.cells + cell[index], 0);
      if ((bits.charCodeAt(at >> 3) >> (at & 7)) & 1) {
        const [left, top] = [edge(column / across.cells, width), edge(1 - (row + 1) / up.cells, height)];
        pen.fillRect(left, top, edge((column + 1) / across.cells, width) - left, edge(1 - row / up.cells, height) - top);
        count++;
      }
    }
  }
  element("count").textContent = `${count} of the ${across.cells * up.cells} cells shown win.`;
}

function drawAxes() {
  Object.assign(pen, { fillStyle: "#222", strokeStyle: "#222", lineWidth: 1, font: "14px sans-serif", textAlign: "center" });
  pen.strokeRect(MARGIN, MARGIN, width, height);
  [short(across.lo), across.name, short(across.hi)].forEach((text, at) => {
    pen.fillText(text, MARGIN + (at * width) / 2, MARGIN + height + 20);
  });
  pen.textAlign = "right";
  (up.name ? [short(up.hi), up.name, short(up.lo)] : []).forEach((text, at) => {
    pen.fillText(text, MARGIN - 6, MARGIN + (at * height) / 2 + 5, MARGIN - 8);
  });
}

function draw() {
  pen.clearRect(0, 0, canvas.width, canvas.height);
  drawSlice();
  drawAxes();
  const points = data.path.slice(0, time.get() + 1).map(place);
  Object.assign(pen, { fillStyle: "#0072b2", strokeStyle: "#0072b2", lineWidth: 2 });
  pen.beginPath();
  points.forEach(([x, y], at) => {
    // A leap of half the picture is a periodic state passing its seam.
    const isNear = at > 0 && Math.abs(x - points[at - 1][0]) < width / 2 && Math.abs(y - points[at - 1][1]) < height / 2;
    pen[isNear ? "lineTo" : "moveTo"](x, y);
  });
  pen.stroke();
  const [x, y] = points[points.length - 1];
  pen.beginPath();
  pen.arc(x, y, 6, 0, 2 * Math.PI);
  pen.fill();
}

/** Shows the slice that the state is in. */
function follow() {
  data.axes.forEach((axis, at) => {
    hidden[at]?.set(Math.floor(((data.path[time.get()][at + 1] - axis.lo) / (axis.hi - axis.lo)) * axis.cells));
  });
  draw();
}

let timer = 0;

function togglePlaying() {
  const last = data.path.length - 1;
  const advance = () => {
    time.set(time.get() + Math.ceil(data.path.length / MAX_FRAMES));
    follow();
    if (time.get() === last) togglePlaying();
  };
  if (timer === 0 && time.get() === last) time.set(0);
  window.clearInterval(timer);
  timer = timer === 0 ? window.setInterval(advance, FRAME_MILLISECONDS) : 0;
  element("play").textContent = timer === 0 ? "Play" : "Pause";
}

element("play").addEventListener("click", togglePlaying);
togglePlaying();
follow();
