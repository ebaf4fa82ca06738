// Dragging a bar: along its factory to pin it, or to another factory to move it.
import { move, pin } from "./actions.js";
import { toast } from "./widgets.js";

const LEAST_PIXELS = 6;
const SNAP_SECONDS = 900;

export class Dragging {
  // `onEnd` is called after each drag, since the chart must not be redrawn during one.
  constructor(gantt, onEnd) {
    this.gantt = gantt;
    this.onEnd = onEnd;
    this.held = null;
    gantt.canvas.addEventListener("pointerdown", (event) => this.take(event));
    addEventListener("pointermove", (event) => this.carry(event));
    addEventListener("pointerup", (event) => this.release(event));
    addEventListener("pointercancel", () => this.release(null));
    addEventListener("keydown", (event) => event.key === "Escape" && this.release(null));
  }

  take(event) {
    const bar = event.target.bar;
    this.hasDragged = false;
    if (!bar || bar.work || event.button) return;
    this.held = {
      bar,
      x: event.clientX,
      y: event.clientY,
      grip: event.clientX - bar.node.getBoundingClientRect().left,
    };
  }

  carry(event) {
    const held = this.held;
    if (!held || (!held.ghost && Math.hypot(event.clientX - held.x, event.clientY - held.y) < LEAST_PIXELS)) return;
    held.ghost ??= document.body.appendChild(element("div", "ghost"));
    this.hasDragged = true;
    document.body.classList.add("dragging");
    held.ghost.textContent = this.meaning(event)?.text ?? "Let go to leave it as it is";
    held.ghost.style.left = `${event.clientX - held.grip}px`;
    held.ghost.style.top = `${event.clientY - 34}px`;
  }

  release(event) {
    if (!this.held) return;
    const meaning = event && this.held.ghost && this.meaning(event);
    this.held.ghost?.remove();
    this.held = null;
    document.body.classList.remove("dragging");
    meaning?.act();
    setTimeout(this.onEnd); // after the click, if it was one
  }

  meaning(event) {
    const { gantt, held } = this;
    const { orders, factories, rows, now, zone } = gantt.data;
    const row = document.elementFromPoint(event.clientX, event.clientY)?.closest(".row")?.row;
    if (!row || row.person) return null;
    const order = orders[held.bar.order];
    const own = factories[order.factory];
    if (row.factory !== order.factory) {
      const target = factories[row.factory].name;
      return { text: `Move ${order.id} to ${target}`, act: () => move(order.id, own.name, target) };
    }
    if (held.bar !== gantt.barsOf[held.bar.order].find((bar) => !bar.running)) {
      const text = "Only an order's next step can be pinned.";
      return { text, act: () => toast(text, { refused: true }) };
    }
    const machine = row.kind && row.kind !== rows[held.bar.row].kind ? row.kind : undefined;
    const x = (event.clientX - held.grip - gantt.canvas.getBoundingClientRect().left) / gantt.scale;
    const running = gantt.barsIn[rows.includes(row) ? rows.indexOf(row) : held.bar.row].find((bar) => bar.running);
    const where = machine ? ` on ${machine}` : "";
    if (x <= Math.max(now, running?.x.finish ?? 0) + LEAST_PIXELS / gantt.scale) {
      return {
        text: `Pin ${order.id} as next${where}`,
        act: () => pin(order.id, { machine, when: `as next${where}` }),
      };
    }
    const at = new Date(Math.round(gantt.instantAt(x) / SNAP_SECONDS) * SNAP_SECONDS * 1000);
    const parts = {
      timeZone: own.zone ?? zone,
      weekday: "short",
      day: "numeric",
      month: "short",
      hour: "2-digit",
      minute: "2-digit",
    };
    const when = `to ${at.toLocaleString("en-GB", parts).replaceAll(",", "")}${where}`;
    return { text: `Pin ${order.id} ${when}`, act: () => pin(order.id, { at: at.toISOString(), machine, when }) };
  }
}
