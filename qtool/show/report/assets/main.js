// Show the parts for which the page has data.

const data = JSON.parse(byId("data").textContent);
if (data.views) {
  const cards = ["viewer", "spectra-card", "keys", "figures-card", data.q && "q-card", data.gain && "gain-card", data.maps && "maps-card"];
  for (const id of cards.filter(Boolean)) byId(id).hidden = false;
  const end = Math.max(...data.views[0].delays) + (data.samples - 1) * data.dt;
  const attenuation = data.q && new Attenuation(data.q, data.flags, end);
  const spectra = new Spectra(data.layers);
  if (data.gain) showGain(data.gain);
  const maps = data.maps && new Maps(data.maps);
  new Viewer(
    data,
    (number, traces) => {
      attenuation?.showView(number, traces);
      maps?.markLine(traces.label);
    },
    (traces, box) => spectra.show(traces, box),
  );
}
