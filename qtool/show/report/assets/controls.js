// How the mouse, fingers and keys move the viewer.

const WIPE_GRIP = 8; // pixels to each side of the wipe in which it can be dragged
const LEAST_DRAG = 3; // pixels; less is a click
const ZOOM_STEP = 0.7;
const PAN_STEP = 0.15; // of the view
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const apart = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
const between = (one, other) => ({
  clientX: (one.clientX + other.clientX) / 2, clientY: (one.clientY + other.clientY) / 2,
});

// How far the pointer is across a plot, from 0 to 100; and whether it is on the wipe.
function acrossWipe(viewer, plot, event) {
  const { left, width } = plot.over.getBoundingClientRect();
  const percent = (100 * (event.clientX - left)) / width;
  return [percent, viewer.mode === WIPE && (Math.abs(percent - byId("wipe").value) * width) / 100 <= WIPE_GRIP];
}

function listenToPointers(viewer, plot) {
  const { over } = plot;
  const down = new Map(); // the last event of each pointer that is down
  let drag = null;

  const pan = (from, to) => {
    const { width, height } = over.getBoundingClientRect();
    viewer.moveTo(viewer.shifted(viewer.range, (from.clientX - to.clientX) / width, (from.clientY - to.clientY) / height));
  };
  const pinch = (last, event) => {
    const other = [...down.values()].find((one) => one.pointerId !== event.pointerId);
    viewer.zoom(apart(last, other) / Math.max(apart(event, other), 1), pointed(plot, between(last, other)));
    pan(between(last, other), between(event, other));
  };
  const dragTo = (last, event) => {
    drag.moved ||= apart(event, drag.event) > LEAST_DRAG;
    if (drag.tool === PAN) return pan(last, event);
    if (drag.tool === WIPE) byId("wipe").value = acrossWipe(viewer, plot, event)[0];
    else if (drag.moved) {
      const [[x, y], [fromX, fromY]] = [pointed(plot, event), drag.from];
      viewer.drawn = {
        left: Math.min(x, fromX), right: Math.max(x, fromX), top: Math.min(y, fromY), base: Math.max(y, fromY),
      };
    }
    viewer.redraw();
  };

  over.onwheel = (event) => {
    event.preventDefault();
    viewer.zoom(Math.exp(clamp(event.deltaY / (event.deltaMode ? 15 : 500), -0.5, 0.5)), pointed(plot, event));
  };
  over.ondblclick = () => viewer.moveTo(viewer.traces.extent);
  over.onpointerdown = (event) => {
    over.setPointerCapture(event.pointerId);
    down.set(event.pointerId, event);
    viewer.readOut(...pointed(plot, event));
    const tool = event.shiftKey || event.button === 1 ? PAN : viewer.tool;
    drag = { from: pointed(plot, event), tool: acrossWipe(viewer, plot, event)[1] ? WIPE : tool, event };
    if (down.size > 1) drag = viewer.drawn = null;
  };
  over.onpointermove = (event) => {
    viewer.readOut(...pointed(plot, event));
    over.style.cursor = acrossWipe(viewer, plot, event)[1] ? "ew-resize" : "";
    const last = down.get(event.pointerId);
    if (!last) return;
    down.set(event.pointerId, event);
    if (down.size === 2) pinch(last, event);
    else if (drag) dragTo(last, event);
  };
  over.onpointerup = over.onpointercancel = (event) => {
    const [drawn, ended] = [viewer.drawn, drag];
    down.delete(event.pointerId);
    drag = viewer.drawn = null;
    if (drawn && ended.tool === ZOOM) viewer.moveTo(drawn);
    else if (drawn) viewer.takeBox(drawn);
    else if (ended && !ended.moved) viewer.onPlace(ended.from[0]);
  };
}

function listenToKeys(viewer) {
  const flip = () => viewer.show(viewer.mode === BEFORE ? AFTER : BEFORE);
  const difference = () => viewer.show(viewer.mode === DIFFERENCE ? AFTER : DIFFERENCE);
  const closer = (byId("closer").onclick = () => viewer.zoom(ZOOM_STEP));
  const farther = (byId("farther").onclick = () => viewer.zoom(1 / ZOOM_STEP));
  const showAll = (byId("reset").onclick = () => viewer.moveTo(viewer.traces.extent));
  const takeView = (byId("take-view").onclick = () => viewer.takeBox(viewer.range));
  const actions = {
    ...(viewer.data.layers.length > 1 ? { f: flip, " ": flip, d: difference } : {}),
    "+": closer, "=": closer, "-": farther, 0: showAll, b: takeView,
  };

  addEventListener("keydown", (event) => {
    const isOnControl = event.key === " " && event.target.matches("button, select, summary, input");
    const action = actions[event.key.toLowerCase()];
    if (event.ctrlKey || event.metaKey || event.altKey || isOnControl || !action) return;
    event.preventDefault();
    action();
  });
  // After a click of the mouse, the space bar should flip, and not press the same button again.
  byId("viewer").onclick = (event) => {
    if (event.detail && event.target.matches("button")) event.target.blur();
  };
  byId("sections").onkeydown = (event) => {
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    const steps = ARROWS[event.key].map((way) => way * PAN_STEP);
    if (event.shiftKey) viewer.takeBox(viewer.shifted(viewer.box, ...steps));
    else viewer.moveTo(viewer.shifted(viewer.range, ...steps));
    const { left, right, top, base } = viewer.range;
    viewer.readOut((left + right) / 2, (top + base) / 2);
  };
}
