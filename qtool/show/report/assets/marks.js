// What is drawn over a section: the sea floor, horizons, a well, and captions.

function drawSurface(plot, times, colour) {
  const { ctx } = plot;
  ctx.beginPath();
  times.forEach((time, column) => {
    if (time === null) return;
    const [x, y] = rectangle(plot, { left: column, right: column, top: time, base: time });
    if (times[column - 1] === null) ctx.moveTo(x, y);
    else ctx.lineTo(x, y);
  });
  Object.assign(ctx, { strokeStyle: colour, lineWidth: 1.5 * devicePixelRatio });
  ctx.stroke();
}

// White on black, with its top left corner as near to [x, y] as the plot allows.
function caption({ ctx, bbox }, text, x, y, size = 13) {
  const unit = devicePixelRatio;
  Object.assign(ctx, { font: `bold ${size * unit}px system-ui`, textAlign: "left", textBaseline: "middle" });
  const [width, height] = [ctx.measureText(text).width + 12 * unit, (size + 9) * unit];
  const left = clamp(x, bbox.left, bbox.left + bbox.width - width);
  ctx.fillStyle = "#000c";
  ctx.fillRect(left, y, width, height);
  ctx.fillStyle = "#fff";
  ctx.fillText(text, left + 6 * unit, y + height / 2 + unit);
}

// A thin line down the hole, which is thick where the well is tied.
function drawWell(plot, { name, column, top, base }) {
  const { ctx, bbox } = plot;
  const unit = devicePixelRatio;
  const [x, y, , height] = rectangle(plot, { left: column, right: column, top, base });
  if (x < bbox.left || x > bbox.left + bbox.width) return;
  ctx.fillStyle = "#e020c0";
  ctx.fillRect(x - unit / 2, bbox.top, unit, y - bbox.top);
  ctx.fillRect(x - 2 * unit, y, 4 * unit, height);
  caption(plot, name, x + 4 * unit, clamp(y, bbox.top + 24 * unit, bbox.top + bbox.height - 24 * unit), 11);
}

function drawMarks(plot, { floor, horizons, well }) {
  if (floor) drawSurface(plot, floor, "#00b4ff");
  for (const times of horizons ?? []) drawSurface(plot, times, "#1450c8");
  if (well) drawWell(plot, well);
}

function describeMarks({ floor, horizons, well }) {
  const marks = [
    floor && "the sea floor in light blue",
    horizons && "horizons in dark blue",
    well && `the well ${well.name} in magenta`,
  ].filter(Boolean);
  return marks.length ? `Drawn in: ${marks.join(", ")}.` : "";
}
