// A cube from above: t* on its outline, and a pair of amplitude maps. The line in view is marked.

const RMS_COLOURS = [[0, 0, 5], [90, 20, 110], [190, 55, 85], [250, 140, 10], [252, 250, 165]];

class Maps {
  constructor(maps) {
    Object.assign(this, { maps, pair: maps.pairs[0] });
    const { tstar, pairs } = maps;
    byId("tstar-title").textContent = tstar.label;
    showScale(byId("tstar-scale"), LOSS_COLOURS, rounded(tstar.low), `${rounded(tstar.high)} ms`);
    this.plots = [
      this.addMap("tstar-map", () => [tstar, 0, LOSS_COLOURS]),
      this.addMap("before-map", () => [this.pair, 0, this.stops]),
      this.addMap("after-map", () => [this.pair, 1, this.stops]),
    ];
    fillSelect(byId("map"), pairs.map((pair) => pair.label), (number) => this.showPair(number));
    this.showPair(0);
  }

  get stops() {
    return this.pair.low < 0 ? COLOUR_MAPS["Blue and red"] : RMS_COLOURS;
  }

  showPair(number) {
    this.pair = this.maps.pairs[number];
    showScale(byId("map-scale"), this.stops, rounded(this.pair.low), rounded(this.pair.high));
    this.redraw();
  }

  // `label` names the line, as in "Inline 120".
  markLine(label) {
    const [key, number] = label.split(" ");
    this.line = { axis: this.maps.axes.findIndex((one) => one.label === key), number: Number(number) };
    this.redraw();
  }

  redraw() {
    for (const plot of this.plots) plot.setData(plot.data);
  }

  // `shown()` gives a set of pictures, which of them is drawn, and its colours.
  addMap(id, shown) {
    const { axes: [down, across], shape: [rows, columns] } = this.maps;
    const half = ({ first, last }, count) => (count > 1 ? (last - first) / (2 * count - 2) : 0.5);
    const range = {
      left: across.first - half(across, columns), right: across.last + half(across, columns),
      top: down.first - half(down, rows), base: down.last + half(down, rows),
    };
    // From -1 to 1, or NaN outside the survey.
    const shareAt = (cells, x, y) => ((cells.charCodeAt(y * columns + x) || NaN) - 128) / 127;
    const paint = (plot) => {
      const [{ pictures }, which, stops] = shown();
      const cells = atob(pictures[which]);
      plot.ctx.imageSmoothingEnabled = false;
      plot.ctx.drawImage(pictureOf(columns, rows, (x, y) => shareAt(cells, x, y), 1, stops), ...rectangle(plot, range));
      if (!this.line || this.line.axis < 0) return;
      const { axis: along, number } = this.line;
      const [x, y, width, height] = rectangle(plot, { ...range, ...(along ? { left: number, right: number } : { top: number, base: number }) });
      plot.ctx.fillStyle = "#00c781";
      plot.ctx.fillRect(x - 1, y - 1, width + 2, height + 2);
    };
    const plot = frame(byId(id), CHART_HEIGHT, { across: axis(across.label), down: down.label, range: () => range, paint });
    plot.over.onpointermove = (event) => {
      const [x, y] = pointed(plot, event);
      const cell = (value, low, high, count) => clamp(Math.floor(((value - low) / (high - low)) * count), 0, count - 1);
      const [{ pictures, low, high }, which] = shown();
      const share = shareAt(atob(pictures[which]), cell(x, range.left, range.right, columns), cell(y, range.top, range.base, rows));
      const value = Number.isNaN(share) ? "outside the survey" : rounded(low + ((share + 1) / 2) * (high - low));
      byId("map-readout").textContent = `${down.label} ${Math.round(y)}, ${across.label.toLowerCase()} ${Math.round(x)}: ${value}`;
    };
    return plot;
  }
}
