// The server renders and escapes every fragment; this script only fetches them and puts them in place.
const $ = (selector, within = document) => within.querySelector(selector);
const run = Number($("header").dataset.run);
const current = () => $(".entry[aria-current]");
const latest = {};

function tell(text, failed = false) {
  $("#status").hidden = false;
  $("#status").classList.toggle("failed", failed);
  $("#status pre").textContent = text;
}

async function request(url, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url, options);
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}

// An answer that a later request has overtaken is dropped.
async function fill(selector, url) {
  latest[selector] = url;
  const html = await request(url);
  if (latest[selector] !== url) return false;
  $(selector).innerHTML = html;
  return true;
}

const filters = (more = {}) => new URLSearchParams({ ...Object.fromEntries(new FormData($("#filters"))), ...more });

async function list() {
  sessionStorage.filters = filters();
  if (!(await fill("#list", `/findings?${filters()}`))) return;
  if ($(".entry")) await show($(".entry"));
  else $("#detail").replaceChildren();
}

async function show(entry) {
  current()?.removeAttribute("aria-current");
  entry.setAttribute("aria-current", "true");
  entry.closest("details").open = true;
  entry.scrollIntoView({ block: "nearest" });
  await fill("#detail", `/findings/${entry.dataset.finding}?run=${run}`);
  for (const cell of document.querySelectorAll(".target")) {
    const frame = cell.closest(".scroll");
    frame.scrollLeft = cell.offsetLeft + cell.offsetWidth + 60 - frame.clientWidth;
  }
}

async function more(button) {
  button.outerHTML = await request(`/findings?${filters({ group: button.dataset.group, start: button.dataset.from })}`);
}

async function step(by) {
  if (by > 0 && current()?.nextElementSibling?.matches(".more")) await more(current().nextElementSibling);
  const entries = [...document.querySelectorAll(".entry")];
  const next = entries[entries.indexOf(current()) + by];
  if (next) await show(next);
}

async function decide(button) {
  const { action } = button.dataset, entry = current(), output = $("output", button.form);
  const value = button.dataset.value ?? button.form.elements.value?.value ?? "";
  const place = Number(button.closest("article").dataset.place);
  await request("/decide", { finding: Number(entry.dataset.finding), run, action, place, value });
  if (action === "open") return;
  entry.classList.add("decided");
  output.textContent = output.dataset.saved;
  document.activeElement.blur();
}

async function follow() {
  const state = JSON.parse(await request("/progress"));
  for (const button of document.querySelectorAll("[data-start]")) button.disabled = state.running;
  Object.assign($("progress"), { hidden: !state.running, max: state.total || 1, value: state.done || 0 });
  if (state.running) {
    tell(state.task);
    setTimeout(follow, 200);
  } else if (state.failed) {
    tell(state.text, true);
  } else {
    sessionStorage.outcome = state.text;
    location.reload();
  }
}

function zoom(figure, factor) {
  const frame = $("div", figure), image = $("img", figure), before = image.clientWidth;
  image.style.width = `${Math.min(Math.max(before * factor, frame.clientWidth), 8 * frame.clientWidth)}px`;
  const grown = image.clientWidth / before - 1;
  frame.scrollBy((frame.scrollLeft + frame.clientWidth / 2) * grown, (frame.scrollTop + frame.clientHeight / 2) * grown);
}

const clicks = {
  ".entry": show,
  ".more": more,
  "[data-action]": decide,
  "[data-zoom]": (button) => zoom(button.closest("figure"), Number(button.dataset.zoom)),
  "[data-start]": (button) => request(`/start/${button.dataset.start}`, {}).then(follow),
  "[data-undo]": ({ dataset }) =>
    request("/undo", { kind: dataset.undo, index: Number(dataset.index), text: dataset.text }).then(() => fill("#detail", "/decisions")),
  "#decisions": () => fill("#detail", "/decisions"),
  "#dismiss": () => ($("#status").hidden = true),
};

const keys = {
  j: () => step(1), ArrowDown: () => step(1), k: () => step(-1), ArrowUp: () => step(-1),
  a: () => $("[data-key=a]")?.click(), m: () => $("[data-key=m]")?.click(),
  e: () => $("input[name=value]")?.select(), "/": () => $("input[name=search]").select(),
};

addEventListener("click", (event) => {
  for (const [selector, act] of Object.entries(clicks)) {
    const target = event.target.closest(selector);
    if (target) return event.preventDefault(), act(target);
  }
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape") return event.target.blur();
  if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
  event.preventDefault();
  keys[event.key]();
});
addEventListener("pointermove", (event) => {
  if (event.buttons === 1 && event.pointerType === "mouse") event.target.closest?.(".scan div")?.scrollBy(-event.movementX, -event.movementY);
});
addEventListener("submit", (event) => event.preventDefault());
addEventListener("unhandledrejection", (event) => tell(event.reason.message, true));
$("#filters").addEventListener("input", list);

for (const [name, value] of new URLSearchParams(sessionStorage.filters)) {
  const control = $("#filters").elements[name];
  control.value = value;
  if (control.selectedIndex < 0) control.selectedIndex = 0;
}
if (sessionStorage.outcome) tell(sessionStorage.outcome);
sessionStorage.removeItem("outcome");
list();
