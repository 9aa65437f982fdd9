// Tables: in cards or behind tabs on a screen, and one after another on paper.
import { data, state, steps, watch, when } from "./data.js";
import { byId, counted, drawings, fill, folded, html, isOnPaper, range, written } from "./dom.js";
import { nodeLink } from "./map.js";

const ROWS_AT_ONCE = 100;
// A table that is longer prints only its first rows. One that is wider prints in parts.
const MOST_PRINTED = 1000;
const PAPER_LETTERS = 118;
const LONGEST_UNFOLDED = 36;
const collator = new Intl.Collator("en", { numeric: true });

const cell = (column, row) => (column.texts ? column.texts[column.cells[row]] : column.cells[row]);
const kindOf = (column) => (column.isText ? "text" : "number");

function shown(column, row) {
  const value = cell(column, row);
  return column.texts ? value : value == null ? column.blank : written(value, column);
}

class TableView {
  constructor(table) {
    Object.assign(this, { table, filter: [], most: ROWS_AT_ONCE });
    const oninput = (event) => this.update({ filter: event.target.value.split(" ").map(folded) });
    const search = { type: "search", placeholder: "Filter", autocomplete: "off", oninput };
    const filter = html("input", { ...search, "aria-label": "Filter the rows" });
    this.status = html("span", { class: "note", role: "status" });
    this.box = html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": table.title });
    const bar = html("div", { class: "table-bar" }, table.position === "tab" && filter, this.status);
    this.element = html("div", { class: table.position === "lead" ? "lead" : null }, bar, this.box);
  }

  heading(column) {
    const isSorted = column === this.sortBy;
    const onclick = () => {
      this.update({ sortBy: column, sign: isSorted ? -this.sign : column.texts ? 1 : -1 });
      this.box.querySelector("[aria-sort] button").focus();
    };
    const words = [html("span", {}, column.title), html("small", {}, column.unit)];
    const order = isSorted ? (this.sign > 0 ? "ascending" : "descending") : null;
    const attributes = { scope: "col", class: kindOf(column), "aria-sort": order };
    // A button would be left out of the headers that are repeated on each sheet of paper.
    return html("th", attributes, isOnPaper() ? words : html("button", { onclick }, words));
  }

  /** Those of the chosen step that have every word of the filter, in order. Nulls come last. */
  rows(filter) {
    const { sortBy, sign, table } = this;
    const texts = table.columns.filter((column) => column.texts);
    const has = (row, word) => texts.some((column) => folded(cell(column, row)).includes(word));
    const compare = (a, b) => {
      if (a == null || b == null) return (a == null) - (b == null);
      return sign * (sortBy.texts ? collator.compare(a, b) : a - b);
    };
    const [first, end] = table.starts?.slice(state.step) ?? [0, table.count];
    const rows = range(first, end).filter((row) => filter.every((word) => has(row, word)));
    return sortBy ? rows.sort((a, b) => compare(cell(sortBy, a), cell(sortBy, b))) : rows;
  }

  grid(columns, rows) {
    const entry = (row) => (column, n) => {
      const [text, place] = [shown(column, row), n ? null : this.table.places?.[row]];
      const kind = text.length > LONGEST_UNFOLDED ? "text long" : kindOf(column);
      const content = place == null ? text : nodeLink(place, text);
      return html("td", { class: kind, "data-title": column.title }, content);
    };
    const headings = columns.map((column) => this.heading(column));
    const lines = rows.map((row) => html("tr", {}, columns.map(entry(row))));
    return html("table", {}, html("thead", {}, html("tr", {}, headings)), html("tbody", {}, lines));
  }

  /** With its first column in each part. */
  inParts(rows) {
    const letters = (column) => {
      const words = [...column.title.split(" "), column.unit ?? "", ...rows.map((row) => shown(column, row))];
      return 2.5 + Math.min(LONGEST_UNFOLDED, Math.max(...words.map((word) => word.length)));
    };
    const [first, ...rest] = this.table.columns;
    const parts = [[first]];
    let used = letters(first);
    for (const column of rest) {
      if ((used += letters(column)) > PAPER_LETTERS && parts.at(-1).length > 1) {
        used = letters(first) + letters(column);
        parts.push([first]);
      }
      parts.at(-1).push(column);
    }
    return parts.map((columns) => this.grid(columns, rows));
  }

  update(changes = {}) {
    Object.assign(this, changes);
    const { table, box } = this;
    const rows = this.rows(isOnPaper() ? [] : this.filter);
    const said = [`${counted(rows.length, "row")}${table.starts ? when() : ""}.`, table.note];
    if (isOnPaper()) {
      const printed = rows.length > MOST_PRINTED ? rows.slice(0, ROWS_AT_ONCE) : rows;
      if (printed !== rows) said.push(`Only the first ${printed.length} are printed.`);
      if (table.starts) said.push(`The other ${counted(steps.names.length - 1, steps.noun)} are not printed.`);
      fill(box, this.inParts(printed));
    } else {
      const onclick = () => this.update({ most: 4 * this.most });
      const more = rows.length > this.most && html("button", { class: "more", onclick }, "Show more");
      fill(box, this.grid(table.columns, rows.slice(0, this.most)), more);
      if (box.scrollWidth > box.clientWidth + 1) said.push("Scroll sideways for more columns.");
    }
    this.status.textContent = said.join(" ");
  }
}

function startTabs(container, views) {
  const holder = html("div", { role: "tabpanel" });
  let current = 0;
  const open = (n = current) => {
    current = (n + views.length) % views.length;
    tabs.forEach((tab, m) =>
      Object.assign(tab, { ariaSelected: m === current, tabIndex: m === current ? 0 : -1 }),
    );
    const own = isOnPaper() ? views : [views[current]];
    const titled = own.map((view) => [isOnPaper() && html("h2", {}, view.table.title), view.element]);
    fill(holder, titled);
    for (const view of own) view.update();
  };
  const onkeydown = (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction) return;
    open(current + direction);
    tabs[current].focus();
  };
  const tabs = views.map(({ table }, n) =>
    html("button", { role: "tab", onclick: () => open(n) }, table.title),
  );
  fill(container, html("div", { class: "tabs", role: "tablist", onkeydown }, tabs), holder);
  open();
  drawings.push(open);
  watch(["step"], () => views[current].update());
}

export function startTables() {
  const views = data.tables.map((table) => new TableView(table));
  const tabbed = views.filter(({ table }) => table.position === "tab");
  for (const view of views.filter((view) => !tabbed.includes(view))) {
    const card = html("section", { class: "card" }, html("h2", {}, view.table.title), view.element);
    const isWide = view.table.columns.length > 4;
    byId(view.table.position === "lead" ? "lead" : isWide ? "wide-cards" : "cards").append(card);
    view.update();
    drawings.push(() => view.update());
    if (view.table.starts) watch(["step"], () => view.update());
  }
  if (tabbed.length) startTabs(byId("tables"), tabbed);
  else byId("tables").remove();
}
