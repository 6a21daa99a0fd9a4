// Users' text reaches the page only as text nodes.
const $ = (id) => document.getElementById(id);
const { bounds: [west, south, east, north], page, layers, survey: packed, words } = JSON.parse($("data").textContent);
const KEYS = ["property", "depth", "method", "band"], LEVELS = 1023, controls = $("choices").elements;

// A CRS may count south or west, and x may run down the page. Leaflet takes [up, right].
const toPage = (x, y) => (page.swapped ? [page.signs[1] * x, page.signs[0] * y] : [page.signs[1] * y, page.signs[0] * x]);
function fromPage({ lat, lng }) {
  const across = page.signs[0] * lng, up = page.signs[1] * lat;
  return page.swapped ? [up, across] : [across, up];
}
const extent = L.latLngBounds(toPage(west, south), toPage(east, north));
const round = (value) => String(Number(value.toPrecision(3)));

function make(tag, children = [], attributes = {}, namespace = "http://www.w3.org/1999/xhtml") {
  const node = document.createElementNS(namespace, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

const map = L.map("map", { crs: L.CRS.Simple, minZoom: -16, maxZoom: 4, zoomSnap: 0.25, attributionControl: false, renderer: L.canvas({ tolerance: 4 }) });
map.fitBounds(extent).setMinZoom(map.getZoom() - 1);
L.control.scale({ imperial: false }).addTo(map);
map.createPane("raster").style.zIndex = 300;
if (page.north !== null) {
  const compass = L.control({ position: "topright" });
  const arrow = make("div", ["↑"], { id: "north", style: `font-size: 26px; line-height: 1; transform: rotate(${page.north}deg)` });
  compass.onAdd = () => make("div", [words.north, arrow], { style: "font-weight: bold; text-align: center; background: #fffc; width: 30px" });
  compass.addTo(map);
}
let shown, overlay;

const onScale = (layer, value) => (layer.log ? Math.log(value) : value);
const share = (layer, value) => (onScale(layer, value) - onScale(layer, layer.colours[0])) / (onScale(layer, layer.colours[1]) - onScale(layer, layer.colours[0]));

function valueOf(layer, level) {
  const value = layer.span[0] + ((level - 1) / (LEVELS - 1)) * (layer.span[1] - layer.span[0]);
  return layer.log ? Math.exp(value) : value;
}

function colourOf(layer, value) {
  const at = Math.min(Math.max(share(layer, value), 0), 0.9999) * (layer.ramp.length - 1), part = at % 1;
  const [a, b] = [0, 1].map((step) => layer.ramp[Math.floor(at) + step].match(/\w\w/g).map((hex) => parseInt(hex, 16)));
  return [...a.map((channel, i) => channel + (b[i] - channel) * part), 255];
}

// The grid's cells as the page shows them.
function turned(cells) {
  const [width, height] = page.swapped ? [cells.height, cells.width] : [cells.width, cells.height];
  const canvas = make("canvas", [], { width, height }), context = canvas.getContext("2d");
  context.translate(width / 2, height / 2);
  context.scale(...page.signs);
  if (page.swapped) context.transform(0, -1, -1, 0, 0, 0);
  context.drawImage(cells, -cells.width / 2, -cells.height / 2);
  return canvas;
}

async function unpack(layer) {
  const levels = new Int16Array(await inflate(layer.data).arrayBuffer());
  const colours = Array.from({ length: LEVELS + 1 }, (_, level) => (level ? colourOf(layer, valueOf(layer, level)) : [0, 0, 0, 0]));
  const image = new ImageData(layer.width, layer.height), canvas = make("canvas", [], { width: layer.width, height: layer.height });
  for (let i = 0; i < levels.length; i++) {
    if (i) levels[i] += levels[i - 1];
    image.data.set(colours[levels[i]], 4 * i);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return { levels, url: turned(canvas).toDataURL() };
}

// Each list offers what exists, given the choices to its left.
async function choose() {
  let offers = layers;
  for (const key of KEYS) {
    const names = [...new Set(offers.map((layer) => layer[key]))], before = controls[key].value;
    controls[key].replaceChildren(...names.map((name) => new Option(key === "band" ? words[name] : name, name, false, name === before)));
    offers = offers.filter((layer) => layer[key] === controls[key].value);
  }
  const layer = (shown = offers[0]);
  layer.unpacked ??= await unpack(layer);
  if (layer !== shown) return;
  overlay?.remove();
  overlay = L.imageOverlay(layer.unpacked.url, extent, { pane: "raster" }).addTo(map);
  $("ramp").style.background = `linear-gradient(to right, ${layer.ramp})`;
  $("ramp").replaceChildren(...layer.ticks.map((tick) => make("span", [tick], { style: `left: ${100 * share(layer, tick)}%` })));
  $("caption").textContent = `${layer.property}${layer.unit ? ` (${layer.unit})` : ""}: ${words[layer.band].toLowerCase()}`;
  $("reading").textContent = "";
}

map.on("mousemove click", ({ latlng }) => {
  const [x, y] = fromPage(latlng);
  const column = Math.floor(((x - west) / (east - west)) * shown.width), row = Math.floor(((north - y) / (north - south)) * shown.height);
  const level = column >= 0 && column < shown.width && shown.unpacked?.levels[row * shown.width + column];
  $("reading").textContent = level ? `${round(valueOf(shown, level))} ${shown.unit} (${Math.round(x)}, ${Math.round(y)})` : "";
});
$("choices").addEventListener("change", (event) => KEYS.includes(event.target.name) && choose());
$("choices").addEventListener("submit", (event) => event.preventDefault());
await choose();

const survey = await inflate(packed).json();
const byId = (lines) => new Map(lines.map(([id, ...rest]) => [id, rest]));
const sheets = byId(survey.sheets), columns = byId(survey.columns);
const depthText = (top, bottom) => (bottom === null ? `${top}+ cm` : `${top}–${bottom} cm`);

function sketch(horizons) {
  const svg = (tag, attributes, text) => make(tag, text ? [text] : [], attributes, "http://www.w3.org/2000/svg");
  const start = horizons[0][2], ends = horizons.map(([, , top, bottom]) => bottom ?? top + 20), scale = 130 / (Math.max(...ends) - start);
  const picture = svg("svg", { class: "sketch", width: 220, height: 134, role: "img" });
  horizons.forEach(([, , top, bottom, name], i) => {
    const y = 2 + (top - start) * scale, height = (ends[i] - top) * scale;
    picture.append(svg("rect", { x: 0, y, width: 56, height, stroke: "#fff", fill: `hsl(30 38% ${Math.min(30 + 11 * i, 78)}%)` }));
    if (height > 10) picture.append(svg("text", { x: 64, y: y + height / 2 + 4 }, `${depthText(top, bottom)} ${name ?? ""}`));
  });
  return picture;
}

// One table for each typed row: where it stands, and then each value with its cell.
function rowTable([, sheetId, row, page, pageRow, cells]) {
  const [file, sheet] = sheets.get(sheetId);
  const where = [file.split("/").pop(), page === null ? sheet : words.page.replace("{page}", page).replace("{row}", pageRow)];
  const lines = cells.map(([columnId, value, qualifier]) => {
    const [field, letters] = columns.get(columnId), [title, unit] = survey.titles[field] ?? [field, ""];
    const text = words[qualifier] ?? `${qualifier}${typeof value === "number" ? Number(value.toPrecision(6)) : value} ${unit}`;
    return make("tr", [make("td", [title]), make("td", [text], { class: "number" }), make("td", [letters + row], { class: "number soft" })]);
  });
  return make("table", [make("caption", [where.filter(Boolean).join(", ")], { title: file }), ...lines]);
}

const chosen = L.circleMarker([0, 0], { radius: 8, color: "#d55e00", weight: 3, fill: false, interactive: false });

function showProfile([id, label, section, location, x, y]) {
  const horizons = survey.horizons.filter((horizon) => horizon[1] === id).sort((a, b) => a[2] - b[2]);
  chosen.setLatLng(toPage(x, y)).addTo(map);
  $("profile").replaceChildren(
    make("h3", [label ?? id]),
    make("p", [[section, location, `${Math.round(x)}, ${Math.round(y)}`].filter(Boolean).join(" · ")], { class: "soft" }),
    horizons.length ? sketch(horizons) : "",
    ...horizons.flatMap(([horizonId, , top, bottom]) => [
      make("h4", [depthText(top, bottom)]),
      ...survey.rows.filter((row) => row[0] === horizonId && row[5].length).map(rowTable),
    ]),
  );
}

const inView = survey.profiles.filter(([, , , , x, y]) => x >= west && x <= east && y >= south && y <= north);
const style = { color: "#26211c", weight: 0.6, fillColor: "#fff", fillOpacity: 0.9 }, farthest = map.getZoom();
const pits = L.featureGroup(inView.map((own) => L.circleMarker(toPage(own[4], own[5]), style).on("click", () => showProfile(own)))).addTo(map);
const resize = () => pits.setStyle({ radius: Math.min((inView.length > 800 ? 1.2 : 3) + Math.max(map.getZoom() - farthest, 0), 6) });
map.on("zoomend", resize);
resize();
controls.pits.addEventListener("change", () => (controls.pits.checked ? pits.addTo(map) : pits.remove()));

// Labels repeat, so each press of Enter goes to the next profile of that label.
let found;
controls.profile.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  const alike = survey.profiles.filter(([, label]) => label?.toLowerCase() === controls.profile.value.trim().toLowerCase());
  if (!(found = alike[(alike.indexOf(found) + 1) % alike.length])) return;
  map.setView(toPage(found[4], found[5]), Math.max(map.getZoom(), farthest + 2), { animate: false });
  showProfile(found);
});
$("map").dataset.ready = "true";
