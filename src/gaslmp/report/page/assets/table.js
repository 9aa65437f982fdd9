// Tables behind tabs. Each can be sorted and filtered, and a long one is drawn a part at a time.
import { cell, data, rowsNow, shown, state, watch } from "./data.js";
import { counted, fill, html } from "./dom.js";

const ROWS_AT_ONCE = 100;
const collator = new Intl.Collator("en", { numeric: true });

class TableView {
  constructor(table, link) {
    Object.assign(this, {
      table,
      link,
      filter: "",
      most: ROWS_AT_ONCE,
      sortBy: table.columns[table.sort],
      sign: -1,
    });
    this.columns = Object.values(table.columns).filter((column) => column.title);
    this.headings = this.columns.map((column) => this.heading(column));
    [this.body, this.status] = [html("tbody"), html("span", { class: "note", role: "status" })];
    const onclick = () => this.update({ most: 4 * this.most });
    this.more = html("button", { class: "more", onclick }, "Show more");
    const oninput = (event) => this.update({ filter: event.target.value.trim().toLowerCase() });
    const filter = html("input", {
      type: "search",
      placeholder: "Filter",
      "aria-label": "Filter the rows",
      oninput,
    });
    const grid = html("table", {}, html("thead", {}, html("tr", {}, this.headings)), this.body);
    this.element = html(
      "div",
      { role: "tabpanel", "aria-label": table.title },
      html("div", { class: "table-bar" }, filter, this.status),
      html("div", { class: "scroll" }, grid, this.more),
    );
  }

  heading(column) {
    const firstSign = column.texts ? 1 : -1;
    const onclick = () =>
      this.update({ sortBy: column, sign: this.sortBy === column ? -this.sign : firstSign });
    const button = html(
      "button",
      { onclick },
      html("span", {}, column.title),
      html("small", {}, column.unit),
    );
    return html("th", { scope: "col", class: column.texts ? "text" : "number" }, button);
  }

  /** Those that pass the filter, in order. Nulls come last either way. */
  rows() {
    const { sortBy, sign, filter } = this;
    const texts = this.columns.filter((column) => column.texts);
    const passes = (row) =>
      texts.some((column) => cell(column, row).toLowerCase().includes(filter));
    const compare = (a, b) => {
      if (a == null || b == null) return (a == null) - (b == null);
      return sign * (sortBy.texts ? collator.compare(a, b) : a - b);
    };
    const rows = rowsNow(this.table).filter(passes);
    return sortBy ? rows.sort((a, b) => compare(cell(sortBy, a), cell(sortBy, b))) : rows;
  }

  line(row) {
    const node = this.table.columns.place?.cells[row];
    const cells = this.columns.map((column, n) => {
      const text = shown(column, row);
      return html(
        "td",
        { class: column.texts ? "text" : "number" },
        n || node == null ? text : this.link(node, text),
      );
    });
    return html("tr", {}, cells);
  }

  update(changes = {}) {
    Object.assign(this, changes);
    const rows = this.rows();
    fill(
      this.body,
      rows.slice(0, this.most).map((row) => this.line(row)),
    );
    this.more.hidden = rows.length <= this.most;
    this.headings.forEach((heading, n) => {
      heading.ariaSort =
        this.columns[n] !== this.sortBy ? null : this.sign > 0 ? "ascending" : "descending";
    });
    const word = data.day?.unit === "day" ? "on" : "in the step from";
    const when = data.day && this.table.starts ? ` ${word} ${data.day.times[state.step]}` : "";
    this.status.textContent = `${counted(rows.length, "row")}${when}. ${this.table.note}`;
  }
}

/** `link` makes the first cell of a row that has a place on the map. */
export function startTables(container, tables, link) {
  const [views, holder] = [tables.map((table) => new TableView(table, link)), html("div")];
  let current = 0;
  const open = (n) => {
    current = (n + views.length) % views.length;
    tabs.forEach((tab, m) =>
      Object.assign(tab, { ariaSelected: m === current, tabIndex: m === current ? 0 : -1 }),
    );
    views[current].update();
    fill(holder, views[current].element);
  };
  const onkeydown = (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction) return;
    open(current + direction);
    tabs[current].focus();
  };
  const tabs = tables.map(({ title }, n) =>
    html("button", { role: "tab", onclick: () => open(n) }, title),
  );
  fill(container, html("div", { class: "tabs", role: "tablist", onkeydown }, tabs), holder);
  open(0);
  watch(["step"], () => views[current].update());
}
