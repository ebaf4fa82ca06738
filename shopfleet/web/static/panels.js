// All of the board but the chart.
import { openOrder } from "./order_view.js";
import { amount, button, counted, paragraph, redraw } from "./widgets.js";

const FEW_WORRIES = 4;
const FEW_UNPLANNED = 10;
const opener = (id) => button(id, () => openOrder(id), "plain");
const WORRIES = [
  ["Order", "tight", (worry) => opener(worry.id)],
  ["Status", "", (worry) => element("span", `standing ${worry.status}`, statusName(worry.status))],
  ["On time", "number tight", (worry) => worry.chance],
  ["Due", "tight", (worry) => worry.due],
  ["9 in 10 by", "tight", (worry) => worry.promise],
  ["Factory", "", (worry) => worry.factory],
  ["Why", "", (worry) => worry.reason],
];
const UNPLANNED = [
  ["Order", "tight", (order) => opener(order.id)],
  ["Why", "", (order) => order.reason],
];
let showsAllWorries = false;

function tile(name, value, remark) {
  return element("div", "", element("dt", "", name), element("dd", "", value, remark && element("small", "", remark)));
}

export function showPanels(data) {
  const { money, dates } = data;
  const [low, high] = money.likely;
  const name = money.name;
  byId("tiles").replaceChildren(
    tile(
      "Due dates",
      dates.all ? `${dates.late} late, ${dates.risky} at risk` : "None",
      dates.all ? `of ${counted(dates.all, "order")} with a date` : "No open order has one",
    ),
    tile(
      "Planned",
      counted(data.planned, "order"),
      data.unplannedCount ? `and ${data.unplannedCount.toLocaleString("en")} not yet` : null,
    ),
    tile(`Expected ${name} of those`, money.expected, low === high ? null : `8 times in 10, from ${low} to ${high}`),
    tile(`Realised ${name}`, money.realised, "of all finished orders"),
  );
  byId("advice").hidden = !data.advice;
  byId("advice").textContent = data.advice;
  byId("notes").textContent = `${data.legend} ${data.caveat}`;
  showWorries(data);
  showLoads(data.loads);
  byId("changes").replaceChildren(
    ...(data.changes.length ? data.changes.map((line) => paragraph(line)) : [paragraph("Nothing.", "quiet")]),
  );
  byId("not-drawn").textContent = data.notDrawn
    ? `The last ${counted(data.notDrawn, "order")} are not drawn, but count in all figures.`
    : "";
  showUnplanned(data);
  byId("accuracy-part").hidden = !data.accuracy.length;
  byId("accuracy").replaceChildren(...data.accuracy.map((line) => paragraph(line)));
}

export const sought = () => byId("search").value.trim().toLowerCase();

export function isSought({ id, labels }) {
  const text = sought();
  return [id, ...labels.map(([, value]) => value)].some((it) => it.toLowerCase().includes(text));
}

export function showUnplanned(data) {
  const found = data.unplanned.filter(isSought);
  const more = (sought() ? found.length : data.unplannedCount) - FEW_UNPLANNED;
  const remark = more > 0 ? `And ${more.toLocaleString("en")} more. The search finds them.` : "";
  byId("unplanned-part").hidden = !found.length;
  redraw(byId("unplanned"), table(UNPLANNED, found.slice(0, FEW_UNPLANNED)), paragraph(remark, "quiet"));
}

function showWorries(data) {
  const worries = data.atRisk;
  const toggle = byId("all-worries");
  byId("worries").hidden = !worries.length;
  toggle.hidden = worries.length <= FEW_WORRIES;
  toggle.textContent = showsAllWorries ? "Show fewer" : `Show ${worries.length - FEW_WORRIES} more`;
  toggle.onclick = () => {
    showsAllWorries = !showsAllWorries;
    showWorries(data);
  };
  redraw(byId("worry-list"), table(WORRIES, showsAllWorries ? worries : worries.slice(0, FEW_WORRIES)));
}

function showLoads(loads) {
  const most = Math.max(1e-9, ...loads.map((load) => load.high));
  const meter = (kind, hours) => {
    const node = element("i", kind);
    node.style.width = `${(100 * hours) / most}%`;
    return node;
  };
  const rows = loads.map((load) => {
    const upcoming = load.upcoming ? `, ${load.upcoming.toLocaleString("en")} not released yet` : "";
    const remark = ` (${amount(load.low)}–${amount(load.high)}), ${counted(load.orders, "order")}${upcoming}${load.busiest ? `. Busiest: ${load.busiest}` : ""}`;
    const bars = element("td", "meter", meter("whole", load.high), meter("likely", load.expected));
    return element(
      "tr",
      "",
      element("th", "", load.name),
      bars,
      element("td", "", `${amount(load.expected)} h`, element("span", "quiet", remark)),
    );
  });
  byId("loads").replaceChildren(...rows);
}

export function showHealth({ alerts, warnings, queue, factories }) {
  const isPlanning = factories.some((state) => state.plan_state === "planning");
  const pill = byId("health");
  const down = factories.filter((state) => state.status === "down");
  const messages = [...alerts.map((alert) => alert.message), ...down.map((state) => `${state.factory} is down.`)];
  const calm = isPlanning ? "Planning…" : "✓ All is running";
  pill.textContent = messages.length ? `✕ ${counted(messages.length, "alert")}` : calm;
  pill.className = messages.length ? "ailing" : "";
  if (byId("alerts").textContent !== messages.join("")) {
    byId("alerts").replaceChildren(...messages.map((message) => paragraph(message, "banner")));
  }
  const states = factories.map((state) => `${state.factory} is ${state.status}, its plan is ${state.plan_state}`);
  const lines = [
    `${states.join("; ") || "No factory has registered"}. Unread messages: ${queue.toLocaleString("en")}.`,
    ...warnings,
  ];
  byId("system-list").replaceChildren(...lines.map((line) => paragraph(line, "quiet")));
}
