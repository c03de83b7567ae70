// The spectra of a box. They follow spectra/figures.py, and a test holds the two together.

const SMOOTHING = 0.012; // of the sampling frequency
const BOX_TRACES = 200;
const FLOOR_DB = -60;
const LEAST_ROWS = 32; // of a box; a shorter window shows its own spectrum, and not the traces'
const LEAST_COLUMNS = 3;

// In place, for a length that is a power of two.
function fourier(real, imaginary) {
  const length = real.length;
  for (let at = 1, mirror = 0; at < length; at++) {
    let bit = length >> 1;
    for (; mirror & bit; bit >>= 1) mirror ^= bit;
    mirror ^= bit;
    if (at < mirror) {
      [real[at], real[mirror]] = [real[mirror], real[at]];
      [imaginary[at], imaginary[mirror]] = [imaginary[mirror], imaginary[at]];
    }
  }
  for (let half = 1; half < length; half *= 2) {
    for (let step = 0; step < half; step++) {
      const [cos, sin] = [Math.cos((Math.PI * step) / half), -Math.sin((Math.PI * step) / half)];
      for (let even = step, odd = step + half; odd < length; even += 2 * half, odd += 2 * half) {
        const x = real[odd] * cos - imaginary[odd] * sin;
        const y = real[odd] * sin + imaginary[odd] * cos;
        real[odd] = real[even] - x;
        imaginary[odd] = imaginary[even] - y;
        real[even] += x;
        imaginary[even] += y;
      }
    }
  }
}

function smoothed(power, reach) {
  const last = power.length - 1;
  return power.map((_, at) => {
    let sum = 0;
    for (let lag = -reach; lag <= reach; lag++) {
      sum += power[last - Math.abs(last - Math.abs(at + lag))] * (reach + 1 - Math.abs(lag));
    }
    return sum;
  });
}

// The mean power of each layer, with every trace scaled as its input is to one rms.
function boxSpectra(traces, [left, right], [top, base], withRemoved) {
  const count = base - top + 1;
  const length = 2 ** Math.ceil(Math.log2(Math.max(count, 64)));
  const taper = Array.from({ length: count }, (_, at) => Math.sin((Math.PI * (at + 1)) / (count + 1)) ** 2);
  const powers = Array.from({ length: traces.layers.length + withRemoved }, () => new Array(length / 2 + 1).fill(0));
  for (let column = left; column <= right; column += Math.ceil((right - left + 1) / BOX_TRACES)) {
    const windows = traces.layers.map((_, layer) => taper.map((_, at) => traces.value(layer, column, top + at) || 0));
    if (withRemoved) windows.push(windows[0].map((value, at) => value - windows[1][at]));
    const size = Math.sqrt(windows[0].reduce((sum, value) => sum + value * value, 0));
    if (!size) continue;
    windows.forEach((window, layer) => {
      const [real, imaginary] = [new Float64Array(length), new Float64Array(length)];
      real.set(window.map((value, at) => (value * taper[at]) / size));
      fourier(real, imaginary);
      powers[layer].forEach((_, at, power) => (power[at] += real[at] ** 2 + imaginary[at] ** 2));
    });
  }
  return {
    freqs: powers[0].map((_, at) => at / (length * traces.dt)),
    powers: powers.map((power) => smoothed(power, Math.max(1, Math.round(SMOOTHING * length)))),
  };
}

function centroidAndBandwidth(power, freqs) {
  const sum = (weight) => power.reduce((total, value, at) => total + value * weight(at), 0);
  const total = sum(() => 1);
  return [sum((at) => freqs[at]) / total, (total ** 2 / sum((at) => power[at])) * freqs[1]];
}

class Spectra {
  constructor(layers, withRemoved) {
    const names = withRemoved ? [...layers, "Removed"] : layers;
    Object.assign(this, { names, withRemoved });
    this.plot = chart(byId("spectra"), () => 300, {
      padding: [6, 12, 0, 0],
      scales: { x: { time: false }, y: { range: (_, low, high) => [FLOOR_DB, Math.max(high ?? 0, 0) + 3] } },
      axes: [axis("Frequency (Hz)", { size: 24 }), axis("Power (dB)", { size: 36 })],
      series: [{}, ...names.map((_, at) => ({ stroke: LINE_COLOURS[at], width: 2, points: { show: false } }))],
    }, [[], ...names.map(() => [])]);
  }

  show(traces, box) {
    const columns = [box.left, box.right].map((position) => traces.columnAt(position));
    const rows = [box.top, box.base].map((time) => traces.rowAt(time));
    const table = byId("spectra-figures");
    table.replaceChildren();
    const [leastRows, leastColumns] = [Math.min(LEAST_ROWS, traces.rows >> 2), Math.min(LEAST_COLUMNS, traces.columns >> 1)];
    if (rows[1] - rows[0] + 1 < leastRows || columns[1] - columns[0] + 1 < leastColumns) {
      const least = `${rounded(leastRows * traces.dt)} s by ${leastColumns} traces`;
      byId("box").textContent = `This box is too small for a spectrum. Drag one of at least ${least}.`;
      return this.plot.setData([[], ...this.names.map(() => [])]);
    }
    const { freqs, powers } = boxSpectra(traces, columns, rows, this.withRemoved);
    const peak = Math.max(...powers[0]);
    const decibels = (power) => (peak ? 10 * Math.log10(power / peak + 1e-12) : null);
    this.plot.setData([freqs, ...powers.map((power) => power.map(decibels))]);
    const [from, to] = columns.map((column) => traces.positions[column]);
    const [top, base] = rows.map((row) => rounded(traces.start + row * traces.dt, 6));
    byId("box").textContent = `${traces.axis} ${from} to ${to}, ${top} to ${base} s${peak ? "" : ": all zero"}`;
    const head = element("tr", table);
    for (const name of ["", "Centroid", "Bandwidth"]) element("th", head, name);
    powers.forEach((power, layer) => {
      const row = element("tr", table);
      const name = element("th", row);
      Object.assign(element("span", name), { className: "swatch" }).style.background = LINE_COLOURS[layer];
      name.append(this.names[layer]);
      for (const value of centroidAndBandwidth(power, freqs)) {
        element("td", row, Number.isNaN(value) ? "" : `${value.toFixed(1)} Hz`);
      }
    });
  }
}
