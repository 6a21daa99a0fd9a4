// Talks to the server, which renders and escapes all HTML. The other modules only put that HTML in place.

const latestRequests = new Map(); // for each pane, the last request that was made for it
const pendingSaves = new Map(); // for each place, its last save that the server has not answered yet
let refusedPlace; // of the last save that failed

// A GET, or with a body a POST. An answer with an error status is thrown, and ends up in the status bar.
export async function request(url, body) {
  let options;
  if (body) {
    options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  }
  let response;
  try {
    response = await fetch(url, options);
  } catch {
    throw new Error(document.querySelector("header").dataset.offline);
  }
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}

export async function requestJson(url, body) {
  return JSON.parse(await request(url, body));
}

// While a pane waits for its content, it takes no keys or clicks. Afterwards it gets the event "filled".
// Returns false if a later request for the same pane has overtaken this one, whose answer is then dropped.
export async function loadPane(pane, url) {
  const answer = request(url);
  latestRequests.set(pane, answer);
  const isLatest = () => latestRequests.get(pane) === answer;
  pane.inert = true;
  let html = "";
  try {
    html = await answer;
  } finally {
    if (isLatest()) fillPane(pane, html);
  }
  return isLatest();
}

export function clearPane(pane) {
  latestRequests.delete(pane); // so that a late answer is dropped
  fillPane(pane, "");
}

function fillPane(pane, html) {
  pane.innerHTML = html;
  pane.inert = false;
  pane.dispatchEvent(new Event("filled", { bubbles: true }));
}

// The saves of one place go one after another, so that the last choice is the one that stays.
// When one is on the disk, the window gets the event "saved", and also "mended" if that place's save had failed.
export async function save(place, url, body) {
  const earlierSave = Promise.allSettled([pendingSaves.get(place)]);
  const thisSave = earlierSave.then(() => request(url, body));
  pendingSaves.set(place, thisSave);
  try {
    const answer = await thisSave;
    if (place === refusedPlace) {
      refusedPlace = undefined;
      dispatchEvent(new Event("mended"));
    }
    dispatchEvent(new Event("saved"));
    return answer;
  } catch (error) {
    refusedPlace = place;
    throw error;
  } finally {
    if (pendingSaves.get(place) === thisSave) pendingSaves.delete(place);
  }
}

export function allSaved() {
  return Promise.allSettled(pendingSaves.values());
}

addEventListener("beforeunload", (event) => {
  if (pendingSaves.size > 0) event.preventDefault();
});
