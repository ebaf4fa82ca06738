// The Gantt chart of the report and of the board. Its x is in open hours: see axis.py.
const MOST_PIXELS = 8e6;
const MOST_PIXELS_A_DAY = 1600;
const SIGNS = { at_risk: " !", late: " !!" };

// The bars that an operation has in the people's rows. Their `work` is the operation's own bar.
function stintBars(work) {
  return (work.stints ?? []).map((stint) => ({
    ...stint,
    stint,
    work,
    order: work.order,
    step: work.step,
    setUp: stint.x.start,
  }));
}

class Gantt {
  // A `windowed` chart holds only the bars near the view, so that it can be redrawn often however large it is.
  constructor({ windowed = false } = {}) {
    this.windowed = windowed;
    this.scroller = byId("scroller");
    this.canvas = byId("canvas");
    this.names = byId("names");
    this.tip = byId("tip");
    this.lit = [];
    this.matches = null;
    byId("zoom-in").onclick = () => this.zoom(this.canvas.clientWidth * 2);
    byId("zoom-out").onclick = () => this.zoom(this.canvas.clientWidth / 2);
    byId("zoom-fit").onclick = () => this.zoom(0);
    for (const type of ["pointerover", "pointerleave", "focusin", "focusout"]) {
      this.canvas.addEventListener(type, (event) => this.describe(event));
    }
    this.canvas.addEventListener("keydown", (event) => this.walk(event));
    this.scroller.addEventListener("scroll", () => this.drawView());
    addEventListener("resize", () => this.data && this.drawView(true));
  }

  get scale() {
    return this.canvas.clientWidth / this.data.width;
  }

  get viewWidth() {
    return this.scroller.clientWidth - this.names.offsetWidth;
  }

  // A chart that is shown again keeps its zoom, the time at its left edge, and the focus.
  show(data) {
    const before = this.data?.bars.length ? this.view() : null;
    this.data = data;
    this.barsOf = data.orders.map(() => []);
    this.barsIn = data.rows.map(() => []);
    for (const bar of data.bars) {
      this.barsOf[bar.order].push(bar);
      this.barsIn[bar.row].push(bar);
    }
    this.stints = data.bars.flatMap(stintBars);
    for (const bar of this.stints) this.barsIn[bar.row].push(bar);
    for (const bars of this.barsIn) bars.sort((one, other) => one.x.start - other.x.start);
    this.current = [...data.bars, ...this.stints].find((bar) => this.nameOf(bar) === before?.current) ?? data.bars[0];
    this.tip.hidden = true;
    this.drawRows();
    this.setWidth(before ? before.scale * data.width : this.firstWidth());
    if (before?.instant) this.scroller.scrollLeft = this.xAt(before.instant) * this.scale;
    if (!before && data.now) this.scroller.scrollLeft = data.now * this.scale - this.viewWidth / 8;
    if (before) this.scroller.scrollTop = before.top;
    this.drawView(true);
    if (before?.hadFocus) this.current?.node?.focus({ preventScroll: true });
  }

  view() {
    const { scrollLeft, scrollTop } = this.scroller;
    return {
      scale: this.canvas.clientWidth > this.viewWidth + 1 ? this.scale : 0,
      instant: scrollLeft && this.instantAt(scrollLeft / this.scale),
      top: scrollTop,
      current: this.nameOf(this.current),
      hadFocus: this.canvas.contains(document.activeElement),
    };
  }

  nameOf(bar) {
    return JSON.stringify([this.data.orders[bar.order].id, bar.step, bar.work?.stints.indexOf(bar.stint)]);
  }

  // A crowded chart opens on its first days, wide enough for the ids to be read.
  firstWidth() {
    const { bars, rows, width } = this.data;
    const widths = bars
      .slice(0, 200)
      .map((bar) => bar.x.finish - bar.x.start)
      .sort((one, other) => one - other);
    const typical = Math.max(widths[widths.length >> 1] ?? 1, 0.1);
    const isCrowded = this.windowed ? bars.length > 0 : bars.length > 150 * rows.length;
    // An order that is released months ahead must not squeeze this week's work out of sight.
    const isSparse = this.data.orders.some((order) => order.waiting) && (typical * this.viewWidth) / width < 8;
    return isCrowded || isSparse ? (56 * width) / typical : 0;
  }

  // In Unix seconds.
  instantAt(x) {
    const [opens, closes, from] = this.data.pieces.findLast(([, , from]) => from <= x) ?? this.data.pieces[0];
    return Math.min(opens + (x - from) * 3600, closes);
  }

  xAt(instant) {
    const [opens, closes, from] = this.data.pieces.findLast(([opens]) => opens <= instant) ?? this.data.pieces[0];
    return from + (Math.min(instant, closes) - opens) / 3600;
  }

  place(node, from, to) {
    const percent = (x) => `${(100 * x) / this.data.width}%`;
    node.style.left = percent(from);
    if (to !== undefined) node.style.width = `calc(${percent(to - from)} + 0.5px)`; // no hairline between neighbours
    return node;
  }

  drawRows() {
    const { rows, factories, pauses } = this.data;
    this.marks = element("div");
    this.ruler = element("div", "ruler");
    this.window = element("div", "window");
    this.window.hidden = true;
    this.rowNodes = [];
    this.names.replaceChildren(element("span", "corner"));
    this.canvas.replaceChildren(this.ruler, this.marks);
    const grouped = new Set(rows.filter((row) => row.machine || row.person).map((row) => row.factory));
    this.lanes = rows.map((row, at) => {
      const factoryName = factories[row.factory].name;
      const isGrouped = grouped.has(row.factory);
      if (isGrouped && rows[at - 1]?.factory !== row.factory) this.addRow(row, factoryName, "group");
      if (row.person && !rows[at - 1].person) this.addRow(row, `People at ${factoryName}`, "people");
      const [name, kind] = row.person ? [row.person, "machine person"] : [row.machine || "Line", "machine"];
      const node = isGrouped ? this.addRow(row, name, kind) : this.addRow(row, factoryName, "");
      const lane = element("div");
      node.append(lane, ...pauses[row.pauses].down.map(([from, to]) => this.place(element("div", "down"), from, to)));
      return lane;
    });
    this.canvas.append(this.window);
  }

  addRow(row, name, kind) {
    const label = element("div", kind, name);
    const node = element("div", `row ${kind}`);
    label.title = name;
    node.row = kind === "group" ? { factory: row.factory } : row;
    this.names.append(label);
    this.canvas.append(node);
    this.rowNodes.push({ factory: row.factory, nodes: [label, node] });
    return node;
  }

  // What is drawn reaches a screen beyond each edge, and is drawn again when the view nears its end.
  drawView(isNew = false) {
    const left = this.scroller.scrollLeft / this.scale;
    const screen = this.viewWidth / this.scale;
    const isCovered = this.drawn && this.drawn.from <= left - screen / 4 && left + 1.25 * screen <= this.drawn.to;
    if (isCovered && !isNew) return;
    this.drawn = { from: left - screen, to: left + 2 * screen };
    const { lines, names } = new Ruler(this, this.drawn);
    this.marks.replaceChildren(...lines);
    this.ruler.replaceChildren(...names);
    if (this.windowed) this.drawBars(this.drawn);
    else if (!this.lanes[0]?.firstChild) this.drawBars({ from: -Infinity, to: Infinity });
  }

  drawBars({ from, to }) {
    const focused = document.activeElement;
    this.data.rows.forEach((row, at) => {
      const all = this.barsIn[at];
      const isNear = (bar) => (bar.x.finish >= from && bar.setUp <= to) || bar === this.current;
      const closed = this.data.pauses[row.pauses].closed.filter(([since, until]) => until >= from && since <= to);
      const nodes = all.flatMap((bar, turn) => (isNear(bar) ? this.nodesOf(bar, turn) : []));
      this.lanes[at].replaceChildren(this.whiskers(row.person ? [] : all.filter(isNear)), this.closedHours(closed));
      for (const node of nodes) this.lanes[at].append(node);
    });
    if (focused?.bar) focused.focus({ preventScroll: true });
  }

  nodesOf(bar, turn) {
    if (!bar.node) {
      const order = this.data.orders[bar.order];
      const mark = (bar.running || order.pinned) && element("b", "", bar.running ? "▶ " : "◆ ");
      const name = element("span", "", element("bdi", "", order.id + (SIGNS[order.status] ?? "")));
      bar.node = this.place(
        element("div", `bar ${order.status ?? ""} ${turn % 2 ? "odd" : ""}`, mark || null, name),
        bar.x.start,
        bar.x.finish,
      );
      bar.node.bar = bar;
      bar.node.tabIndex = bar === this.current ? 0 : -1;
      bar.node.role = "button";
      const { machine, person } = this.data.rows[bar.row];
      bar.node.ariaLabel = [order.id, person ?? machine, bar.when.start, statusName(order.status)]
        .concat(order.waiting && "not released")
        .filter(Boolean)
        .join(", ");
      bar.node.classList.toggle("upcoming", Boolean(order.waiting));
      if (bar.standstills?.length) this.keepIdClear(bar);
      bar.node.classList.toggle("dim", this.matches?.[bar.order] === false);
    }
    const stops = (bar.standstills ?? []).map(([from, to]) => this.place(element("div", "standstill"), from, to));
    const changeover = bar.changeover ? [this.place(element("div", "changeover"), bar.setUp, bar.x.start)] : [];
    return [...changeover, bar.node, ...stops];
  }

  // A standstill must not cover a part of the id, so the id goes into the longest stretch of work.
  keepIdClear({ node, x, standstills }) {
    const edges = [x.start, ...standstills.flat().map((edge) => Math.max(edge, x.start)), x.finish];
    const stretches = edges.flatMap((edge, at) => (at % 2 ? [] : [[edge, edges[at + 1]]]));
    const [from, to] = stretches.reduce((one, other) => (other[1] - other[0] > one[1] - one[0] ? other : one));
    node.style.paddingInline = [from - x.start, x.finish - to]
      .map((it) => `${(100 * it) / this.data.width}%`)
      .join(" ");
  }

  drawing(kind, height, outline) {
    const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    const path = document.createElementNS(svg.namespaceURI, "path");
    svg.setAttribute("class", kind);
    svg.setAttribute("viewBox", `0 0 ${this.data.width} ${height}`);
    svg.setAttribute("preserveAspectRatio", "none");
    path.setAttribute("d", outline.join(""));
    svg.append(path);
    return svg;
  }

  // Each finish window is a line a little below the one before, so together they form a widening cone.
  whiskers(bars) {
    return this.drawing(
      "whiskers",
      bars.length || 1,
      bars.map((bar, at) => `M${bar.x.earliest} ${at + 0.5}H${bar.x.latest}`),
    );
  }

  closedHours(stretches) {
    return this.drawing(
      "pauses",
      1,
      stretches.map(([from, to]) => `M${from} 0H${to}V1H${from}Z`),
    );
  }

  setWidth(width) {
    this.canvas.style.width = `${Math.min(width, this.data.days.length * MOST_PIXELS_A_DAY, MOST_PIXELS)}px`;
  }

  zoom(width) {
    const { scrollLeft } = this.scroller;
    const middle = scrollLeft && (scrollLeft + this.viewWidth / 2) / this.canvas.clientWidth;
    this.setWidth(width);
    this.scroller.scrollLeft = middle && middle * this.canvas.clientWidth - this.viewWidth / 2;
    this.drawView(true);
  }

  // The arrow keys go from bar to bar, so that the whole chart is one stop for the tab key.
  walk(event) {
    const bar = event.target.bar;
    const along = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const across = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!bar || !(along || across)) return;
    event.preventDefault();
    const own = this.barsIn[bar.row];
    const rows = this.barsIn.filter((bars) => bars.length);
    const distance = (other) => Math.abs(other.x.start - bar.x.start);
    const nearest = (bars) => bars?.reduce((one, other) => (distance(other) < distance(one) ? other : one));
    const next = along ? own[own.indexOf(bar) + along] : nearest(rows[rows.indexOf(own) + across]);
    if (!next) return;
    this.reveal(next);
    next.node.focus();
  }

  reveal(bar) {
    if (this.current?.node) this.current.node.tabIndex = -1;
    this.current = bar;
    const left = bar.x.start * this.scale - this.scroller.scrollLeft;
    if (left < 0 || left > this.viewWidth - 60) this.scroller.scrollLeft += left - 80;
    this.drawView(!bar.node?.isConnected);
    bar.node.tabIndex = 0;
  }

  describe(event) {
    const bar = event.target.bar;
    for (const other of this.lit) other.node?.classList.remove("lit");
    this.tip.hidden = this.window.hidden = !bar || event.type === "pointerleave" || event.type === "focusout";
    if (this.tip.hidden) return;
    const row = bar.node.closest(".row");
    this.lit = [...this.barsOf[bar.order], ...this.stints.filter((other) => other.order === bar.order)];
    for (const other of this.lit) other.node?.classList.add("lit");
    this.window.hidden = Boolean(bar.work);
    this.place(this.window, bar.x.earliest, bar.x.latest);
    this.window.style.top = `${row.offsetTop}px`;
    this.window.style.height = `${row.offsetHeight}px`;

    const tip = this.tip;
    tip.replaceChildren(
      element("b", "", this.data.orders[bar.order].id),
      ...factsOf(bar, this.data).map((line) => element("div", "", line)),
    );
    const box = row.getBoundingClientRect();
    const x = event.clientX ?? bar.node.getBoundingClientRect().left;
    tip.style.left = "0";
    tip.style.left = `${Math.max(Math.min(x + 12, innerWidth - tip.offsetWidth - 20), 0)}px`;
    tip.style.top = `${box.bottom + tip.offsetHeight < innerHeight ? box.bottom + 2 : Math.max(box.top - tip.offsetHeight - 2, 0)}px`;
  }

  // `matches` has a truth for each order, and `factory` is a number or null.
  filter(matches, factory, reveals = true) {
    this.matches = matches;
    for (const row of this.rowNodes) {
      for (const node of row.nodes) node.hidden = factory !== null && row.factory !== factory;
    }
    for (const bar of this.barsIn.flat()) bar.node?.classList.toggle("dim", !matches[bar.order]);
    const first = reveals && matches.includes(false) && this.barsOf[matches.indexOf(true)]?.[0];
    if (first) this.reveal(first);
  }
}
