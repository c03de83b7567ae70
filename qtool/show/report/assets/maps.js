// A cube from above. The line in view is marked, and a click opens the nearest line and Q function.

const MAP_COLOURS = {
  loss: LOSS_COLOURS,
  error: COLOUR_MAPS.Grey,
  slice: COLOUR_MAPS["Blue and red"],
  rms: [[0, 0, 5], [90, 20, 110], [190, 55, 85], [250, 140, 10], [252, 250, 165]],
};
const TICK_PIXELS = 7; // at the edge of a map, for each line that the page holds

const titled = (word) => word[0].toUpperCase() + word.slice(1);
const unitOf = ({ kind }) => (kind === "loss" || kind === "error" ? " ms" : "");

// The number of the line that is nearest to a value on its axis.
function lineNumber({ first, last, origin, step }, value) {
  const within = clamp(value, Math.min(first, last), Math.max(first, last));
  return origin + step * Math.round((within - origin) / step);
}

class Maps {
  // `onPlace` hears of each click, with the nearest view; it may give the name of a Q function.
  constructor(maps, views, onPlace) {
    Object.assign(this, { maps, views, onPlace, plots: [], view: 0 });
    fillSelect(byId("map"), maps.sets.map((set) => set.label), (number) => this.showSet(number));
    this.showSet(0);
  }

  showSet(number) {
    const { panels } = this.maps.sets[number];
    for (const plot of this.plots) plot.destroy();
    byId("maps").replaceChildren();
    const holders = panels.map(() => element("div", byId("maps")));
    this.plots = panels.map((panel, at) => this.addMap(holders[at], panel));
  }

  markView(number) {
    this.view = number;
    for (const plot of this.plots) plot.setData(plot.data);
  }

  // Of two lines that are as near, one that runs the way of the line in view.
  nearestView(place) {
    const distances = this.views.map(({ line }) => {
      if (!line) return Infinity;
      const { step } = this.maps.axes.find(({ key }) => key === line.key);
      return Math.abs(line.number - place[line.key]) / step + (line.key === this.views[this.view].line?.key ? 0 : 0.5);
    });
    return distances.indexOf(Math.min(...distances));
  }

  drawLines(plot, range) {
    const { ctx } = plot;
    const unit = devicePixelRatio;
    const [down, across] = this.maps.axes;
    this.views.forEach(({ line }, number) => {
      if (!line) return;
      const isLevel = line.key === down.key;
      const at = isLevel ? { top: line.number, base: line.number } : { left: line.number, right: line.number };
      const [x, y, width, height] = rectangle(plot, { ...range, ...at });
      const length = number === this.view ? width + height : TICK_PIXELS * unit;
      ctx.fillStyle = number === this.view ? MARK_COLOUR : "#1450c8";
      ctx.fillRect(x - unit, y - unit, isLevel ? length : 2 * unit, isLevel ? 2 * unit : length);
    });
    for (const [place, colour] of [[this.maps.well, "#e020c0"], [this.place, MARK_COLOUR]]) {
      if (!place) continue;
      Object.assign(ctx, { fillStyle: colour, strokeStyle: "#000", lineWidth: unit });
      ctx.beginPath();
      ctx.arc(plot.valToPos(place[across.key], "x", true), plot.valToPos(place[down.key], "y", true), 4 * unit, 0, 2 * Math.PI);
      ctx.fill();
      ctx.stroke();
    }
  }

  addMap(holder, panel) {
    const { title, kind, shape: [rows, columns], limits: [low, high] } = panel;
    const [down, across] = this.maps.axes;
    const half = ({ first, last }, count) => (count > 1 ? (last - first) / (2 * count - 2) : 0.5);
    const extent = {
      left: across.first - half(across, columns), right: across.last + half(across, columns),
      top: down.first - half(down, rows), base: down.last + half(down, rows),
    };
    const range = {
      left: Math.min(extent.left, extent.right), right: Math.max(extent.left, extent.right),
      top: Math.min(extent.top, extent.base), base: Math.max(extent.top, extent.base),
    };
    // Line numbers may fall through the file, but rise along the axes.
    const cells = cellsOf(panel.picture, columns);
    const shareAt = (x, y) =>
      cells(across.first > across.last ? columns - 1 - x : x, down.first > down.last ? rows - 1 - y : y);
    const picture = pictureOf(columns, rows, (x, y) => 2 * shareAt(x, y) - 1, 1, MAP_COLOURS[kind]);
    const scale = Object.assign(element("span", element("h2", holder, title)), { className: "scale" });
    showScale(scale, MAP_COLOURS[kind], rounded(low, 2), rounded(high, 2) + unitOf(panel));

    const paint = (own) => {
      own.ctx.imageSmoothingEnabled = false;
      own.ctx.drawImage(picture, ...rectangle(own, range));
      this.drawLines(own, range);
    };
    const ticks = { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000] };
    const plot = frame(element("div", holder), CHART_HEIGHT, {
      across: axis(titled(across.key), ticks), down: titled(down.key), range: () => range, paint,
    });
    const read = (event) => {
      const [x, y] = pointed(plot, event);
      const cell = (value, first, last, count) => clamp(Math.floor(((value - first) / (last - first)) * count), 0, count - 1);
      const share = shareAt(cell(x, range.left, range.right, columns), cell(y, range.top, range.base, rows));
      const place = { [down.key]: lineNumber(down, y), [across.key]: lineNumber(across, x) };
      const isClipped = (kind === "rms" || kind === "slice" || kind === "error") && (share === 1 || (low < 0 && share === 0));
      const value = rounded(low + share * (high - low)) + unitOf(panel) + (isClipped ? " or beyond" : "");
      const where = `${titled(down.key)} ${place[down.key]}, ${across.key} ${place[across.key]}`;
      byId("map-readout").textContent = Number.isNaN(share) ? "Outside the survey" : `${where}: ${value}`;
      return Number.isNaN(share) ? null : place;
    };
    plot.over.onpointermove = read;
    plot.over.onclick = (event) => {
      this.place = read(event);
      if (!this.place) return;
      const view = this.nearestView(this.place);
      const where = this.onPlace(this.place, view);
      byId("map-readout").append(` · Opened ${this.views[view].label}${where ? `, and Q at ${where}` : ""}.`);
    };
    return plot;
  }
}
