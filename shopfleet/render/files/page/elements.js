// For the report and the board. Text only ever goes into a page as text nodes, so an id or a label can never be markup.
const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== null && child !== undefined && child !== false));
  return node;
}

function statusName(status) {
  return { safe: "Safe", at_risk: "! At risk", late: "!! Late" }[status];
}

function dayName(date, parts) {
  return new Date(date).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts }).replaceAll(",", "");
}

// Columns are [heading, class, cell]. One that has no text in any row is left out.
function table(columns, items) {
  const used = columns.filter(([, , cell]) => items.some((item) => cell(item)));
  const head = element("thead", "", element("tr", "", ...used.map(([name, kind]) => element("th", kind, name))));
  const body = element("tbody");
  for (const item of items) {
    body.append(element("tr", "", ...used.map(([, kind, cell]) => element("td", kind, cell(item)))));
  }
  return element("div", "list", element("table", "", head, body));
}
