// What the chart's tooltip says of a bar, a line each.
function factsOf(bar, data) {
  const { orders, rows, factories, learnt, money } = data;
  if (bar.work) {
    return [`${rows[bar.row].person}: ${bar.when.start} to ${bar.when.finish}`, ...factsOf(bar.work, data)];
  }
  const order = orders[bar.order];
  const { start, finish, earliest, latest } = bar.when;
  return [
    order.waiting,
    order.due && `Due ${order.due}: ${order.verdict}`,
    `Nine times in ten, the order is done by ${order.promise}`,
    order.reason,
    order.finishNote,
    bar.step !== null && `Step ${bar.step} on ${rows[bar.row].machine}`,
    `${start} to ${finish} (${bar.hours})`,
    ...(bar.attendance ?? []),
    bar.tool && `It holds the tool ${bar.tool}`,
    factories[order.factory].zone && `Times are in ${factories[order.factory].zone}`,
    bar.changeover && `After a changeover of ${bar.changeover} h`,
    bar.took && `It took ${bar.took}`,
    earliest !== latest && `Could finish from ${earliest} to ${latest}${learnt ? ", and seldom outside that" : ""}`,
    `Its ${money}: ${order.money}`,
    order.safe,
    ...order.labels.slice(0, 8).map(([name, value]) => `${name}: ${value.slice(0, 200)}`),
  ].filter(Boolean);
}
