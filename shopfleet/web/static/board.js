// The planning board.
import { atOnce, board, choosePolicy, loadExample } from "./actions.js";
import { reportBreakdown } from "./breakdowns.js";
import { Dragging } from "./dragging.js";
import { exportOrders } from "./exporting.js";
import { acceptFiles } from "./importing.js";
import { newOrder } from "./order_form.js";
import { openOrder } from "./order_view.js";
import { isSought, showHealth, showPanels, showUnplanned, sought } from "./panels.js";
import { signIn, watch } from "./server.js";

const gantt = new Gantt({ windowed: true });
let dragging = null;

function show(data) {
  board.data = data;
  byId("loading").hidden = true;
  byId("welcome").hidden = !data.isNew;
  byId("plans").hidden = data.isNew;
  byId("next-day").hidden = !data.isManual;
  byId("undo-import").hidden = !data.lastImport;
  byId("now").textContent = data.isManual ? `${data.now} (manual clock)` : data.now;
  byId("policy").textContent = `Policy: ${data.policy}`;
  document.querySelector(".tools").hidden = false;
  if (data.isNew) return;
  showPanels(data);
  showChart();
}

function showChart() {
  if (dragging?.held || gantt.data === board.data.chart) return;
  gantt.matches = null;
  gantt.show(board.data.chart);
  applySearch(false);
}

function applySearch(reveals) {
  if (!gantt.data) return;
  const matches = gantt.data.orders.map((order) => !sought() || isSought(order));
  gantt.filter(matches, null, reveals);
  showUnplanned(board.data);
}

// A finished or cancelled order is found by its whole id.
function openFound(event) {
  event.preventDefault();
  const text = byId("search").value.trim();
  const found = [...board.data.chart.orders, ...board.data.unplanned].filter(isSought);
  const isPartOfOne = found.length === 1 && found[0].id !== text;
  if (text && (found.length <= 1 || found.some(({ id }) => id === text))) openOrder(isPartOfOne ? found[0].id : text);
}

function openBar(event) {
  const isAsked = event.type === "click" ? !dragging?.hasDragged : event.key === "Enter" || event.key === " ";
  if (!event.target.bar || !isAsked) return;
  event.preventDefault();
  openOrder(gantt.data.orders[event.target.bar.order].id);
}

const me = await signIn();
if (me.role === "floor") {
  location.replace("floor");
} else {
  if (me.role === "planner") {
    document.body.classList.add("planner");
    dragging = new Dragging(gantt, showChart);
    acceptFiles();
  }
  byId("add").onclick = () => newOrder(false);
  byId("quote").onclick = () => newOrder(true);
  byId("export").onclick = exportOrders;
  byId("breakdown").onclick = reportBreakdown;
  byId("policy").onclick = choosePolicy;
  byId("replan").onclick = () => atOnce({ type: "replan" });
  byId("next-day").onclick = (event) => event.detail <= 1 && atOnce({ type: "open_day" });
  byId("example").onclick = loadExample;
  byId("search").oninput = () => applySearch(true);
  byId("find").onsubmit = openFound;
  for (const type of ["click", "keydown"]) gantt.canvas.addEventListener(type, openBar);
  board.refresh = watch(() => "page/board", 600, show, 120_000);
  watch(() => "page/health", 1500, showHealth);
}
