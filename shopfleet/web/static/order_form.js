// Adding, changing and quoting an order. What the form does not show of an order stays as it is.
import { board, checkUnchanged, planAgain } from "./actions.js";
import { Dialog } from "./dialog.js";
import { Refusal, get, post } from "./server.js";
import { amount, button, field, input, moment, paragraph, select, some, toast } from "./widgets.js";

const FIELDS = [
  ["id", "Order number", "text"],
  ["min_hours", "Hours, at least", "number"],
  ["max_hours", "Hours, at most", "number"],
  ["due", "Due", "date"],
  ["release", "Not before", "date"],
  ["weight", "Cost of an hour's wait", "number"],
  ["revenue", "Revenue", "number"],
  ["late_cost", "Cost of a day late", "number"],
  ["product", "Product", "text"],
  ["quantity", "Quantity", "number"],
];
const HOURS = ["min_hours", "expected_hours", "max_hours"];

const valueOf = (control) =>
  control.value === "" ? undefined : control.type === "number" ? Number(control.value) : control.value;

// Those that were stated stay while they fit. A mere mid-point moves with the bounds.
function keepsExpectedHours({ min_hours, expected_hours, max_hours }, changed) {
  const wasStated = Math.abs(expected_hours - (min_hours + max_hours) / 2) > 1e-9;
  return wasStated && changed.min_hours <= expected_hours && expected_hours <= changed.max_hours;
}

// Some of an object's fields as inputs. Only one that has been changed is written back.
class Inputs {
  constructor(original, fields) {
    this.original = original;
    this.controls = {};
    this.shown = {};
    for (const [name, , type] of fields) {
      const value = original[name];
      const hasTime = type === "date" && value?.length > 10;
      this.controls[name] = input(hasTime ? "text" : type, value);
      this.shown[name] = this.controls[name].value;
    }
    this.labels = Object.fromEntries(fields.map(([name, text]) => [name, field(text, this.controls[name])]));
  }

  result() {
    const result = { ...this.original };
    const changed = Object.keys(this.controls).filter((name) => this.controls[name].value !== this.shown[name]);
    for (const name of changed) result[name] = valueOf(this.controls[name]);
    if (changed.includes("late_cost")) delete result.$labels?.late_cost;
    if (changed.some((name) => HOURS.includes(name))) {
      delete result.$untimed;
      result.min_hours ??= result.max_hours;
      result.max_hours ??= result.min_hours;
      if (!keepsExpectedHours(this.original, result)) delete result.expected_hours;
    }
    return result;
  }
}

function knownMachines() {
  const names = new Set(board.data.factories.flatMap(({ machines }) => machines));
  return Object.assign(element("datalist", "", ...[...names].map((name) => new Option(name))), { id: "machines" });
}

// The form works without this list, so a failure to fetch it is not shown.
function productsWithRoutings() {
  const node = element("div");
  const show = (names) => {
    const list = Object.assign(element("datalist"), { id: "products" });
    for (const name of names) list.append(new Option(name));
    const hint = "With only a product and a quantity, the order gets the steps of that product's routing.";
    if (names.length) node.append(list, paragraph(hint, "quiet"));
  };
  get("page/products").then(show, () => {});
  return node;
}

class OrderForm {
  constructor(order) {
    this.own = new Inputs(order, FIELDS);
    this.own.controls.id.readOnly = order.id !== undefined;
    this.own.controls.product.setAttribute("list", "products");
    const allowed = order.factories?.join("|") ?? "";
    const names = new Set([...board.data.factories.map(({ name }) => name), allowed].filter(Boolean));
    this.factories = select([["", "Any"], ...[...names].map((name) => [name, name])], allowed);
    this.steps = [];
    this.stepList = element("div");
    for (const step of order.operations ?? []) this.addStep(step);
    const fields = element("div", "fields", ...Object.values(this.own.labels), field("Factory", this.factories));
    const more = button("Add a step on a machine", () => this.addStep({}).controls.machine.focus());
    this.node = element("div", "", fields, productsWithRoutings(), this.stepList, more, knownMachines());
  }

  addStep(step) {
    const inputs = new Inputs(step, [["machine", "Machine", "text"], ...FIELDS.slice(1, 3)]);
    inputs.controls.machine.required = true;
    inputs.controls.machine.setAttribute("list", "machines");
    if (step.alternatives?.length) {
      for (const control of Object.values(inputs.controls)) control.readOnly = true; // each machine has hours of its own
    }
    const remove = () => {
      this.steps.splice(this.steps.indexOf(inputs), 1);
      row.remove();
      this.showHours();
    };
    const row = element("div", "step", ...Object.values(inputs.labels), button("Remove", remove));
    this.steps.push(inputs);
    this.stepList.append(row);
    this.showHours();
    return inputs;
  }

  showHours() {
    this.own.labels.min_hours.hidden = this.own.labels.max_hours.hidden = this.steps.length > 0;
  }

  order() {
    const order = { ...this.own.result(), factories: this.factories.value ? this.factories.value.split("|") : [] };
    delete order.operations;
    if (!this.steps.length) return order;
    for (const name of [...HOURS, "$untimed"]) delete order[name];
    let last = Math.max(0, ...(this.own.original.operations ?? []).map(({ step }) => step));
    order.operations = this.steps
      .map((inputs) => inputs.result())
      .map((step) => ({ ...step, step: step.step ?? ++last }));
    return order;
  }
}

// A fault names the fields as the form does.
async function postOrder(path, order) {
  try {
    return await post(path, order);
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(inTheFormsWords(error.message)) : error;
  }
}

function inTheFormsWords(message) {
  const names = new Map(FIELDS.map(([name, text]) => [name, `“${text}”`]));
  return message
    .replace(/^operations\[(\d+)\]\.?/, (_, at) => `Step ${Number(at) + 1} `)
    .replace("use submit --update", "open it on the board")
    .replace(" :", ":")
    .replace(", or hours.", ".")
    .replace(/\b(min_hours|max_hours|late_cost|weight)\b/g, (name) => names.get(name));
}

async function save(dialog, order, isChange) {
  if (!order.id) throw new Refusal("Give it an order number.");
  const [receipt] = await postOrder(`api/v1/orders${isChange ? "?update=true&force=true" : ""}`, order);
  if (["rejected", "ignored"].includes(receipt.outcome)) throw new Refusal(inTheFormsWords(receipt.reason));
  const outcomes = {
    assigned: `has gone to ${receipt.factory}.`,
    updated: "is changed.",
    queued: "is queued until a coordinator runs.",
  };
  dialog.close();
  toast(receipt.outcome in outcomes ? `${receipt.id} ${outcomes[receipt.outcome]}` : receipt.reason);
  await planAgain();
}

function quoted(quote) {
  const zone = board.data.chart.factories.find(({ name }) => name === quote.factory)?.zone;
  return [
    paragraph(`Nine times in ten it is done by ${moment(quote.promise_at)}, at ${quote.factory}.`, "headline"),
    quote.verdict && paragraph(`${quote.verdict} ${quote.late_reason ?? ""}`),
    paragraph(`It would start ${moment(quote.start_at)}, and is expected to finish ${moment(quote.finish_at)}.`),
    zone && paragraph(`These times are in ${zone}.`, "quiet"),
    quote.makes_late.length > 0 && paragraph(`It would make ${some(quote.makes_late)} late.`, "fault"),
    paragraph(`It would cost the orders behind it ${amount(quote.cost_to_others)}. Nothing is reserved.`, "quiet"),
    paragraph(board.data.caveat, "quiet"),
  ].filter(Boolean);
}

export function newOrder(quoteFirst) {
  const dialog = new Dialog(quoteFirst ? "Quote an order" : "Add an order");
  const form = new OrderForm({});
  const answer = element("div", "quote");
  answer.role = "status";
  form.node.oninput = () => answer.replaceChildren();
  dialog.show(form.node, answer);
  const quote = [
    "Quote",
    async () => answer.replaceChildren(...quoted((await postOrder("page/quotes", form.order()))[0])),
  ];
  const book = ["Book it", () => save(dialog, form.order(), false)];
  const mayBook = document.body.classList.contains("planner");
  dialog.setButtons(...(!mayBook ? [quote] : quoteFirst ? [book, quote] : [quote, book]));
}

export function changeOrder(order) {
  const dialog = new Dialog(`Change ${order.id}`);
  const form = new OrderForm(order);
  dialog.show(form.node);
  const saveChange = async () => {
    await checkUnchanged(order.id, { order }, (known) => known.order);
    await save(dialog, form.order(), true);
  };
  dialog.setButtons(["Save", saveChange]);
}
