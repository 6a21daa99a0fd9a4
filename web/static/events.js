// The panes' content is replaced often, so the window listens for all events.

// The handler gets the element that matches the selector, and the event.
export function on(type, selector, handler) {
  addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (!element || event.defaultPrevented) return;
    if (type === "click" || type === "submit") event.preventDefault();
    handler(element, event);
  });
}

// Keys that work anywhere but in a box, a list or a map, which have their own.
export function onKeys(handlers) {
  addEventListener("keydown", (event) => {
    const handler = handlers[event.key];
    const isTyping = event.target.closest("input:not([type=checkbox], [type=radio]), select, .world");
    const isChoosing = event.target.matches("[type=radio]") && event.key.startsWith("Arrow");
    const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
    if (!handler || isTyping || isChoosing || hasModifier || event.defaultPrevented) return;
    event.preventDefault();
    handler();
  });
}

// Arrow keys change a closed list at each press, so a choice by keyboard counts only once they have stopped.
export function onChoice(selector, handler) {
  const PAUSE_MS = 700;
  let lastKeyTime = -Infinity;
  on("keydown", selector, (list, event) => {
    if (!["Enter", "Tab"].includes(event.key)) lastKeyTime = event.timeStamp;
    else lastKeyTime = -Infinity;
  });
  on("change", selector, (list, event) => {
    clearTimeout(Number(list.dataset.timer));
    const isStepping = event.timeStamp - lastKeyTime < PAUSE_MS;
    list.dataset.timer = setTimeout(
      async () => {
        delete list.dataset.timer;
        await handler(list);
      },
      isStepping ? PAUSE_MS : 0,
    );
  });
}
