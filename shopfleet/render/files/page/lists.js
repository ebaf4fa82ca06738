const data = JSON.parse(byId("data").textContent);
const fullDayName = (date) => dayName(date, { weekday: "short", day: "numeric", month: "short", year: "numeric" });
const withZone = (factory) => (factory.zone ? `${factory.name} (${factory.zone} time)` : factory.name);
const labelsOf = (order) => order.labels.map(([, value]) => value).join(", ");
const PAGE = 50;
const FLOOR_RULE =
  "Keep a free machine for its first job until the time under “Wait until”. After that time, or if there is none, take the waiting job with the lowest priority number.";

// A long list shows one page, and more on request.
function paged(container, items, draw, shown = PAGE) {
  container.replaceChildren(
    items.length ? draw(items.slice(0, shown)) : element("p", "quiet", "Nothing here matches."),
  );
  if (items.length <= shown) return;
  const more = element(
    "button",
    "more",
    `Show more (${shown.toLocaleString("en")} of ${items.length.toLocaleString("en")})`,
  );
  more.onclick = () => paged(container, items, draw, shown * 4);
  container.append(more);
}

const WHO = [
  ["Order", "", (order) => order.id],
  ["On time", "number", (order) => order.chance],
  ["9 in 10 by", "tight", (order) => order.promise],
  ["Labels", "quiet", labelsOf],
  ["Factory", "", (order) => (order.waiting ? "likely " : "") + data.factories[order.factory].name],
  [data.now === null ? "Finish" : "Expected finish", "tight", (order) => order.finish],
];
const RISK_COLUMNS = [
  ...WHO,
  ["Due", "tight", (order) => order.due],
  ["Status", "tight", (order) => statusName(order.status)],
  ["Why", "", (order) => order.reason],
];
const ORDER_COLUMNS = [
  ...WHO,
  [data.money === "cost" ? "Cost" : "Profit", "number", (order) => order.money],
  ["Safe duration", "", (order) => order.safe],
];
const isRisky = (order) => order.status === "late" || order.status === "at_risk";

function showOrders(matches) {
  const orders = data.orders.filter((_, at) => matches[at]);
  paged(byId("order-list"), orders, (items) => table(ORDER_COLUMNS, items));
  const risky = orders
    .filter(isRisky)
    .sort((one, other) => (other.status === "late") - (one.status === "late") || one.onTime - other.onTime);
  if (byId("risk-list")) paged(byId("risk-list"), risky, (items) => table(RISK_COLUMNS, items), 15);
}

const orderOf = (bar) => data.orders[bar.order];
const orderName = (bar) => orderOf(bar).id + (orderOf(bar).waiting ? " (not released yet)" : "");

function peopleOn(date, bar) {
  const stints = (bar.stints ?? []).filter((stint) => stint.dates.includes(date));
  return [...new Set(stints.map((stint) => data.rows[stint.row].person))].join(", ");
}

function personSheet({ date, factory, row, bars }) {
  const columns = [
    ["Done", "", () => "☐"],
    ["From", "tight", (bar) => (bar.dates[0] < date ? "Carry on" : bar.when.start.slice(-5))],
    ["Until", "tight", (bar) => (bar.dates.at(-1) > date ? bar.when.finish : bar.when.finish.slice(-5))],
    ["Machine", "", (bar) => data.rows[bar.work.row].machine],
    ["Order", "", orderName],
    ["Step", "", (bar) => bar.step?.toString()],
    ["Tool", "", (bar) => bar.work.tool],
    [
      "Change over",
      "tight",
      ({ work, stint }) => stint === work.stints[0] && work.changeover && `${work.changeover} h`,
    ],
    ["Labels", "quiet", (bar) => labelsOf(orderOf(bar))],
  ];
  bars.sort((one, other) => one.x.start - other.x.start);
  const title = `${data.rows[row].person} at ${withZone(data.factories[factory])}, ${fullDayName(date)}`;
  return element("div", "sheet", element("h3", "", title), table(columns, bars));
}

function sheet({ date, factory, bars }) {
  const columns = [
    ["Done", "", () => "☐"],
    ["Machine", "", (bar) => data.rows[bar.row].machine],
    ["Order", "", orderName],
    ["Step", "", (bar) => bar.step?.toString()],
    ["Operator", "", (bar) => peopleOn(date, bar)],
    ["Tool", "", (bar) => bar.tool],
    ["Labels", "quiet", (bar) => labelsOf(orderOf(bar))],
    ["Start", "tight", (bar) => (bar.dates[0] < date ? "Carry on" : bar.when.start.slice(-5))],
    ["Finish", "tight", (bar) => (bar.dates.at(-1) > date ? bar.when.finish : bar.when.finish.slice(-5))],
    ["Change over", "tight", (bar) => bar.changeover && `${bar.changeover} h`],
    ["Wait until", "tight", (bar) => bar.waitUntil],
    ["Priority", "number", (bar) => bar.priority?.toString()],
    ["Takes", "tight", (bar) => bar.hours],
    [
      "Due",
      "tight",
      (bar) =>
        orderOf(bar).due && `${orderOf(bar).due} ${isRisky(orderOf(bar)) ? statusName(orderOf(bar).status) : ""}`,
    ],
  ];
  bars.sort((one, other) => one.row - other.row || one.x.start - other.x.start);
  const rule = element("p", "quiet", bars.some((bar) => bar.priority) ? FLOOR_RULE : "");
  return element(
    "div",
    "sheet",
    element("h3", "", `${withZone(data.factories[factory])}, ${fullDayName(date)}`),
    table(columns, bars),
    rule,
  );
}

function showDispatch(matches, shown = 12) {
  const only = byId("day").value,
    lists = new Map();
  for (const bar of (byId("whose")?.value === "people" ? gantt.stints : data.bars).filter(
    (bar) => matches[bar.order],
  )) {
    const factory = data.rows[bar.row].factory;
    const row = bar.work ? bar.row : null;
    for (const date of bar.dates.filter((date) => only === "" || date === only)) {
      const key = `${date} ${factory} ${row}`;
      if (!lists.has(key)) lists.set(key, { date, factory, row, bars: [] });
      lists.get(key).bars.push(bar);
    }
  }
  const sorted = [...lists.values()].sort(
    (one, other) => one.date.localeCompare(other.date) || one.factory - other.factory || one.row - other.row,
  );
  paged(
    byId("sheets"),
    sorted,
    (items) =>
      items.reduce((all, list) => (all.append((list.row === null ? sheet : personSheet)(list)), all), element("div")),
    shown,
  );
}
