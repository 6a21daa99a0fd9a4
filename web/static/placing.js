// The form that places a profile, by typed coordinates or by a click on its map.

import { on } from "./events.js";
import { requestJson, save } from "./server.js";

const CLICK_DECIMALS = 5; // about a metre

const ringMovers = new WeakMap(); // for each form, the function that marks a position on its map
let otherProfiles;

// Leaflet is loaded only when such a form is first opened.
async function showMap(details) {
  const form = details.querySelector("form");
  if (!details.open || ringMovers.has(form)) return;
  ringMovers.set(form, () => {});
  otherProfiles ??= requestJson("/positions");
  const [{ drawPoints, drawRing, fitTo, makeMap }, others] = await Promise.all([import("./basemap.js"), otherProfiles]);
  if (!details.isConnected) return;
  const map = makeMap(details.querySelector(".world"));
  const position = JSON.parse(form.dataset.position);
  drawPoints(map, others, "#1d5c8a");
  fitTo(map, position ? [...others, position] : others);

  let ring = position && drawRing(map, position);
  ringMovers.set(form, (newPosition) => {
    ring?.remove();
    ring = drawRing(map, newPosition);
    if (!map.getBounds().contains(newPosition)) map.panTo(newPosition);
  });
  map.on("click", ({ latlng }) => takeClick(form, latlng));
}

function takeClick(form, latlng) {
  const { x, y, system } = form.elements;
  x.value = latlng.wrap().lng.toFixed(CLICK_DECIMALS);
  y.value = latlng.lat.toFixed(CLICK_DECIMALS);
  system.value = "degrees";
  ringMovers.get(form)(latlng);
  form.querySelector("output").textContent = "";
  form.querySelector("button").focus({ preventScroll: true });
}

async function placeProfile(form) {
  const { x, y, system } = form.elements;
  const profile = Number(form.dataset.profile);
  const output = form.querySelector("output");
  output.textContent = "";
  const placement = { profile, x: x.value, y: y.value, in_degrees: system.value === "degrees" };
  const position = JSON.parse(await save(`profile ${profile}`, "/positions", placement));
  if (position && form.isConnected) ringMovers.get(form)?.(position);
  output.textContent = output.dataset.saved;
  if (form.contains(document.activeElement)) document.activeElement.blur(); // so that the keyboard shortcuts work again
}

on("submit", ".placing form", placeProfile);
// "toggle" does not bubble. A form that arrives open gets it too.
addEventListener("toggle", (event) => event.target.matches(".placing") && showMap(event.target), { capture: true });
