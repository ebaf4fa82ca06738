// Talking to the web service: the token, requests, and keeping a screen up to date.
const STORED_TOKEN = "shopfleet-token";
const PATIENCE_MS = 12_000;
const HIDDEN_MS = 15_000;

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// The service has answered, and trying again would change nothing.
export class Refusal extends Error {}

async function request(path, { patience, headers, ...options }) {
  const token = localStorage.getItem(STORED_TOKEN);
  const signal = patience && AbortSignal.timeout(patience);
  const response = await fetch(path, { ...options, signal, headers: { Authorization: `Bearer ${token}`, ...headers } });
  if (response.ok || response.status === 304) return response;
  if (response.status === 401) signOut("That token is unknown, or has been revoked.");
  const { message } = await response.json().catch(() => ({ message: `The service answered ${response.status}.` }));
  throw response.status < 500 && response.status !== 429 ? new Refusal(message) : new Error(message);
}

export async function get(path, parameters = {}) {
  return (await request(`${path}?${new URLSearchParams(parameters)}`, { patience: PATIENCE_MS })).json();
}

export async function getText(path, parameters = {}) {
  return (await request(`${path}?${new URLSearchParams(parameters)}`, {})).text();
}

export async function post(path, body, patience) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method: "POST", body: JSON.stringify(body), headers, patience })).json();
}

// With its key, a command counts once however often it is sent.
export function keyed(command) {
  const key = [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("");
  return { key, ...command };
}

export async function untilAnswered(ask, onRetry = () => {}) {
  for (;;) {
    try {
      return await ask();
    } catch (error) {
      if (error instanceof Refusal) throw error;
      onRetry(error);
      await sleep(1000);
    }
  }
}

export const sendCommand = (command, onRetry) => untilAnswered(() => post("page/commands", command, 40_000), onRetry);

export function signOut(note = "") {
  localStorage.removeItem(STORED_TOKEN);
  sessionStorage.setItem("shopfleet-note", note);
  location.reload();
}

// Resolves with the token's name, role and factory.
export async function signIn() {
  addEventListener("hashchange", () => /^#(code|token)=/.test(location.hash) && location.reload());
  let note = sessionStorage.getItem("shopfleet-note");
  const link = new URLSearchParams(location.hash.slice(1));
  if (link.has("code") || link.has("token")) {
    history.replaceState(null, "", location.pathname + location.search);
    const token =
      link.get("token") ?? (await untilAnswered(() => post("page/sign-in", { code: link.get("code") }))).token;
    if (token) localStorage.setItem(STORED_TOKEN, token);
    else note = "That link has been used, or is over an hour old.";
  }
  if (!localStorage.getItem(STORED_TOKEN)) localStorage.setItem(STORED_TOKEN, await askForToken(note));
  sessionStorage.removeItem("shopfleet-note");
  byId("app").hidden = false;
  byId("sign-out").onclick = () => signOut();
  const me = await untilAnswered(
    () => get("page/me"),
    (error) => setTouch("me", error),
  );
  setTouch("me", null);
  byId("who").textContent = `${me.name} (${me.role})`;
  return me;
}

function askForToken(note) {
  const form = byId("sign-in");
  form.hidden = false;
  byId("sign-in-note").hidden = !note;
  byId("sign-in-note").textContent = note;
  byId("token").focus();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      form.hidden = true;
      resolve(encodeURIComponent(byId("token").value.trim()));
    };
  });
}

const troubles = new Map();

function setTouch(source, error) {
  if (!error) troubles.delete(source);
  else if (!troubles.has(source)) troubles.set(source, { since: new Date(), error });
  const [first] = troubles.values();
  byId("lost").hidden = !first;
  if (!first) return;
  const cause =
    first.error instanceof TypeError || first.error instanceof DOMException ? "" : `${first.error.message} `;
  const since = first.since.toLocaleTimeString("en-GB", { timeStyle: "short" });
  const text = `Out of touch since ${since}. ${cause}What you see may be out of date. Trying again…`;
  if (byId("lost").textContent !== text) byId("lost").textContent = text;
}

// Asks again and again, and calls `show` when the answer differs. Returns a function that asks at once.
export function watch(path, everyMs, show, patience = PATIENCE_MS) {
  let tag = null;
  let wake = () => {};
  document.addEventListener("visibilitychange", () => wake());
  (async () => {
    for (let source = Symbol(); ;) {
      const woken = new Promise((resolve) => (wake = resolve));
      let data = null;
      try {
        const response = await request(path(), { headers: tag ? { "If-None-Match": tag } : {}, patience });
        data = response.status === 304 ? null : await response.json();
        tag = response.headers.get("ETag");
        setTouch(source, null);
      } catch (error) {
        setTouch(source, error);
      }
      if (data) Promise.resolve(data).then(show); // a fault in drawing must not end the watch
      await Promise.race([woken, sleep(document.hidden ? HIDDEN_MS : everyMs)]);
    }
  })();
  return () => wake();
}
