// The review page's behaviour. The server renders and escapes all HTML; this script fetches it and puts it in place.

const POLL_INTERVAL_MS = 200;
const MAX_ZOOM = 8; // times the width of the scan's frame
const MARGIN_BESIDE_CELL_PX = 60;

const runId = Number(document.querySelector("header").dataset.run);
const statusBar = document.querySelector("#status");
const filterForm = document.querySelector("#filters");
const listPane = document.querySelector("#list");
const detailPane = document.querySelector("#detail");

const latestRequests = new Map(); // for each pane, the last request that was made for it
const pendingSaves = new Map(); // for each place, its last save that the server has not answered yet

// Requests

// A GET, or with a body a POST. An answer with an error status is thrown, and ends up in the status bar.
async function request(url, body) {
  let options;
  if (body) {
    options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  }
  const response = await fetch(url, options);
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}

// While a pane waits for its content, it takes no keys or clicks.
// Returns false if a later request for the same pane has overtaken this one, whose answer is then dropped.
async function loadPane(pane, url) {
  const answer = request(url);
  latestRequests.set(pane, answer);
  const isLatest = () => latestRequests.get(pane) === answer;
  pane.inert = true;
  let html = "";
  try {
    html = await answer;
  } finally {
    if (isLatest()) {
      pane.innerHTML = html;
      pane.inert = false;
    }
  }
  return isLatest();
}

function showStatus(text, { failed = false } = {}) {
  statusBar.hidden = false;
  statusBar.classList.toggle("failed", failed);
  statusBar.querySelector("pre").textContent = text;
}

function hideStatus() {
  statusBar.hidden = true;
}

// The list of findings

function filterQuery(extraParameters = {}) {
  const filters = Object.fromEntries(new FormData(filterForm));
  return new URLSearchParams({ ...filters, ...extraParameters });
}

// The page reloads after each run, and the filters must outlast that.
function restoreFilters() {
  for (const [name, value] of new URLSearchParams(sessionStorage.filters)) {
    const filter = filterForm.elements[name];
    filter.value = value;
    const isOptionGone = filter.selectedIndex < 0;
    if (isOptionGone) filter.selectedIndex = 0;
  }
}

async function loadList() {
  sessionStorage.filters = filterQuery();
  const isLoaded = await loadPane(listPane, `/findings?${filterQuery()}`);
  if (!isLoaded) return;
  const firstLink = listPane.querySelector(".finding");
  if (firstLink) {
    await showFinding(firstLink);
  } else {
    latestRequests.delete(detailPane); // so that a late answer is dropped
    detailPane.replaceChildren();
  }
}

async function loadMoreFindings(button) {
  const query = filterQuery({ group: button.dataset.group, start: button.dataset.from });
  const html = await request(`/findings?${query}`);
  if (button.isConnected) button.outerHTML = html;
}

function selectedLink() {
  return listPane.querySelector(".finding[aria-current]");
}

// The offset is 1 for the next finding, and -1 for the previous one.
async function moveSelection(offset) {
  const below = selectedLink()?.nextElementSibling;
  if (offset > 0 && below?.matches(".more")) await loadMoreFindings(below);
  const links = [...listPane.querySelectorAll(".finding")];
  const link = links[links.indexOf(selectedLink()) + offset];
  if (link) await showFinding(link);
}

// One finding

async function showFinding(link) {
  selectedLink()?.removeAttribute("aria-current");
  link.setAttribute("aria-current", "true");
  link.closest("details").open = true;
  link.scrollIntoView({ block: "nearest" });
  await loadPane(detailPane, `/findings/${link.dataset.finding}?run=${runId}`);
  for (const cell of detailPane.querySelectorAll(".target")) {
    const frame = cell.closest(".scroll");
    frame.scrollLeft = cell.offsetLeft + cell.offsetWidth + MARGIN_BESIDE_CELL_PX - frame.clientWidth;
  }
}

// Zooms about the middle of the part that is in view.
function zoomScan(button) {
  const frame = button.closest("figure").querySelector("div");
  const image = frame.querySelector("img");
  const oldWidth = image.clientWidth;
  const zoomedWidth = oldWidth * Number(button.dataset.zoom);
  const width = Math.min(Math.max(zoomedWidth, frame.clientWidth), MAX_ZOOM * frame.clientWidth);
  image.style.width = `${width}px`;
  const growth = image.clientWidth / oldWidth - 1;
  const middleX = frame.scrollLeft + frame.clientWidth / 2;
  const middleY = frame.scrollTop + frame.clientHeight / 2;
  frame.scrollBy(middleX * growth, middleY * growth);
}

function dragScan(event) {
  const isDragging = event.buttons === 1 && event.pointerType === "mouse";
  if (!isDragging) return;
  const frame = event.target.closest?.(".scan div");
  frame?.scrollBy(-event.movementX, -event.movementY);
}

// Decisions

// All of a choice is read at once from the HTML around the button. The list's selection may have moved on already.
function readChoice(button) {
  const shown = button.closest("[data-fingerprint]").dataset;
  const correctionInput = button.form.elements.value;
  return {
    finding: Number(shown.finding),
    run: Number(shown.run),
    fingerprint: shown.fingerprint,
    action: button.dataset.action,
    place: Number(button.closest("article").dataset.place),
    value: button.dataset.value ?? correctionInput?.value ?? "",
  };
}

async function decide(button) {
  const choice = readChoice(button);
  if (choice.action === "open") {
    await request("/decide", choice);
    return;
  }
  const article = button.closest("article");
  const place = article.querySelector("h3").textContent;
  const output = article.querySelector("output");
  output.textContent = "";
  document.activeElement.blur(); // so that the keyboard shortcuts work again
  try {
    await saveInOrder(place, choice);
  } catch (error) {
    throw new Error(`${output.dataset.failed} ${error.message}`);
  }
  listPane.querySelector(`.finding[data-finding="${choice.finding}"]`)?.classList.add("decided");
  output.textContent = output.dataset.saved;
}

// The saves of one place go one after another, so that the last choice is the one that stays.
async function saveInOrder(place, choice) {
  const earlierSave = Promise.allSettled([pendingSaves.get(place)]);
  const save = earlierSave.then(() => request("/decide", choice));
  pendingSaves.set(place, save);
  try {
    await save;
  } finally {
    if (pendingSaves.get(place) === save) pendingSaves.delete(place);
  }
}

async function showDecisions() {
  await Promise.allSettled(pendingSaves.values());
  await loadPane(detailPane, "/decisions");
}

async function removeDecision(button) {
  const { undo: kind, index, text } = button.dataset;
  await request("/undo", { kind, index: Number(index), text });
  await showDecisions();
}

// Long tasks: a run, or writing marked copies

async function startTask(button) {
  await Promise.all(pendingSaves.values());
  await request(`/start/${button.dataset.start}`, {});
  await followTask();
}

// Polls the task's state, which runner.py describes. When the task is done, the page reloads and shows its text.
async function followTask() {
  const state = JSON.parse(await request("/progress"));
  for (const button of document.querySelectorAll("[data-start]")) button.disabled = state.running;
  const progressBar = statusBar.querySelector("progress");
  progressBar.hidden = !state.running;
  progressBar.max = state.total || 1;
  progressBar.value = state.done || 0;
  if (state.running) {
    showStatus(state.task);
    setTimeout(followTask, POLL_INTERVAL_MS);
  } else if (state.failed) {
    showStatus(state.text, { failed: true });
  } else {
    await Promise.all(pendingSaves.values());
    sessionStorage.outcome = state.text;
    location.reload();
  }
}

function showOutcomeOfLastTask() {
  if (sessionStorage.outcome) showStatus(sessionStorage.outcome);
  sessionStorage.removeItem("outcome");
}

// Clicks and keys

// The panes' content is replaced often, so the window listens for all clicks. A handler gets the matching element.
const CLICK_HANDLERS = {
  ".finding": showFinding,
  ".more": loadMoreFindings,
  "[data-action]": decide,
  "[data-zoom]": zoomScan,
  "[data-start]": startTask,
  "[data-undo]": removeDecision,
  "#decisions": showDecisions,
  "#dismiss": hideStatus,
};

const KEY_HANDLERS = {
  j: () => moveSelection(1),
  ArrowDown: () => moveSelection(1),
  k: () => moveSelection(-1),
  ArrowUp: () => moveSelection(-1),
  a: () => detailControl("[data-key=a]")?.click(), // accept the suggestion
  m: () => detailControl("[data-key=m]")?.click(), // mark as right
  e: () => detailControl("input[name=value]")?.select(), // edit
  "/": () => filterForm.elements.search.select(),
};

// There is none while the pane waits, since it then still shows the previous finding.
function detailControl(selector) {
  return detailPane.inert ? null : detailPane.querySelector(selector);
}

function handleClick(event) {
  for (const [selector, handler] of Object.entries(CLICK_HANDLERS)) {
    const element = event.target.closest(selector);
    if (element) {
      event.preventDefault();
      handler(element);
      return;
    }
  }
}

function handleKey(event) {
  if (event.key === "Escape") {
    event.target.blur();
    return;
  }
  const handler = KEY_HANDLERS[event.key];
  const isTyping = event.target.matches("input, select");
  const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
  if (!handler || isTyping || hasModifier) return;
  event.preventDefault();
  handler();
}

function warnOfPendingSaves(event) {
  if (pendingSaves.size > 0) event.preventDefault();
}

addEventListener("click", handleClick);
addEventListener("keydown", handleKey);
addEventListener("pointermove", dragScan);
addEventListener("beforeunload", warnOfPendingSaves);
addEventListener("submit", (event) => event.preventDefault());
addEventListener("unhandledrejection", (event) => showStatus(event.reason.message, { failed: true }));
filterForm.addEventListener("input", loadList);

restoreFilters();
showOutcomeOfLastTask();
loadList();
