// One order: how it stands, its history, and all that a planner can do with it without a mouse.
import { board, carryOut, checkUnchanged, move, pin } from "./actions.js";
import { Dialog } from "./dialog.js";
import { changeOrder } from "./order_form.js";
import { get } from "./server.js";
import { button, field, input, moment, paragraph } from "./widgets.js";

const HISTORY = [
  ["When", "tight", (entry) => entry.at],
  [
    "What",
    "",
    (entry) => element("span", entry.undone ? "undone" : "", entry.what + (entry.undone ? " (undone)" : "")),
  ],
  ["By", "", (entry) => entry.by],
];

export function openOrder(id) {
  const dialog = new Dialog(id);
  dialog.run(async () => {
    const known = await get("page/order", { id });
    const { labels } = known;
    dialog.show(
      paragraph(
        [known.state + (known.factory ? ` at ${known.factory}` : ""), ...labels.map((it) => it.join(": "))].join(" · "),
        "quiet",
      ),
      known.reason && paragraph(known.reason),
      ...outlook(id),
      actionsOn(id, known, dialog),
      known.history.length && element("h3", "", "History"),
      known.history.length && table(HISTORY, known.history),
    );
  });
}

function outlook(id) {
  const { orders, bars, rows, factories } = board.data.chart;
  const at = orders.findIndex((order) => order.id === id);
  if (at < 0) return [];
  const order = orders[at];
  const { zone } = factories[order.factory];
  const columns = [
    ["Step", "", (bar) => bar.step?.toString()],
    ["Machine", "", (bar) => rows[bar.row].machine],
    ["Start", "tight", (bar) => bar.when.start],
    ["Finish", "tight", (bar) => bar.when.finish],
    ["Takes", "tight", (bar) => bar.hours],
  ];
  return [
    paragraph(`Nine times in ten it is done by ${order.promise}.`, "headline"),
    order.due && paragraph(`Due ${order.due}: ${order.verdict} ${order.reason ?? ""}`),
    order.finishNote && paragraph(order.finishNote),
    paragraph(board.data.caveat, "quiet"),
    zone && paragraph(`These times are in ${zone}.`, "quiet"),
    table(
      columns,
      bars.filter((bar) => bar.order === at),
    ),
  ];
}

function actionsOn(id, known, dialog) {
  const isOpen = !["done", "cancelled"].includes(known.state);
  const isBegun = ["started", "paused"].includes(known.state);
  const direct = (command, opposite) => () =>
    dialog.run(async () => {
      await checkUnchanged(id, known);
      await carryOut(command, opposite);
      dialog.close();
    });
  const mayMove = known.likelyFactory || (known.state === "assigned" && !known.pin);
  const others = mayMove ? board.data.factories.filter(({ name }) => name !== known.factory) : [];
  const actions = element(
    "div",
    "actions",
    known.mayPin && button("Pin as next", () => pin(id)),
    known.mayPin && button("Pin to a time", () => askForTime(id, known.factory)),
    known.pin && button("Unpin", direct({ type: "unpin", id })),
    ...others.map(({ name }) => button(`Move to ${name}`, () => move(id, known.factory ?? known.likelyFactory, name))),
    isOpen && button("Change", () => changeOrder(known.order)),
    known.mayUndo &&
      button(
        known.state === "cancelled" ? "Undo the cancellation" : "Undo the last report",
        direct({ type: "undo", id }),
      ),
    isOpen &&
      button(
        isBegun ? "Cancel it, though work has begun" : "Cancel the order",
        direct({ type: "cancel", id, force: isBegun }, { type: "undo", id, report: "cancel" }),
      ),
  );
  actions.dataset.planner = "";
  return actions;
}

function askForTime(id, factory) {
  const dialog = new Dialog(`Pin ${id} to a time`);
  const now = board.data.factories.find(({ name }) => name === factory).now;
  const time = input("datetime-local", now.slice(0, 16), { required: true });
  dialog.show(element("div", "fields wide", field(`Start, in the time of ${factory}`, time)));
  dialog.setButtons(["Show the effect", () => pin(id, { at: time.value, when: `to ${moment(time.value)}` })]);
}
