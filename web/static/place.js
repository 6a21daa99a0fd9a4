// The step Place: the profiles on the map, and the coordinate systems that would put them into the chosen place.

import { drawPoints, fitTo, makeMap } from "./basemap.js";
import { on, onChoice } from "./events.js";
import { startTask } from "./frame.js";
import { loadPane, request, requestJson } from "./server.js";

const REGION_ZOOM = 8; // near enough to tell the place, and far enough to see a border or a coast

const map = makeMap(document.querySelector("#world"));
const chooser = document.querySelector("#chooser");
const countryList = document.querySelector("#country");
const systemsPane = document.querySelector("#systems");

let preview;

// Without a place, the server goes by the project's boundary or rasters.
async function listSystems(place = {}) {
  systemsPane.textContent = systemsPane.dataset.waiting;
  if (!(await loadPane(systemsPane, `/place/systems?${new URLSearchParams(place)}`))) return;
  const country = systemsPane.querySelector("form")?.dataset.country;
  if (country !== undefined) countryList.value = country;
  previewSystem();
}

function chosenSystem() {
  return systemsPane.querySelector("input:checked")?.dataset;
}

function previewSystem() {
  preview?.remove();
  const positions = JSON.parse(chosenSystem()?.positions ?? "[]");
  preview = drawPoints(map, positions, "#d55e00");
  fitTo(map, positions, { maxZoom: REGION_ZOOM });
}

async function useSystem(system) {
  await request("/place/system", system);
  await startTask("/runs/read");
}

function useChosenSystem() {
  const { crs, datumShift, sourceCrs } = chosenSystem();
  return useSystem({ crs, datum_shift: datumShift, source_crs: sourceCrs });
}

async function showProfiles() {
  const positions = await requestJson("/positions");
  drawPoints(map, positions, "#1d5c8a");
  fitTo(map, positions, { maxZoom: REGION_ZOOM });
}

onChoice("#country", () => listSystems({ country: countryList.value }));
on("change", "#system-choice", previewSystem);
on("submit", "#system-choice", useChosenSystem);
on("submit", "#typed-system", (form) => useSystem(Object.fromEntries(new FormData(form))));
map.on("click", ({ latlng }) => chooser?.open && listSystems({ lon: latlng.wrap().lng, lat: latlng.lat }));
chooser?.addEventListener("toggle", () => !systemsPane.hasChildNodes() && listSystems());

showProfiles();
if (chooser?.open) listSystems();
