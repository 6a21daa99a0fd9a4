// The step Files. Each choice is saved at once, and the files are read again while the user goes on.

import { on, onChoice } from "./events.js";
import { startTask, updateTally, whenTaskEnds } from "./frame.js";
import { request, save } from "./server.js";
import { prepareSheets } from "./sheet.js";

const SCROLLED = "#tables, #cells";

const scopeList = document.querySelector("#scope");

function stateColumn(list) {
  const lists = list.closest(".column-lists");
  const others = [...document.querySelectorAll(".column-lists")].filter((other) => other !== lists);
  return save("project file", "/files/column", {
    file: document.querySelector("#table").dataset.file,
    header: lists.dataset.header,
    key: list.dataset.key,
    value: list.value,
    for_all: scopeList.value === "all",
    other_headers: others.map((other) => other.dataset.header).filter(Boolean),
  });
}

// States both the name and the unit that are shown, since the doubt may be about either.
function confirmColumn(button) {
  return Promise.all([...button.parentElement.querySelectorAll("select")].map(stateColumn));
}

function goToColumn(button) {
  const list = document.getElementById(button.dataset.goTo);
  list.scrollIntoView({ block: "nearest", inline: "center" });
  list.focus({ focusVisible: true });
}

async function useTable(button) {
  const { file, sheet = "", use } = button.dataset;
  await request("/files/use", { file, sheet, is_used: use === "true" });
  location.href = use === "true" ? `/files?${new URLSearchParams(sheet ? { file, sheet } : { file })}` : "/files";
}

// Shows the page as it is now, and keeps the user's place in it.
async function refresh() {
  const newPage = new DOMParser().parseFromString(await request(location.href), "text/html");
  const { id, dataset } = document.activeElement;
  const offsets = [...document.querySelectorAll(SCROLLED)].map((frame) => [frame.id, frame.scrollLeft, frame.scrollTop]);
  for (const region of document.querySelectorAll("[data-region]")) {
    region.replaceWith(newPage.getElementById(region.id));
  }
  prepareSheets(document);
  for (const [frameId, left, top] of offsets) document.getElementById(frameId)?.scrollTo(left, top);
  const focused = dataset.cell ? document.querySelector(`[data-cell="${dataset.cell}"]`) : document.getElementById(id);
  focused?.focus({ preventScroll: true });
  await updateTally();
}

onChoice(".column-lists select", stateColumn);
on("click", "[data-confirm]", confirmColumn);
on("click", "[data-go-to]", goToColumn);
on("click", "[data-use]", useTable);
on("change", "#scope", () => (sessionStorage.scope = scopeList.value));
addEventListener("saved", () => startTask("/runs/read"));
whenTaskEnds(refresh);

scopeList.value = sessionStorage.scope ?? "all";
prepareSheets(document);
document.querySelector("#tables [aria-current]")?.scrollIntoView({ block: "nearest" });
