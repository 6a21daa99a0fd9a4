// Lets the user edit any cell of the typed rows, and look at the scan beside them.
// Tab reaches one cell of a table. From there the arrow keys move, Enter edits and saves, and Escape cancels.

import { on } from "./events.js";
import { save } from "./server.js";

const MAX_ZOOM = 8; // times the width of the scan's frame
const READABLE_PAGE_WIDTH = 900; // pixels
const MARGIN_BESIDE_CELL_PX = 60;
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }; // in rows and columns

export function prepareSheets(pane) {
  for (const table of pane.querySelectorAll(".sheet")) {
    const target = table.querySelector(".target");
    const firstStop = target ?? table.querySelector("td");
    if (firstStop) firstStop.tabIndex = 0;
    if (!target) continue;
    const frame = table.closest(".scroll");
    frame.scrollLeft = target.offsetLeft + target.offsetWidth + MARGIN_BESIDE_CELL_PX - frame.clientWidth;
  }
}

// Shows a corrected cell as the server does: what was typed, struck out, and then the new value.
export function showCorrection(cell, value) {
  const { typed } = cell.dataset;
  if (value === typed) {
    cell.textContent = typed;
    return;
  }
  const withText = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  cell.replaceChildren(withText("del", typed), " ", withText("ins", value));
}

// Saves of one cell must keep their order, whichever control they come from.
export function placeOf(cell) {
  const { file, sheet } = cell.closest(".sheet").dataset;
  return JSON.stringify([file, sheet, cell.dataset.cell]);
}

function focusCell(cell) {
  for (const other of cell.closest(".sheet").querySelectorAll("td[tabindex='0']")) other.tabIndex = -1;
  cell.tabIndex = 0;
  cell.focus();
}

function editCell(cell) {
  if (cell.querySelector("input")) return;
  const oldValue = cell.querySelector("ins")?.textContent ?? cell.dataset.typed;
  const oldContent = [...cell.childNodes];
  const box = Object.assign(document.createElement("input"), { value: oldValue, ariaLabel: cell.dataset.cell });
  box.style.width = `${Math.max(cell.clientWidth, 70)}px`;
  let isFinished = false;

  async function finish(value, { keepFocus }) {
    if (isFinished) return;
    isFinished = true;
    if (keepFocus) focusCell(cell);
    cell.replaceChildren(...oldContent);
    if (value === oldValue) return;
    const { file, sheet, version } = cell.closest(".sheet").dataset;
    await save(placeOf(cell), "/cells", { file, sheet, version, cell: cell.dataset.cell, value });
    if (!cell.querySelector("input")) showCorrection(cell, value);
  }

  box.addEventListener("blur", () => finish(box.value.trim(), { keepFocus: false }));
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== "Escape") return;
    event.preventDefault();
    event.stopPropagation();
    finish(event.key === "Enter" ? box.value.trim() : oldValue, { keepFocus: true });
  });
  cell.replaceChildren(box);
  box.focus();
  box.select();
}

function handleKeyInCell(cell, event) {
  if (event.target !== cell) return;
  if (event.key === "Enter" || event.key === "F2") {
    event.preventDefault();
    editCell(cell);
  } else if (event.key in STEPS) {
    event.preventDefault();
    const [down, right] = STEPS[event.key];
    const neighbour = cell.closest("table").rows[cell.parentElement.rowIndex + down]?.cells[cell.cellIndex + right];
    if (neighbour?.dataset.cell) focusCell(neighbour);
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

// Shows a printed page large enough to read, with the marked value in the middle of the frame.
function centreOnValue(image) {
  const [x, y] = JSON.parse(image.dataset.middle);
  const frame = image.parentElement;
  image.style.width = `${Math.max(frame.clientWidth, READABLE_PAGE_WIDTH)}px`;
  frame.scrollTo(x * image.clientWidth - frame.clientWidth / 2, y * image.clientHeight - frame.clientHeight / 2);
}

function dragScan(frame, event) {
  const isDragging = event.buttons === 1 && event.pointerType === "mouse";
  if (isDragging) frame.scrollBy(-event.movementX, -event.movementY);
}

on("click", "td[data-cell]", editCell);
on("keydown", "td[data-cell]", handleKeyInCell);
on("click", "[data-zoom]", zoomScan);
on("pointermove", ".scan div", dragScan);
// An image's "load" does not bubble, so it is caught on its way down.
document.addEventListener("load", ({ target }) => target.matches("img[data-middle]") && centreOnValue(target), true);
addEventListener("filled", (event) => prepareSheets(event.target));
