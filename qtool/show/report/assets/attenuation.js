// Q and the gain. Axes and colours are linear in 1/Q, where errors are symmetric, and labelled in Q.

const Q_TICKS = [Infinity, 5, 10, 20, 50, 100, 30, 200, 15, 70, 40, 500, 25, 60, 80, 150, 300, 1000];
const CHART_HEIGHT = () => 340;
const asQ = (invQ) => (invQ ? rounded(1 / invQ) : "∞");

function qTicks(low, high) {
  const ticks = [];
  for (const tick of Q_TICKS.flatMap((q) => [1 / q, -1 / q])) {
    const clear = ticks.every((other) => Math.abs(other - tick) > (high - low) / 8);
    if (tick >= low && tick <= high && clear) ticks.push(tick);
  }
  return ticks.sort((a, b) => a - b);
}

function describeRow(own, down, unit) {
  const row = own.top.findLastIndex((top, at) => top <= down && down <= own.base[at]);
  if (row < 0) return "";
  const [invQ, sd, flag] = [own.invQ[row], own.sd[row], own.flags[row]];
  const span = `${rounded(own.top[row], 4)} to ${rounded(own.base[row], 4)}${unit}: `;
  if (invQ === null) return span + flag;
  const band = sd && invQ > 2 * sd ? ` (${asQ(invQ + 2 * sd)} to ${asQ(invQ - 2 * sd)})` : "";
  return `${span}Q = ${asQ(invQ)}${band}${flag === "ok" ? "" : `, ${flag}`}`;
}

// The [down, value, low, high] of a line of steps; or through the middles of rows that overlap.
function qSeries({ top, base, invQ, sd }) {
  const overlap = top.some((own, at) => at && own < base[at - 1] - 1e-3 * (base[at] - own));
  const points = top.flatMap((own, at) => {
    const values = [0, -2, 2].map((sds) => (invQ[at] === null ? null : invQ[at] + sds * sd[at]));
    return (overlap ? [(own + base[at]) / 2] : [own, base[at]]).map((down) => [down, ...values]);
  });
  return [0, 1, 2, 3].map((part) => points.map((point) => point[part]));
}

class Attenuation {
  constructor(q, meanings, end) {
    Object.assign(this, { q, meanings, unit: q.down === "Depth" ? "" : " s" });
    for (const own of q.functions) own.base = own.base.map((base, at) => base ?? Math.max(end, own.top[at]));
    const values = q.functions.flatMap((own) => own.invQ).filter((value) => value !== null).sort((a, b) => a - b);
    const [low, high] = [0.02, 0.98].map((share) => values[Math.round(share * (values.length - 1))] ?? 0);
    this.limits = [Math.min(low, 0), Math.max(high, 1e-3)];
    const line = { points: { show: false }, stroke: themed("--accent") };
    const bound = { ...line, width: 0 };
    this.plot = chart(byId("q"), CHART_HEIGHT, {
      padding: [6, 14, 0, 0],
      scales: {
        x: { time: false, ori: 1, dir: -1 },
        y: { ori: 0, range: (_, least, most) => this.qRange(least, most) },
      },
      axes: [
        axis(q.down, { side: 3 }),
        axis("Q, on a scale of 1/Q: more loss →", {
          side: 2, size: 24,
          splits: (_, __, least, most) => qTicks(least, most),
          values: (_, ticks) => ticks.map(asQ),
        }),
      ],
      series: [{}, { ...line, width: 2 }, bound, bound],
      bands: [{ series: [3, 2], fill: "#2b8fd840" }],
    }, [[], [], [], []]);
    this.plot.over.onpointermove = (event) => {
      const down = this.plot.posToVal(event.clientY - this.plot.over.getBoundingClientRect().top, "x");
      byId("q-readout").textContent = describeRow(this.shown, down, this.unit);
    };
    fillSelect(byId("function"), q.functions.map((own) => own.label), (number) => this.showFunction(number));
  }

  // One range for all functions, widened where the one that is shown needs it.
  qRange(least, most) {
    const [low, high] = [Math.min(least ?? 0, this.limits[0]), Math.max(most ?? 0, this.limits[1])];
    return [low - 0.05 * (high - low), high + 0.05 * (high - low)];
  }

  showFunction(number) {
    const own = (this.shown = this.q.functions[number]);
    byId("function").selectedIndex = number;
    this.plot.setData(qSeries(own));
    byId("q-readout").textContent = describeRow(own, own.base[own.top.length >> 1], this.unit);
    byId("flags").replaceChildren();
    for (const flag of new Set(own.flags)) {
      if (flag === "ok" || !Object.hasOwn(this.meanings, flag)) continue;
      const spans = own.flags.flatMap((other, at) =>
        (other === flag ? [`${rounded(own.top[at])} to ${rounded(own.base[at])}${this.unit}`] : []));
      const where = spans.length > 3 ? `${spans.length} rows` : spans.join(", ");
      element("li", byId("flags"), `${where}: ${flag}. ${this.meanings[flag]}.`);
    }
  }

  showView(number, traces) {
    Object.assign(this, { nearest: this.q.nearest[number], columns: traces.columns });
    this.showColumn(traces.columns / 2);
  }

  showColumn(position) {
    const { nearest, columns } = this;
    this.showFunction(nearest[clamp(Math.floor(((position + 0.5) / columns) * nearest.length), 0, nearest.length - 1)]);
  }

  // `place` is an inline and a crossline. It gives the label of the function that is nearest.
  showPlace(place) {
    const distances = this.q.functions.map(({ at }) =>
      Math.hypot(...Object.keys(place).map((key) => (at[key] ?? place[key]) - place[key])));
    this.showFunction(distances.indexOf(Math.min(...distances)));
    return this.shown.label;
  }
}

function showGains(gains) {
  const peak = ({ tenthsDb }) => Math.max(...tenthsDb.map((row) => Math.max(...row.map(Math.abs)))) / 10;
  const most = clamp(Math.ceil(Math.max(...gains.map(peak))), 1, 60);
  const stops = COLOUR_MAPS["Blue and red"];
  let shown = gains[0];
  const shape = () => [shown.tenthsDb.length, shown.tenthsDb[0].length];
  const range = () => ({ left: 0, right: shown.nyquist, top: shown.times[0], base: shown.times[1] });
  const paint = (own) => {
    const [rows, columns] = shape();
    own.ctx.drawImage(pictureOf(columns, rows, (x, y) => shown.tenthsDb[y][x] / 10, most, stops), ...rectangle(own, range()));
  };
  showScale(byId("gain-scale"), stops, rounded(-most), `${most} dB`);
  const plot = frame(byId("gain"), CHART_HEIGHT, { across: axis("Frequency (Hz)"), range, paint });
  const choose = (number) => {
    shown = gains[number];
    const highest = Math.max(...shown.tenthsDb.map((row) => Math.max(...row)), 0) / 10;
    byId("gain-readout").textContent = `${shown.label}, it peaks at ${Math.round(highest)} dB.`;
    plot.setData(plot.data);
  };
  fillSelect(byId("gains"), gains.map((gain) => gain.label), choose);
  choose(0);
  plot.over.onpointermove = (event) => {
    const [frequency, time] = pointed(plot, event);
    const [[rows, columns], { top, base, right }] = [shape(), range()];
    const nearest = (share, count) => clamp(Math.round(share * (count - 1)), 0, count - 1);
    const gain = shown.tenthsDb[nearest((time - top) / (base - top), rows)][nearest(frequency / right, columns)] / 10;
    byId("gain-readout").textContent = `${rounded(frequency)} Hz · ${rounded(time)} s · ${rounded(gain)} dB`;
  };
}
