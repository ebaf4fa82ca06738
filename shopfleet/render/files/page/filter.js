const gantt = new Gantt();
gantt.show(data);
const resourcesOf = (bar) => [data.rows[bar.row].machine, ...(bar.people ?? []), bar.tool];
const searched = data.orders.map((order, at) =>
  [order.id, labelsOf(order), ...gantt.barsOf[at].flatMap(resourcesOf)].join("\n").toLowerCase(),
);
let matching = [];

function applyFilter() {
  const text = byId("search").value.trim().toLowerCase(),
    risky = byId("risky").checked;
  const factory = byId("factory").value === "" ? null : Number(byId("factory").value);
  matching = data.orders.map(
    (order, at) =>
      searched[at].includes(text) && (factory === null || order.factory === factory) && (!risky || isRisky(order)),
  );
  const count = matching.filter(Boolean).length;
  byId("matches").value =
    count < matching.length ? `${count.toLocaleString("en")} of ${matching.length.toLocaleString("en")} orders` : "";
  gantt.filter(matching, factory);
  showOrders(matching);
  showDispatch(matching);
}

data.factories.forEach((factory, at) => byId("factory").add(new Option(factory.name, at)));
const workedDates = [...new Set([...data.bars, ...gantt.stints].flatMap((bar) => bar.dates))].sort();
for (const date of workedDates) byId("day").add(new Option(fullDayName(date), date));
byId("day").value = workedDates.find((date) => date >= data.today) ?? "";
for (const id of ["search", "factory", "risky"]) byId(id).addEventListener("input", applyFilter);
for (const id of ["day", "whose"]) byId(id)?.addEventListener("input", () => showDispatch(matching));
byId("print").onclick = () => {
  showDispatch(matching, Infinity);
  document.body.classList.add("lists-only");
  print();
};
addEventListener("afterprint", () => document.body.classList.remove("lists-only"));
applyFilter();
