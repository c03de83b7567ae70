// The sections: flip, wipe, zoom, pan, and a box for the spectra.

const [BEFORE, AFTER, DIFFERENCE, WIPE, ALL] = ["Before", "After", "Difference", "Wipe", "Side by side"];
const [BOX, PAN, ZOOM] = ["Box", "Pan", "Zoom"];
const TIME_AXIS_WIDTH = 62 - UNTIMED_MARGIN;
const WIGGLE_PIXELS = 9; // traces this far apart are drawn as wiggles
const NARROWEST_PANEL = 150; // pixels
const OVERLAY_OPACITY = 0.62;
const REMOVED = -1; // in place of a layer: the chosen result less the input

function buttons(holder, names, onPress) {
  for (const name of names) element("button", holder, name).onclick = () => onPress(name);
  holder.hidden = names.length < 2;
}

function press(holder, name) {
  for (const button of holder.children) button.setAttribute("aria-pressed", button.textContent === name);
}

class Viewer {
  // `onView` hears of each line that is chosen, `onBox` of each box, and `onPlace` of each click.
  constructor(data, { onView, onBox, onPlace }) {
    Object.assign(this, { data, onView, onBox, onPlace, result: 1, plots: [], pictures: new Map() });
    const count = data.layers.length;
    this.mode = count === 1 ? BEFORE : data.layers[1] === AFTER ? AFTER : ALL;
    buttons(byId("modes"), count > 1 ? [BEFORE, AFTER, DIFFERENCE, WIPE, ALL] : [], (mode) => this.show(mode));
    buttons(byId("drags"), [BOX, PAN, ZOOM], (tool) => this.useTool(tool));
    fillSelect(byId("view"), data.views.map((view) => view.label), (number) => this.open(number));
    fillSelect(byId("colours"), Object.keys(COLOUR_MAPS), () => this.recolour());
    fillSelect(byId("result"), data.layers.slice(1), (number) => {
      this.result = number + 1;
      this.pictures.delete(REMOVED);
      this.show(this.mode === ALL || this.mode === BEFORE ? AFTER : this.mode);
    });
    byId("clip").oninput = () => this.recolour();
    byId("wipe").oninput = () => this.show(WIPE);
    byId("overlay").onchange = () => this.redraw();
    byId("overlay").checked = count === 1; // it would hide what a filter did
    byId("overlay-tool").hidden = !data.q?.overlays;
    if (data.q?.overlays) showScale(byId("q-scale"), LOSS_COLOURS, "Q = ∞", asQ(data.q.most));
    addEventListener("resize", () => this.mode === ALL && this.layOut());
    byId("wipe-tool").hidden = byId("flip-hint").hidden = count === 1;
    listenToKeys(this);
    this.useTool(BOX);
    this.open(0);
  }

  useTool(tool) {
    this.tool = tool;
    press(byId("drags"), tool);
  }

  open(number) {
    this.traces = new Traces(this.data, number);
    this.overlay = this.data.q?.overlays?.[number];
    byId("view").selectedIndex = number;
    byId("marks").textContent = describeMarks(this.traces);
    const { left, right, top, base } = (this.range = this.traces.extent);
    const [width, height] = [right - left, base - top];
    this.box = {
      left: left + 0.25 * width, right: right - 0.25 * width,
      top: top + 0.3 * height, base: top + 0.56 * height,
    };
    this.layOut();
    this.recolour();
    this.show(this.mode);
    this.onView(number, this.traces);
    this.onBox(this.traces, this.box);
  }

  show(mode) {
    const rearranged = (mode === ALL) !== (this.mode === ALL);
    this.mode = mode;
    press(byId("modes"), mode);
    if (rearranged) this.layOut();
    else this.redraw();
  }

  layOut() {
    const holder = byId("sections");
    const all = this.data.layers.map((_, layer) => layer);
    const panels = this.mode !== ALL ? [null] : all.length > 2 ? all : [...all, REMOVED];
    const rows = Math.ceil(panels.length / clamp(Math.floor(holder.clientWidth / NARROWEST_PANEL), 1, 5));
    // A finger on the section does not scroll the page, so a phone must have room round it.
    const room = () => Math.min(innerHeight - 190, 1.3 * innerWidth);
    const height = () => Math.max(room() / rows, 320) - (this.mode === ALL ? 18 : 0);
    for (const plot of this.plots) plot.destroy();
    holder.replaceChildren();
    // Only the first panel of a row has a time axis, and it is wider by that much.
    const columns = Math.ceil(panels.length / rows);
    holder.style.gridTemplateColumns = `${TIME_AXIS_WIDTH}px repeat(${columns}, minmax(0, 1fr))`;
    const cells = panels.map(() => element("div", holder));
    cells.forEach((cell, at) => (cell.style.gridColumn = at % columns ? "" : "span 2"));
    this.plots = panels.map((layer, at) => {
      const plot = frame(cells[at], height, {
        title: layer === null ? undefined : this.nameOf(layer),
        across: columnAxis(this.traces),
        timed: at % columns === 0,
        range: () => this.range,
        paint: (own) => this.paint(own, layer),
      });
      listenToPointers(this, plot);
      return plot;
    });
  }

  nameOf(layer) {
    const { layers } = this.data;
    return layer === REMOVED ? `${layers[this.result]} − ${layers[0].toLowerCase()}` : layers[layer];
  }

  recolour() {
    this.clip = this.traces.clip * 10 ** (byId("clip").value / 20);
    this.stops = COLOUR_MAPS[byId("colours").value];
    showScale(byId("scale"), this.stops, rounded(-this.clip, 2), rounded(this.clip, 2));
    this.pictures.clear();
    this.redraw();
  }

  redraw() {
    for (const plot of this.plots) plot.setData(plot.data);
  }

  value(layer, column, row) {
    const { traces } = this;
    if (layer !== REMOVED) return traces.value(layer, column, row);
    return traces.value(this.result, column, row) - traces.value(0, column, row);
  }

  picture(layer) {
    if (!this.pictures.has(layer)) {
      const { columns, rows } = this.traces;
      const valueAt = (column, row) => this.value(layer, column, row);
      this.pictures.set(layer, pictureOf(columns, rows, valueAt, this.clip, this.stops));
    }
    return this.pictures.get(layer);
  }

  paint(plot, fixed) {
    const { ctx, bbox } = plot;
    const layer = fixed ?? { [BEFORE]: 0, [DIFFERENCE]: REMOVED }[this.mode] ?? this.result;
    this.drawLayer(plot, layer);
    if (fixed === null) caption(plot, this.nameOf(layer), this.mode === WIPE ? Infinity : 0, bbox.top);
    if (this.mode === WIPE) {
      const width = (bbox.width * byId("wipe").value) / 100;
      ctx.save();
      ctx.beginPath();
      ctx.rect(bbox.left, bbox.top, width, bbox.height);
      ctx.clip();
      this.drawLayer(plot, 0);
      caption(plot, this.nameOf(0), 0, bbox.top);
      ctx.restore();
      ctx.fillStyle = LINE_COLOURS[1];
      ctx.fillRect(bbox.left + width - 1, bbox.top, 2 * devicePixelRatio, bbox.height);
    }
    if (this.overlay && byId("overlay").checked) this.drawOverlay(plot);
    drawMarks(plot, this.traces);
    ctx.strokeStyle = MARK_COLOUR;
    ctx.lineWidth = 1.5 * devicePixelRatio;
    ctx.strokeRect(...rectangle(plot, this.drawn ?? this.box));
  }

  drawOverlay(plot) {
    const { top, base, shape: [rows, columns], invQ, sureness } = this.overlay;
    if (!this.pictures.has(invQ)) {
      const [share, sure] = [cellsOf(invQ, columns), cellsOf(sureness, columns)];
      const opacity = (x, y) => OVERLAY_OPACITY * sure(x, y);
      this.pictures.set(invQ, pictureOf(columns, rows, (x, y) => 2 * share(x, y) - 1, 1, LOSS_COLOURS, opacity));
    }
    plot.ctx.drawImage(this.pictures.get(invQ), ...rectangle(plot, { ...this.traces.extent, top, base }));
  }

  drawLayer(plot, layer) {
    const { ctx, bbox } = plot;
    const { left, right } = this.range;
    ctx.imageSmoothingQuality = "high";
    ctx.drawImage(this.picture(layer), ...rectangle(plot, this.traces.extent));
    const zoomed = right - left < this.traces.columns;
    if (zoomed && bbox.width / (right - left) >= WIGGLE_PIXELS * devicePixelRatio) this.drawWiggles(plot, layer);
  }

  // Over the paled picture, with peaks filled. A sample at the clip reaches the next trace.
  drawWiggles(plot, layer) {
    const { ctx, bbox } = plot;
    const { traces, range } = this;
    const [first, last] = [traces.rowAt(range.top - traces.dt), traces.rowAt(range.base + traces.dt)];
    Object.assign(ctx, { fillStyle: "#fffb", strokeStyle: "#000", lineWidth: devicePixelRatio });
    ctx.fillRect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.fillStyle = "#000";
    for (let column = traces.columnAt(range.left); column <= traces.columnAt(range.right); column++) {
      const zero = plot.valToPos(column, "x", true);
      const wiggle = new Path2D();
      wiggle.moveTo(zero, bbox.top - 10);
      for (let row = first; row <= last; row++) {
        const swing = clamp(this.value(layer, column, row) / this.clip || 0, -1.5, 1.5);
        wiggle.lineTo(plot.valToPos(column + swing, "x", true), plot.valToPos(traces.start + row * traces.dt, "y", true));
      }
      wiggle.lineTo(zero, bbox.top + bbox.height + 10);
      ctx.stroke(wiggle);
      ctx.save();
      ctx.beginPath();
      ctx.rect(zero, bbox.top, bbox.width, bbox.height);
      ctx.clip();
      ctx.fill(wiggle);
      ctx.restore();
    }
  }

  // Show that range, moved and cut to lie within the traces.
  moveTo(range) {
    const { extent, dt } = this.traces;
    const within = (low, high, least) => {
      const size = Math.min(Math.max(range[high] - range[low], least), extent[high] - extent[low]);
      const start = clamp(range[low], extent[low], extent[high] - size);
      return { [low]: start, [high]: start + size };
    };
    this.range = { ...within("left", "right", 4), ...within("top", "base", 16 * dt) };
    this.redraw();
  }

  zoom(factor, about) {
    const { left, right, top, base } = this.range;
    const [x, y] = about ?? [(left + right) / 2, (top + base) / 2];
    this.moveTo({
      left: x + (left - x) * factor, right: x + (right - x) * factor,
      top: y + (top - y) * factor, base: y + (base - y) * factor,
    });
  }

  // By those shares of the view's width and height.
  shifted({ left, right, top, base }, across, down) {
    const x = across * (this.range.right - this.range.left);
    const y = down * (this.range.base - this.range.top);
    return { left: left + x, right: right + x, top: top + y, base: base + y };
  }

  takeBox(box) {
    this.box = box;
    this.onBox(this.traces, box);
    this.redraw();
  }

  readOut(x, y) {
    const { traces, data } = this;
    const [column, row] = [traces.columnAt(x), traces.rowAt(y)];
    const layers = data.layers.length > 1 ? [0, this.result, REMOVED] : [0];
    const amplitudes = layers.map((layer) => {
      const value = this.value(layer, column, row);
      return `${layer === REMOVED ? DIFFERENCE : data.layers[layer]}: ${Number.isNaN(value) ? "none" : rounded(value)}`;
    });
    const time = `${rounded(traces.start + row * traces.dt, 7)} s`;
    byId("readout").textContent = [traces.describe(column), time, ...amplitudes].join(" · ");
  }
}
