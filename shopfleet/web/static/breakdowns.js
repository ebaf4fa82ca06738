// Entering downtime and absences, and ending them.
import { board, carryOut } from "./actions.js";
import { Dialog } from "./dialog.js";
import { button, field, input, moment, paragraph, select } from "./widgets.js";

// Its button ends this entry alone.
function knownStop(stop, dialog) {
  const end = () => dialog.run(() => carryOut(stop.end, stop.restore).then(() => dialog.close()));
  const span = `${stop.from ? `from ${moment(stop.from)} ` : ""}until ${moment(stop.until)}`;
  return element("p", "", `${stop.what} ${span}. `, stop.end ? button(stop.ending, end) : "The config file says so.");
}

function offer(node, blank, names) {
  node.replaceChildren(new Option(blank, ""), ...names.map((name) => new Option(name, name)));
}

// The numbers of a machine's units or a crew's members, where there are several.
const numbers = (count) => Array.from({ length: count > 1 ? count : 0 }, (_, at) => at + 1);

// Of several, none is chosen for the planner.
function factoryChoice(factories) {
  const options = factories.map(({ name }) => [name, name]);
  const choice = select(options.length === 1 ? options : [["", "Choose…"], ...options]);
  choice.required = true;
  return choice;
}

export function reportBreakdown() {
  const { factories } = board.data;
  const dialog = new Dialog("Breakdown or maintenance");
  const factory = factoryChoice(factories);
  const chosen = () => factories.find(({ name }) => name === factory.value) ?? { machines: [], units: {}, operators: {} };
  const machine = element("select");
  const unit = element("select");
  const operator = element("select");
  const member = element("select");
  const from = input("datetime-local");
  const until = input("datetime-local", "", { required: true });
  factory.onchange = () => {
    offer(machine, "The whole factory", chosen().machines);
    offer(operator, "Nobody", Object.keys(chosen().operators));
    machine.onchange();
    operator.onchange();
  };
  machine.onchange = () => offer(unit, "All", numbers(chosen().units[machine.value]));
  operator.onchange = () => {
    offer(member, "All", numbers(chosen().operators[operator.value]));
    machine.disabled = unit.disabled = operator.value !== "";
  };
  factory.onchange();
  const hasPeople = factories.some(({ operators }) => Object.keys(operators).length > 0);
  const fields = [
    field("Factory", factory),
    field("Machine", machine),
    field("Unit", unit),
    ...(hasPeople ? [field("Or who is away", operator), field("Member", member)] : []),
    field("From (blank for now)", from),
    field("Until", until),
  ];
  const known = factories.flatMap(({ stops }) => stops.map((stop) => knownStop(stop, dialog)));
  dialog.show(element("div", "fields wide", ...fields), paragraph("Times are the factory's own.", "quiet"), ...known);

  const report = async () => {
    const subject = operator.value
      ? { type: "absence", operator: operator.value, member: Number(member.value) || null }
      : { type: "downtime", machine: machine.value || null, unit: Number(unit.value) || null };
    const command = { ...subject, factory: factory.value, from: from.value || null, until: until.value };
    const mayReplaceAnother = chosen().stops.some(
      ({ restore }) => restore.machine === subject.machine && restore.operator === subject.operator,
    );
    await carryOut(command, mayReplaceAnother ? null : { ...command, clear: true });
    dialog.close();
  };
  dialog.setButtons(["Plan round it", report]);
}
