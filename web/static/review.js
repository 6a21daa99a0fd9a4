// The server renders and escapes every fragment; this script only fetches them and puts them in place.
const $ = (selector, within = document) => within.querySelector(selector);
const run = Number($("header").dataset.run);
const current = () => $(".entry[aria-current]");
const latest = {}; // for each pane, the last request made for it
const saving = new Map(); // for each cell, its last save that is still on its way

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

// A pane that waits for its content takes no keys or clicks. An answer that a later request has overtaken is dropped.
async function fill(selector, url) {
  const pane = $(selector);
  const answer = request(url);
  latest[selector] = answer;
  pane.inert = true;
  let html = "";
  try {
    html = await answer;
  } finally {
    if (latest[selector] === answer) {
      pane.innerHTML = html;
      pane.inert = false;
    }
  }
  return latest[selector] === answer;
}

const filters = (more = {}) => new URLSearchParams({ ...Object.fromEntries(new FormData($("#filters"))), ...more });

async function list() {
  sessionStorage.filters = filters();
  if (!(await fill("#list", `/findings?${filters()}`))) return;
  if ($(".entry")) await show($(".entry"));
  else {
    latest["#detail"] = null;
    $("#detail").replaceChildren();
  }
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
  const html = await request(`/findings?${filters({ group: button.dataset.group, start: button.dataset.from })}`);
  if (button.isConnected) button.outerHTML = html;
}

async function step(by) {
  if (by > 0 && current()?.nextElementSibling?.matches(".more")) await more(current().nextElementSibling);
  const entries = [...document.querySelectorAll(".entry")];
  const next = entries[entries.indexOf(current()) + by];
  if (next) await show(next);
}

// All of a decision is read at once from the fragment that holds the button, never from the list's selection.
async function decide(button) {
  const shown = button.closest("[data-fingerprint]").dataset;
  const article = button.closest("article");
  const choice = {
    finding: Number(shown.finding),
    run: Number(shown.run),
    fingerprint: shown.fingerprint,
    action: button.dataset.action,
    place: Number(article.dataset.place),
    value: button.dataset.value ?? button.form.elements.value?.value ?? "",
  };
  if (choice.action === "open") return request("/decide", choice);
  const output = $("output", article);
  output.textContent = "";
  document.activeElement.blur();
  try {
    await save($("h3", article).textContent, choice);
  } catch (error) {
    throw new Error(`${output.dataset.failed} ${error.message}`);
  }
  $(`.entry[data-finding="${choice.finding}"]`)?.classList.add("decided");
  output.textContent = output.dataset.saved;
}

// The saves of one cell go one after another, so that the last choice is the one that stays.
async function save(cell, choice) {
  const answer = Promise.allSettled([saving.get(cell)]).then(() => request("/decide", choice));
  saving.set(cell, answer);
  try {
    await answer;
  } finally {
    if (saving.get(cell) === answer) saving.delete(cell);
  }
}

async function start(button) {
  await Promise.all(saving.values());
  await request(`/start/${button.dataset.start}`, {});
  await follow();
}

async function showDecisions() {
  await Promise.allSettled(saving.values());
  await fill("#detail", "/decisions");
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
    await Promise.all(saving.values());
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
  "[data-start]": start,
  "[data-undo]": ({ dataset }) =>
    request("/undo", { kind: dataset.undo, index: Number(dataset.index), text: dataset.text }).then(showDecisions),
  "#decisions": showDecisions,
  "#dismiss": () => ($("#status").hidden = true),
};

const control = (selector) => $(`#detail:not([inert]) ${selector}`);
const keys = {
  j: () => step(1), ArrowDown: () => step(1), k: () => step(-1), ArrowUp: () => step(-1),
  a: () => control("[data-key=a]")?.click(), m: () => control("[data-key=m]")?.click(),
  e: () => control("input[name=value]")?.select(), "/": () => $("input[name=search]").select(),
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
addEventListener("beforeunload", (event) => saving.size && event.preventDefault());
addEventListener("submit", (event) => event.preventDefault());
addEventListener("unhandledrejection", (event) => tell(event.reason.message, true));
$("#filters").addEventListener("input", list);

for (const [name, value] of new URLSearchParams(sessionStorage.filters)) {
  const filter = $("#filters").elements[name];
  filter.value = value;
  if (filter.selectedIndex < 0) filter.selectedIndex = 0;
}
if (sessionStorage.outcome) tell(sessionStorage.outcome);
sessionStorage.removeItem("outcome");
list();
