// The samples of a view, unpacked when it is first shown.

const HALF_FLOATS = Float32Array.from({ length: 1 << 16 }, (_, bits) => {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const size = exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24;
  return bits >> 15 ? -size : size;
});
const MOST_ROWS = 16000;

function unpacked(text, exponents, samples) {
  const bytes = atob(text);
  const values = new Float32Array(bytes.length / 2);
  exponents.forEach((exponent, trace) => {
    const scale = 2 ** exponent;
    for (let at = trace * samples; at < (trace + 1) * samples; at++) {
      values[at] = scale * HALF_FLOATS[bytes.charCodeAt(2 * at) | (bytes.charCodeAt(2 * at + 1) << 8)];
    }
  });
  return values;
}

// The amplitude at which colours saturate, as in the pictures of --plot.
function clipLevel(values) {
  const step = 1 + 2 * Math.floor(values.length / 200000);
  const live = values.filter((value, at) => value && at % step === 0).map(Math.abs).sort();
  const at = (share) => live[Math.floor(share * (live.length - 1))];
  return live.length ? Math.max(at(0.98), 0.03 * at(0.9999)) : 1;
}

// Traces on one time axis: a column for each, and a row for each sample from the earliest delay.
class Traces {
  constructor(data, number) {
    const texts = document.querySelectorAll("script.samples");
    Object.assign(this, data.views[number], { dt: data.dt, samples: data.samples });
    this.layers = this.exponents.map((exponents, layer) =>
      unpacked(texts[number * data.layers.length + layer].textContent, exponents, this.samples));
    this.columns = this.traces.length;
    this.start = Math.min(...this.delays);
    this.shifts = this.delays.map((delay) => Math.round((delay - this.start) / this.dt));
    this.rows = Math.min(this.samples + Math.max(...this.shifts), MOST_ROWS);
    const [before, ...after] = this.layers.map(clipLevel);
    this.clip = Math.sqrt(before * (after[after.length >> 1] ?? before));
    this.extent = {
      left: -0.5, right: this.columns - 0.5,
      top: this.start - this.dt / 2, base: this.start + (this.rows - 0.5) * this.dt,
    };
  }

  rowAt(time) {
    return clamp(Math.round((time - this.start) / this.dt), 0, this.rows - 1);
  }

  columnAt(position) {
    return clamp(Math.round(position), 0, this.columns - 1);
  }

  // NaN where the trace was not recorded.
  value(layer, column, row) {
    const sample = row - this.shifts[column];
    if (sample < 0 || sample >= this.samples) return NaN;
    return this.layers[layer][column * this.samples + sample];
  }

  describe(column) {
    const trace = `Trace ${this.traces[column]}`;
    return this.axis === "Trace" ? trace : `${trace}, ${this.axis} ${this.positions[column]}`;
  }
}
