// The review page, which is also the step Check: the list of findings or of profiles, and the one that is chosen.

import { on, onKeys } from "./events.js";
import { placeOf, showCorrection } from "./sheet.js";
import { allSaved, clearPane, loadPane, request, save } from "./server.js";
import "./frame.js";
import "./placing.js";

const runId = Number(document.querySelector("#panes").dataset.run);
const filterForm = document.querySelector("#filters");
const listPane = document.querySelector("#list");
const detailPane = document.querySelector("#detail");

// The list

function filterQuery(extraParameters = {}) {
  const filters = Object.fromEntries(new FormData(filterForm));
  return new URLSearchParams({ ...filters, ...extraParameters });
}

function listAddress(extraParameters) {
  return `/${filterForm.elements.list.value}?${filterQuery(extraParameters)}`;
}

// The page reloads after each run, and the filters must outlast that. The step Place links to "?unplaced".
function restoreFilters() {
  const isSentForUnplaced = new URLSearchParams(location.search).has("unplaced");
  if (isSentForUnplaced) history.replaceState(null, "", location.pathname);
  for (const [name, value] of new URLSearchParams(isSentForUnplaced ? "list=profiles&unplaced=true" : sessionStorage.filters)) {
    const filter = filterForm.elements[name];
    if (filter.type === "checkbox") filter.checked = true;
    else filter.value = value;
    const isOptionGone = filter.selectedIndex < 0;
    if (isOptionGone) filter.selectedIndex = 0;
  }
}

async function loadList() {
  sessionStorage.filters = filterQuery();
  filterForm.dataset.list = filterForm.elements.list.value;
  const isLoaded = await loadPane(listPane, listAddress());
  if (!isLoaded) return;
  const firstLink = listPane.querySelector(".finding:not(.decided)") ?? listPane.querySelector(".finding");
  if (firstLink) await showEntry(firstLink);
  else clearPane(detailPane);
}

// Once the last profile is placed, the list of those without coordinates would leave the page blank.
async function loadFirstList() {
  await loadList();
  const { list, unplaced, search } = filterForm.elements;
  if (list.value !== "profiles" || !unplaced.checked || search.value || listPane.querySelector(".finding")) return;
  unplaced.checked = false;
  filterForm.querySelector("[name=list]:not([value=profiles])").checked = true;
  await loadList();
}

// After a click on a radio button, the arrow keys must step through the list and not through the buttons.
function releaseRadioButton(event) {
  const isByMouse = event.detail > 0;
  if (isByMouse) setTimeout(() => document.activeElement.matches("[type=radio]") && document.activeElement.blur());
}

async function loadMore(button) {
  const { group, from: start } = button.dataset;
  const html = await request(listAddress(group ? { group, start } : { start }));
  if (button.isConnected) button.outerHTML = html;
}

function selectedLink() {
  return listPane.querySelector(".finding[aria-current]");
}

// The offset is 1 for the next entry, and -1 for the previous one.
async function moveSelection(offset) {
  const below = selectedLink()?.nextElementSibling;
  if (offset > 0 && below?.matches(".more")) await loadMore(below);
  const links = [...listPane.querySelectorAll(".finding")];
  const link = links[links.indexOf(selectedLink()) + offset];
  if (link) await showEntry(link);
}

async function showEntry(link) {
  selectedLink()?.removeAttribute("aria-current");
  link.setAttribute("aria-current", "true");
  link.closest("details")?.setAttribute("open", "");
  link.scrollIntoView({ block: "nearest" });
  const { finding, profile } = link.dataset;
  await loadPane(detailPane, finding ? `/findings/${finding}?run=${runId}` : `/profiles/${profile}`);
}

function tickDecided({ detail: decidedIds }) {
  for (const link of listPane.querySelectorAll("[data-finding]")) {
    link.classList.toggle("decided", decidedIds.has(Number(link.dataset.finding)));
  }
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
  const cell = article.querySelector(".target");
  const output = article.querySelector("output");
  output.textContent = "";
  document.activeElement.blur(); // so that the keyboard shortcuts work again
  try {
    await save(cell ? placeOf(cell) : article.querySelector("h3").textContent, "/decide", choice);
  } catch (error) {
    throw new Error(`${output.dataset.failed} ${error.message}`);
  }
  if (cell && choice.action === "correct") showCorrection(cell, choice.value.trim());
  output.textContent = output.dataset.saved;
}

async function previewGroup(button) {
  await allSaved();
  const query = filterQuery({ group: button.parentElement.dataset.group, action: button.dataset.preview });
  if (await loadPane(detailPane, `/group?${query}`)) detailPane.querySelector("button")?.focus();
}

async function decideGroup(form) {
  const findings = new FormData(form).getAll("finding").map(Number);
  const { groupAction: action, fingerprint } = form.dataset;
  await save("group", "/group", { findings, action, fingerprint });
  for (const control of form.querySelectorAll("input, button")) control.disabled = true;
  const output = form.querySelector("output");
  output.textContent = output.dataset.saved;
}

async function showDecisions() {
  await allSaved();
  await loadPane(detailPane, "/decisions");
}

async function removeDecision(button) {
  const { undo: kind, index, text } = button.dataset;
  await save("undo", "/undo", { kind, index: Number(index), text });
  await showDecisions();
}

async function showAgain() {
  if (selectedLink()) await showEntry(selectedLink());
}

// There is none while the pane waits, since it then still shows the previous finding.
function detailControl(selector) {
  return detailPane.inert ? null : detailPane.querySelector(selector);
}

on("click", "#list .finding", showEntry);
on("click", ".more", loadMore);
on("click", "[data-action]", decide);
on("click", "[data-preview]", previewGroup);
on("click", "[data-undo]", removeDecision);
on("click", "#decisions", showDecisions);
on("submit", ".group", decideGroup);
on("submit", "#filters, .actions", () => {});
addEventListener("keydown", (event) => event.key === "Escape" && event.target.blur());
onKeys({
  j: () => moveSelection(1),
  ArrowDown: () => moveSelection(1),
  k: () => moveSelection(-1),
  ArrowUp: () => moveSelection(-1),
  a: () => detailControl("[data-key=a]")?.click(), // accept the suggestion
  m: () => detailControl("[data-key=m]")?.click(), // keep as typed
  e: () => (detailControl("input[name=value]") ?? detailControl("input[name=x]"))?.select(), // edit
  "/": () => filterForm.elements.search.select(),
});
addEventListener("counted", tickDecided);
addEventListener("undone", showAgain);
filterForm.addEventListener("input", loadList);
filterForm.addEventListener("click", releaseRadioButton);

restoreFilters();
loadFirstList();
