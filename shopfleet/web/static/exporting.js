// Downloads the file with a row for each order. A plain link would not carry the token.
import { getText } from "./server.js";
import { toast } from "./widgets.js";

const BYTE_ORDER_MARK = "\ufeff"; // It tells Excel the encoding.
const LINK_LIFETIME_MS = 60_000;

export async function exportOrders() {
  const decimal = (1.5).toLocaleString(navigator.language).includes(",") ? "comma" : "point";
  try {
    const text = await getText("api/v1/export", { csv_decimal: decimal });
    const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, text], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: "order-status.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), LINK_LIFETIME_MS);
  } catch (error) {
    toast(`The orders could not be exported. ${error instanceof Error ? error.message : error}`, { refused: true });
  }
}
