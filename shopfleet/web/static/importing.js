// A spreadsheet: how it was read, what it would change, mending its columns, and then the change.
import { board, planAgain } from "./actions.js";
import { Dialog } from "./dialog.js";
import { Refusal, keyed, post, sendCommand } from "./server.js";
import { button, counted, field, input, paragraph, select, toast } from "./widgets.js";

const LARGEST = 10 * 2 ** 20;
const COLUMNS = {
  id: "Order number",
  hours: "Hours",
  min_hours: "Hours, at least",
  max_hours: "Hours, at most",
  setup_hours: "Set-up time",
  quantity: "Quantity",
  due: "Due",
  release: "Not before",
  machine: "Machine",
  step: "Step",
  weight: "Cost of an hour's wait",
  revenue: "Revenue",
  factories: "Factory",
  product: "Product",
  status: "Status",
};
const CHOICES = {
  unit: ["Durations are in", ["hours", "hours"], ["minutes", "minutes"], ["seconds", "seconds"]],
  per_piece: ["Durations are for", [true, "each piece"], [false, "the whole order"]],
  decimal: ["Decimal mark", ["point", "1.5"], ["comma", "1,5"]],
  dates: ["Dates begin with", ["dmy", "the day"], ["mdy", "the month"]],
};
const fieldName = (name) => COLUMNS[name] ?? name.replaceAll("_", " ");
const sentences = (table, say) => Object.entries(table).map(([key, value]) => say(key, value));
const valueNames = (values) => values.map((value) => (value ? `“${value}”` : "blank")).join(" or ");
const BUTTONS = {
  columns: (map) =>
    sentences(map, (name, header) => `Use ${header ? `“${header}”` : "no column"} for “${fieldName(name)}”`),
  only: (map) => sentences(map, (header, values) => `Take only rows whose “${header}” is ${valueNames(values)}`),
  skip: (map) => sentences(map, (header, values) => `Leave out rows whose “${header}” is ${valueNames(values)}`),
  keep: (kinds) => kinds.map((kind) => (kind === "summaries" ? "Keep the totals rows" : `Keep the ${kind} rows`)),
  unit: (unit) => `Read the durations as ${unit}`,
  per_piece: (isPerPiece) => `Read the hours as per ${isPerPiece ? "piece" : "order"}`,
  decimal: (mark) => `Read the ${mark} as the decimal mark`,
  dates: (order) => `Read the ${order === "dmy" ? "day" : "month"} first`,
  encoding: (page) => `Read the text as ${{ cp1251: "Cyrillic", cp1252: "Western European" }[page] ?? page}`,
  spread: (spread) => `Widen the hours by ${spread} both ways`,
  sheet: (name) => `Read the orders from “${name}”`,
  routings: (name) => `Read the routings from “${name}”`,
  machine_columns: (names) => `Use ${names.replace("..", " to ").replaceAll(",", ", ")} as machines`,
  same_step: (meaning) =>
    ({ either: "Use any one of the machines", once: "Count a repeated row once" })[meaning] ??
    "Use every machine in turn",
};
const DIFFERENCES = [
  ["Order", "", (order) => order.id],
  ["Factory", "", (order) => order.factory],
  ["What", "", (order) => order.what],
];
const MISSING = [
  ["keep", "They stay open"],
  ["done", "They are done"],
  ["cancel", "They are cancelled"],
];
const MOST_UNFOLDED = 25;

function encoded(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () =>
      resolve({ name: file.name, saved_at: file.lastModified / 1000, content: reader.result.split(",").at(-1) });
    reader.onerror = () => reject(new Refusal(`${file.name} cannot be opened.`));
    reader.readAsDataURL(file);
  });
}

// Every order that differs is listed. A long list is made only when it is unfolded.
function differencesIn({ differences, remarks }) {
  const lists = differences.map(({ heading, orders }) => {
    const details = element("details", "", element("summary", "", `${heading} (${orders.length.toLocaleString("en")})`));
    const fill = () => details.open && details.children.length === 1 && details.append(table(DIFFERENCES, orders));
    details.open = orders.length <= MOST_UNFOLDED;
    details.ontoggle = fill;
    fill();
    return details;
  });
  return [...lists, ...remarks.map((text) => paragraph(text, "quiet"))];
}

function undoImport({ id, source, at }) {
  const dialog = new Dialog("Undo the last import");
  const text = `This takes back what the import${source ? ` of ${source}` : ""} did on ${at}.`;
  dialog.show(paragraph(`${text} What has been reported or changed since then stays.`));
  const work = async () => {
    const { message } = await sendCommand(keyed({ type: "undo_import", import: id }));
    byId("toast").hidden = true;
    dialog.show(paragraph(message));
    dialog.setButtons();
    await planAgain();
  };
  dialog.setButtons(["Undo the import", work]);
}

function useOf({ field, header, unit }) {
  const meaning = header.toLowerCase() === field ? "" : ` as ${fieldName(field).toLowerCase()}`;
  return header + meaning + (unit && unit !== "hours" ? ` in ${unit}` : "");
}

class Import {
  constructor(file) {
    this.files = { orders: file };
    this.options = {};
    this.dialog = new Dialog(`Import ${file.name}`);
  }

  async send(confirmed) {
    const files = Object.entries(this.files);
    if (files.reduce((size, [, file]) => size + file.size, 0) > LARGEST) {
      throw new Refusal("The board takes 10 MB at a time. Split the file, or use `shopfleet submit`.");
    }
    const sent = await Promise.all(files.map(async ([role, file]) => [role, await encoded(file)]));
    const choices = { options: this.options, afresh: this.afresh, missing: this.missing, confirmed_doubt: this.doubt };
    return post("page/files", { ...Object.fromEntries(sent), ...choices, confirmed });
  }

  // What is confirmed must be what was last shown, so nothing can be mended while it is being read.
  look() {
    this.dialog.setButtons();
    const focused = document.activeElement.name;
    this.dialog.body.inert = true;
    const work = async () => this.show(await this.send(false).finally(() => (this.dialog.body.inert = false)), focused);
    this.dialog.run(work, "Reading…");
  }

  mend(options) {
    for (const [name, value] of Object.entries(options)) {
      // To take back one remembered choice, the file is read afresh with all the others.
      if (value === undefined && name in this.remembered) {
        const columns = { ...this.remembered.columns, ...this.options.columns };
        this.options = { ...this.remembered, ...this.options, columns };
        this.afresh = true;
      }
      const before = this.options[name];
      if (Array.isArray(value)) this.options[name] = [...(before ?? []), ...value];
      else if (name === "columns") this.options[name] = { ...before, ...value };
      else if (name === "only" || name === "skip") this.addFilter(name, value);
      else this.options[name] = value;
    }
    this.look();
  }

  addFilter(name, filter) {
    const filters = (this.options[name] ??= {});
    for (const [column, values] of Object.entries(filter)) filters[column] = [...(filters[column] ?? []), ...values];
  }

  show(read, focused) {
    this.remembered = read.remembered?.options ?? {};
    this.doubt = read.doubt;
    const remarks = (list, kind) => (list ?? []).map((remark) => this.remark(remark, kind));
    const sample = read.sample?.headers.map((name, at) => [
      name.replace(">", ""),
      name[0] === ">" ? "number tight" : name === "Route" ? "" : "tight",
      (row) => row[at],
    ]);
    this.dialog.body.replaceChildren(
      ...[
        paragraph(
          read.faults ? "It cannot be read as it stands." : `${counted(read.count, "order")}: ${read.tally}.`,
          "headline",
        ),
        read.doubt && element("div", "remark fault", `${read.doubt} Check that it is the right file.`),
        read.remembered && this.rememberedRemark(read.remembered),
        ...remarks(read.faults, "fault"),
        ...remarks(read.warnings, ""),
        this.mending(read),
        read.differences?.length && element("h3", "", "What would change"),
        read.has_missing && this.missingChoice(),
        ...(read.faults ? [] : differencesIn(read)),
        sample && element("h3", "", "The first open orders, as they were read"),
        sample && table(sample, read.sample.rows),
      ].filter(Boolean),
    );
    if (!read.faults) this.dialog.setButtons([read.doubt ? "Close them and import" : "Import", () => this.confirm()]);
    if (focused) this.dialog.form.elements[focused]?.focus();
  }

  missingChoice() {
    const control = Object.assign(select(MISSING, this.missing), { name: "missing" });
    control.onchange = () => {
      this.missing = control.value;
      this.look();
    };
    return element("div", "fields", field("Open orders that the file lacks", control));
  }

  rememberedRemark({ text, options }) {
    const choices = sentences(options, (name, value) => BUTTONS[name](value)).flat();
    const afresh = button("Read it afresh", () => {
      this.afresh = true;
      this.look();
    });
    return element("div", "remark", element("div", "", `${text}: ${choices.join(". ")}.`), element("div", "", afresh));
  }

  remark({ text, remedies }, kind) {
    const lines = new Map();
    for (const remedy of remedies) {
      const node = this.remedyButton(remedy);
      if (node) lines.set(remedy.purpose, [...(lines.get(remedy.purpose) ?? []), node]);
    }
    const choices = [...lines].map(([purpose, buttons]) => element("div", "", `${purpose}: `, ...buttons));
    return element("div", `remark ${kind}`, element("div", "", text), ...choices);
  }

  // A template needs a value from the user, so its button leads to the control for that value, if the board has one.
  remedyButton({ options, is_template }) {
    const label = sentences(options, (name, value) => BUTTONS[name]?.(value)).join(". ");
    if (!is_template) return button(label, () => this.mend(options));
    const [name] = Object.keys(options.columns ?? options);
    if (!(name in COLUMNS) && name !== "routings") return null;
    return button(name === "routings" ? "Choose the file" : "Choose the column", () => {
      this.dialog.body.querySelector("details").open = true;
      this.dialog.form.elements[name].focus();
    });
  }

  mending(read) {
    const taken = Object.fromEntries((read.columns ?? []).map((column) => [column.field, column.header]));
    const headers = read.headers.map((header) => [header, header]);
    const columns = Object.entries(COLUMNS).map(([name, text]) => {
      const chosen = this.options.columns?.[name] ?? taken[name] ?? null;
      const control = select([[null, "–"], ...headers, ["", "None"]], chosen);
      control.options[0].disabled = true;
      control.onchange = () => this.mend({ columns: { [name]: control.value } });
      return field(text, Object.assign(control, { name }));
    });
    const choices = Object.entries(CHOICES).map(([name, [text, ...options]]) => {
      const all = [[undefined, "as the file says"], ...options];
      const control = select(all, this.options[name] ?? this.remembered[name]);
      control.onchange = () => this.mend({ [name]: all[control.selectedIndex][0] });
      return field(text, Object.assign(control, { name }));
    });
    const sheet = input("text", this.options.sheet ?? this.remembered.sheet, {
      name: "sheet",
      onchange: () => this.mend({ sheet: sheet.value || undefined }),
    });
    const routings = input("file", "", { name: "routings" });
    routings.onchange = () => {
      this.files.routings = routings.files[0];
      this.look();
    };
    const more = [
      field("Sheet", sheet),
      field(`Routings${this.files.routings ? `: ${this.files.routings.name}` : ", if in another file"}`, routings),
    ];
    const used = (read.columns ?? []).map(useOf);
    const details = element(
      "details",
      "",
      element("summary", "", "Mend the columns"),
      element("div", "fields", ...columns, ...choices, ...more),
    );
    details.open = Boolean(read.faults || this.isMending);
    details.ontoggle = () => (this.isMending = details.open);
    return element("div", "", used.length > 0 && paragraph(`It took ${used.join("; ")}.`), details);
  }

  async confirm() {
    const done = await this.send(true);
    if (!done.imported) return this.show(done);
    this.dialog.close();
    const details = () => new Dialog(`Imported ${this.files.orders.name}`).show(...differencesIn(done));
    const refused = done.differences.some(({ kind }) => kind === "refused");
    toast(`Imported: ${done.tally}.`, { refused, action: button("Show", details), seconds: 60 });
    await planAgain();
  }
}

export function acceptFiles() {
  const picker = byId("file");
  byId("import").onclick = byId("first-import").onclick = () => picker.click();
  byId("undo-import").onclick = () => undoImport(board.data.lastImport);
  picker.onchange = () => {
    new Import(picker.files[0]).look();
    picker.value = "";
  };
  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", holdsFiles(event));
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    if (holdsFiles(event)) new Import(event.dataTransfer.files[0]).look();
  });
}
