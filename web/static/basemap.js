// A map of the world's countries, which needs no network. Online tiles are loaded only if the user ticks their box.

import * as L from "./leaflet.js";
import { requestJson } from "./server.js";

const TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const TILES_CREDIT = '© <a href="https://www.openstreetmap.org/copyright" target="_blank">OpenStreetMap</a>';
const LAND = { color: "#a89f91", weight: 0.8, fillColor: "#f4f0e6", fillOpacity: 1, interactive: false };
const CLOSEST_FIT = 15; // the zoom level at which a single point is shown
const MANY_POINTS = 800; // more than these get smaller markers

let outlines;

export function makeMap(element) {
  const map = L.map(element, { renderer: L.canvas({ tolerance: 4 }), zoomSnap: 0.25, minZoom: 1, maxZoom: 19 });
  map.setView([25, 10], 2).attributionControl.setPrefix("Leaflet").addAttribution("Natural Earth");
  map.createPane("land").style.zIndex = 150; // under the tiles
  L.control.scale({ imperial: false }).addTo(map);
  addTileSwitch(map, element.dataset.tiles);
  drawCountries(map);
  new ResizeObserver(() => (element.isConnected ? map.invalidateSize() : map.remove())).observe(element);
  return map;
}

async function drawCountries(map) {
  outlines ??= requestJson("/outlines");
  const countries = await outlines;
  if (!map.getContainer().isConnected) return;
  const layer = L.geoJSON(countries, { style: { ...LAND, renderer: L.canvas({ pane: "land" }) } }).addTo(map);
  map.getContainer().classList.add("with-land"); // until now the sea would have seemed to cover the survey
  const names = L.layerGroup().addTo(map);
  const nameCountries = () => showNames(map, layer.getLayers(), names);
  map.on("moveend", nameCountries);
  nameCountries();
}

// Names the countries that are in view and wide enough for their names.
function showNames(map, countries, names) {
  const PIXELS_PER_LETTER = 9;
  names.clearLayers();
  for (const country of countries) {
    country.mainland ??= largestPart(country);
    const { name } = country.feature.properties;
    const corners = [country.mainland.getNorthWest(), country.mainland.getSouthEast()].map((corner) => map.project(corner));
    const middle = country.mainland.getCenter();
    if (corners[1].x - corners[0].x < PIXELS_PER_LETTER * name.length || !map.getBounds().contains(middle)) continue;
    const icon = L.divIcon({ html: textElement(name), className: "country-name", iconSize: [200, 16] });
    L.marker(middle, { icon, pane: "land", interactive: false, keyboard: false, zIndexOffset: 1000 }).addTo(names);
  }
}

function largestPart(country) {
  const area = (box) => (box.getEast() - box.getWest()) * (box.getNorth() - box.getSouth());
  const boxes = country.getLatLngs().map((rings) => L.latLngBounds(rings.flat()));
  return boxes.reduce((largest, box) => (area(box) > area(largest) ? box : largest));
}

function addTileSwitch(map, title) {
  const tiles = L.tileLayer(TILES, { attribution: TILES_CREDIT, maxZoom: 19 });
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: sessionStorage.tiles === "true" });
  const label = Object.assign(document.createElement("label"), { className: "tile-switch" });
  label.append(box, " ", title);
  const applyChoice = () => {
    sessionStorage.tiles = box.checked;
    if (box.checked) tiles.addTo(map);
    else tiles.remove();
  };
  box.addEventListener("change", applyChoice);
  applyChoice();
  L.DomEvent.disableClickPropagation(label);
  Object.assign(L.control({ position: "topright" }), { onAdd: () => label }).addTo(map);
}

// Leaflet takes a string for HTML, so users' text is handed to it as an element.
export function textElement(text) {
  return Object.assign(document.createElement("span"), { textContent: text });
}

export function markerRadius(count) {
  return count > MANY_POINTS ? 2.2 : 4;
}

export function drawPoints(map, positions, fillColor) {
  const style = { radius: markerRadius(positions.length), color: "#fff", weight: 0.6, fillColor, fillOpacity: 0.95 };
  return L.layerGroup(positions.map((position) => L.circleMarker(position, { ...style, interactive: false }))).addTo(map);
}

export function drawRing(map, position) {
  return L.circleMarker(position, { radius: 9, color: "#d55e00", weight: 3, fill: false, interactive: false }).addTo(map);
}

export function fitTo(map, positions, { maxZoom = CLOSEST_FIT } = {}) {
  if (positions.length) map.fitBounds(positions, { padding: [20, 20], maxZoom, animate: false });
}
