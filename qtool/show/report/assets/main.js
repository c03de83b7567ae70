// Show the parts for which the page has data.

const COPIED_SHOWN = 2000; // milliseconds

// A page that is opened from a file may be refused the clipboard; the text is then left selected.
async function copy(button) {
  const source = byId(button.dataset.copies);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(source);
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), COPIED_SHOWN);
}

for (const button of document.querySelectorAll("[data-copies]")) button.onclick = () => copy(button);

const data = JSON.parse(byId("data").textContent);
if (data.views) {
  const cards = [
    "viewer", "spectra-card", "keys", "figures-card",
    data.q && "q-card", data.gains.length && "gain-card", data.maps && "maps-card",
  ];
  for (const id of cards.filter(Boolean)) byId(id).hidden = false;
  const end = Math.max(...data.views[0].delays) + (data.samples - 1) * data.dt;
  const attenuation = data.q && new Attenuation(data.q, data.flags, end);
  const spectra = new Spectra(data.layers, data.removes);
  if (data.gains.length) showGains(data.gains);
  const maps = data.maps && new Maps(data.maps, data.views, (place, view) => {
    viewer.open(view);
    return attenuation?.showPlace(place);
  });
  const viewer = new Viewer(data, {
    onView: (number, traces) => {
      attenuation?.showView(number, traces);
      maps?.markView(number);
    },
    onBox: (traces, box) => spectra.show(traces, box),
    onPlace: (position) => attenuation?.showColumn(position),
  });
}
