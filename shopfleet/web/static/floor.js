// The floor screen: what each machine is making and should take next, and the buttons that report it.
import { Rest, heeding } from "./rests.js";
import { keyed, sendCommand, signIn, watch } from "./server.js";
import { button, paragraph, redraw, select, toast } from "./widgets.js";

const PENDING = "shopfleet-pending";
const STALE_MS = 5000;
const STATES = { busy: "▶ Running", take: "● Ready", wait: "◌ Waiting", idle: "Idle" };

const place = new URLSearchParams(location.search);
const cards = new Map();
const afterReport = new Rest();
let mayReport = false;
let latest = null;
let refresh = () => {};

const describe = (work) => (work.step === null ? work.id : `${work.id}, step ${work.step}`);

// A report is kept until it is answered, also through a reload, and is sent again with the same key.
async function send(command) {
  afterReport.begin(Infinity);
  sessionStorage.setItem(PENDING, JSON.stringify(command));
  toast(`Sending: ${command.type} ${command.id}…`, { seconds: 0 });
  const waiting = () =>
    toast(`Not confirmed yet: ${command.type} ${command.id}. Trying again. It will count once.`, {
      seconds: 0,
      refused: true,
    });
  const answer = await sendCommand(command, waiting).catch(({ message }) => ({ tookEffect: false, message }));
  sessionStorage.removeItem(PENDING);
  afterReport.begin();
  const mayUndo = mayReport && answer.tookEffect && command.type !== "undo";
  toast(answer.message, {
    refused: !answer.tookEffect,
    action: mayUndo && undoer(command),
    seconds: mayUndo ? 120 : 20,
  });
  refresh();
  return answer.tookEffect;
}

function undoer({ type, id, step, factory }) {
  const undo = { type: "undo", id, step, factory, report: type };
  return heeding(
    [afterReport],
    button("Undo", () => send(keyed(undo))),
  );
}

// Until the card shows what was reported, its buttons are out of date.
async function report(command, rest) {
  const shown = rest.subject;
  const tookEffect = await send(keyed(command));
  if (tookEffect && rest.subject === shown) rest.begin(STALE_MS);
}

function reporter(text, type, station, work, rest, className = "") {
  const onMachine = type === "start" ? { machine: station.machine, unit: station.unit } : {};
  const ofStart = type === "undo" ? { report: "start" } : {};
  const command = { type, id: work.id, step: work.step, factory: latest.factory, ...onMachine, ...ofStart };
  const node = heeding(
    [afterReport, rest],
    button(text, () => report(command, rest), className),
  );
  node.ariaLabel = `${text} ${describe(work)}`;
  return node;
}

function mainButtons(station, card) {
  const { work, action } = station;
  if (!mayReport) return [];
  if (action === "busy") {
    const own = (text, type, className) => reporter(text, type, station, work, card.present, className);
    return [own("Undo", "undo"), own("Pause", "pause"), own("Done", "done", "primary")];
  }
  const isCalledFor = action === "take" && !station.opens;
  return work.mayStart ? [starter(station, work, card.present, isCalledFor ? "primary" : "")] : [];
}

function starter(station, work, rest, className) {
  return reporter(work.isPaused ? "Go on" : "Start", "start", station, work, rest, className);
}

function presentWork(station, card) {
  const { work } = station;
  const buttons = mainButtons(station, card);
  const left = work.since || work.isPaused ? " left" : "";
  const facts = [work.since && `Since ${work.since}`, `${work.hours} h${left}`, work.due && `due ${work.due}`];
  return [
    element("p", "order", work.id, work.step !== null && element("small", "", ` step ${work.step}`)),
    work.labels.length > 0 && paragraph(work.labels.join(" · ")),
    paragraph(facts.filter(Boolean).join(" · "), "quiet"),
    station.staffing && paragraph(station.staffing),
    station.changeover && paragraph(`Change over first: ${station.changeover} h.`),
    station.action === "wait" &&
      !station.waitsFor &&
      paragraph(`It is not ready yet.${station.waitUntil ? ` Wait until ${station.waitUntil} at most.` : ""}`),
    buttons.length > 0 && element("div", "big", ...buttons),
  ];
}

function stateOf({ isDown, opens, action }) {
  if (isDown) return "✕ Down";
  return opens && action !== "busy" ? "Closed" : STATES[action];
}

function whyIdle({ keptFor, waitUntil }) {
  if (!keptFor) return "Nothing is planned.";
  return `Keep it free for ${keptFor}, which is not released yet${waitUntil ? `, until ${waitUntil} at most` : ""}.`;
}

function drawCard(card, station) {
  const following = station.following.map((work) => {
    const start = mayReport && work.mayStart && starter(station, work, card.following);
    return element(
      "div",
      "following",
      element("span", "", describe(work), element("small", "quiet", `${work.hours} h`)),
      start,
    );
  });
  const parts = [
    element("h2", "", element("span", "", station.name), element("span", "", stateOf(station))),
    station.isDown && paragraph(station.opens ? `Down until ${station.opens}.` : "The factory is down.", "banner"),
    !station.isDown && station.opens && paragraph(`Closed until ${station.opens}.`, "quiet"),
    ...(station.work ? presentWork(station, card) : [paragraph(whyIdle(station), "quiet")]),
    following.length > 0 && element("h3", "", "Then"),
    ...following,
  ];
  card.node.className = `station ${station.action}`;
  redraw(card.node, ...parts.filter(Boolean));
}

function cardOf(station) {
  const name = JSON.stringify([latest.factory, station.name]);
  if (!cards.has(name)) cards.set(name, { node: element("section"), present: new Rest(), following: new Rest() });
  const card = cards.get(name);
  const present = [station.action, station.work && describe(station.work)];
  card.present.follow(present);
  card.following.follow([present, station.following.map(describe)]);
  drawCard(card, station);
  return card.node;
}

function offer(id, options, chosen) {
  const made = [...select(options, chosen).options];
  const texts = (list) => JSON.stringify([...list].map((option) => option.text));
  if (texts(made) !== texts(byId(id).options)) byId(id).replaceChildren(...made); // redrawing would close an open list
  byId(id).value = chosen;
}

function show(data, me) {
  latest = data;
  const machine = place.get("machine") ?? "";
  const machines = new Set([...data.stations.map((station) => station.name), machine].filter(Boolean));
  offer(
    "factory",
    (me.factory ? [me.factory] : data.factories).map((name) => [name, name]),
    data.factory,
  );
  offer("machine", [["", "All machines"], ...[...machines].map((name) => [name, name])], machine);
  const nodes = data.stations.filter((station) => !machine || station.name === machine).map(cardOf);
  const list = byId("stations");
  if (!nodes.length) list.replaceChildren(paragraph("Nothing is planned here.", "quiet"));
  else if (nodes.length !== list.children.length || nodes.some((node, at) => node !== list.children[at]))
    list.replaceChildren(...nodes);
}

function choose(name, value) {
  if (name === "factory") place.delete("machine");
  if (value) place.set(name, value);
  else place.delete(name);
  history.replaceState(null, "", `?${place}`);
  refresh();
}

const me = await signIn();
mayReport = me.role !== "viewer";
byId("to-board").hidden = me.role === "floor";
byId("factory").onchange = (event) => choose("factory", event.target.value);
byId("machine").onchange = (event) => {
  choose("machine", event.target.value);
  show(latest, me);
};
const factory = () => me.factory ?? place.get("factory");
refresh = watch(
  () => `page/floor${factory() ? `?factory=${encodeURIComponent(factory())}` : ""}`,
  600,
  (data) => show(data, me),
);
if (sessionStorage.getItem(PENDING)) send(JSON.parse(sessionStorage.getItem(PENDING)));
