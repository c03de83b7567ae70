// What all the charts share: colours, axes, and pictures laid on them.

const byId = (id) => document.getElementById(id);
const themed = (name) => () => getComputedStyle(document.body).getPropertyValue(name);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rounded = (value, digits = 3) => String(Number(value.toPrecision(digits))).replace("-", "−");

const LINE_COLOURS = [
  "#8a929b", "#e8710a", "#2b8fd8", "#1fa97a", "#c356c9", "#d9434f", "#b39b00", "#7a6ff0", "#00a6b8",
  "#a5714b",
];
const COLOUR_MAPS = {
  Grey: [[255, 255, 255], [0, 0, 0]],
  "Blue and red": [[8, 48, 120], [70, 130, 200], [250, 250, 250], [215, 85, 65], [120, 5, 25]],
  "Black and orange": [[0, 0, 0], [110, 110, 110], [245, 245, 240], [235, 150, 20], [140, 35, 0]],
};
const UNTIMED_MARGIN = 18; // room for the first label of a panel that has no time axis
const LOSS_COLOURS = [[255, 255, 204], [254, 217, 118], [253, 141, 60], [227, 26, 28], [128, 0, 38]];
const MARK_COLOUR = "#00c781";

function element(tag, parent, text = "") {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

function fillSelect(select, labels, onChange) {
  for (const label of labels) element("option", select, label);
  select.hidden = labels.length < 2;
  select.onchange = () => onChange(select.selectedIndex);
}

// The colour at a share of the way through a map.
function colourAt(stops, share) {
  const along = clamp(share, 0, 1) * (stops.length - 1);
  const low = Math.min(Math.floor(along), stops.length - 2);
  return stops[low].map((part, at) => Math.round(part + (stops[low + 1][at] - part) * (along - low)));
}

function showScale(holder, stops, low, high) {
  holder.replaceChildren();
  element("span", holder, low);
  const colours = stops.map((stop) => `rgb(${stop})`);
  element("i", holder).style.background = `linear-gradient(to right, ${colours})`;
  element("span", holder, high);
}

// What gives each cell of a packed picture as a share from 0 to 1, or NaN where it has no value.
function cellsOf(text, columns) {
  const cells = atob(text);
  return (x, y) => ((cells.charCodeAt(y * columns + x) || NaN) - 1) / 254;
}

// A picture whose pixels are values between -limit and limit. NaN stays clear.
function pictureOf(width, height, valueAt, limit, stops, opacityAt = null) {
  const palette = Array.from({ length: 256 }, (_, at) => [...colourAt(stops, at / 255), 255]);
  const colours = new Uint32Array(Uint8Array.from(palette.flat()).buffer);
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let x = 0; x < width; x++) {
    for (let y = 0; y < height; y++) {
      const value = valueAt(x, y);
      if (Number.isNaN(value)) continue;
      pixels[y * width + x] = colours[clamp(Math.round(127.5 * (1 + value / limit)), 0, 255)];
      if (opacityAt) image.data[4 * (y * width + x) + 3] = 255 * opacityAt(x, y);
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function axis(label, more = {}) {
  const lines = { stroke: themed("--line"), width: 1 };
  const font = "12px system-ui, sans-serif";
  return {
    label, font, labelFont: font, labelSize: 18, size: 44, gap: 3, stroke: themed("--faint"),
    grid: lines, ticks: { ...lines, size: 4 },
    values: (_, ticks) => ticks.map((tick) => rounded(tick, 7)),
    ...more,
  };
}

// A chart that keeps to its holder's width, and to the light or dark theme.
function chart(holder, height, options, data) {
  const size = () => ({ width: holder.clientWidth, height: height() });
  // uPlot would swallow a click during which the pointer moved by a pixel.
  const cursor = { drag: { x: false, y: false, click: () => {} }, points: { show: false }, ...options.cursor };
  const plot = new uPlot({ legend: { show: false }, ...options, ...size(), cursor }, data, holder);
  const resized = new ResizeObserver(() => {
    if (holder.clientWidth && holder.clientWidth !== plot.width) plot.setSize(size());
  });
  const theme = matchMedia("(prefers-color-scheme: dark)");
  resized.observe(holder);
  theme.onchange = () => plot.redraw(false, true);
  (plot.hooks.destroy ??= []).push(() => {
    resized.disconnect();
    theme.onchange = null;
  });
  return plot;
}

// Axes with time running down. `range()` gives {left, right, top, base}, and `paint` fills them.
function frame(holder, height, { title, across, down = "Time (s)", range, paint, timed = true }) {
  const plain = { grid: { show: false } };
  const draw = (plot) => {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    paint(plot);
    ctx.restore();
  };
  return chart(holder, height, {
    title,
    padding: [6, 14, 0, timed ? 0 : UNTIMED_MARGIN],
    scales: {
      x: { time: false, range: () => [range().left, range().right] },
      y: { dir: -1, range: () => [range().top, range().base] },
    },
    axes: [{ ...across, ...plain, size: 24 }, axis(down, { ...plain, show: timed })],
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: { draw: [draw] },
    cursor: { bind: { dblclick: () => null } },
  }, [[0, 1], [0, 1]]);
}

// An axis of a view's columns, labelled with their line numbers or CDPs.
function columnAxis(view) {
  return axis(view.axis, {
    incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000],
    space: 64,
    values: (_, ticks) => ticks.map((tick) => view.positions[tick] ?? ""),
  });
}

// The canvas's [x, y, width, height] of a range of columns and times.
function rectangle(plot, { left, right, top, base }) {
  const [x, y] = [plot.valToPos(left, "x", true), plot.valToPos(top, "y", true)];
  return [x, y, plot.valToPos(right, "x", true) - x, plot.valToPos(base, "y", true) - y];
}

// The values on the two axes under the pointer.
function pointed(plot, event) {
  const { left, top } = plot.over.getBoundingClientRect();
  return [plot.posToVal(event.clientX - left, "x"), plot.posToVal(event.clientY - top, "y")];
}
