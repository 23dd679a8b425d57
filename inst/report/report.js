// The controls of a report. Names come as JSON, and reach the page only as text.
(function () {
  "use strict";

  function escapeHtml(text) {
    const span = document.createElement("span");
    span.textContent = text;
    return span.innerHTML;
  }

  // Long names such as HALLMARK_INTERFERON_ALPHA_RESPONSE may break at "_".
  function asText(value) {
    return escapeHtml(value).replace(/_/g, "_<wbr>");
  }

  // A list breaks between genes, and not within HLA-DRB1.
  function asList(value) {
    return value.split(", ").map((gene) => `<span>${escapeHtml(gene)}</span>`).join(", ");
  }

  function asProgram(name) {
    const linked = /^COSIN\d+$/.test(name) && document.getElementById(name);
    return linked ? `<a href="#${name}">${name}</a>` : asText(name);
  }

  // How each format of `table_column()` is shown.
  const formats = {
    text: asText,
    label: asText,
    list: asList,
    program: asProgram,
    number: (x) => x.toFixed(2),
    count: (x) => x.toLocaleString("en-US"),
    share: (x) => `${(100 * x).toFixed(2)}%`,
    probability: (x) => (x < 0.001 ? x.toExponential(0) : x.toPrecision(2)),
  };

  const isText = (column) => ["text", "label", "list"].includes(column.format);

  // What a value is sorted by. P2 goes before P10, and gaps go last.
  function sortKey(value, column) {
    if (isText(column)) return value === null ? "\uffff" : value.toLowerCase();
    if (value === null) return Infinity;
    if (column.format !== "program") return value;
    return value.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(9, "0"));
  }

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  // Every word of the filter must occur in a row's text. A program's name must
  // match whole, so that COSIN1 does not find COSIN12.
  function matches(row, filter) {
    const texts = row.filter((x) => typeof x === "string").map((x) => x.toLowerCase());
    return filter.toLowerCase().split(/\s+/).every((word) =>
      word === "" || texts.some((text) => (/^cosin\d+$/.test(word) ? text === word : text.includes(word)))
    );
  }

  // A spreadsheet would run text that starts like a formula.
  function csvField(value) {
    if (typeof value !== "string") return value === null ? "" : String(value);
    const guarded = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
    return `"${guarded.replace(/"/g, '""')}"`;
  }

  function saveCsv(name, rows) {
    const text = rows.map((row) => `${row.map(csvField).join(",")}\r\n`).join("");
    const link = document.createElement("a");
    // The byte order mark tells Excel that the file is UTF-8.
    link.href = URL.createObjectURL(new Blob([`\ufeff${text}`], { type: "text/csv" }));
    link.download = `${name}.csv`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  function addRow(body, row, columns) {
    const line = add(body, "tr");
    columns.forEach(({ format }, j) => {
      add(line, "td", { className: format, innerHTML: row[j] === null ? "" : formats[format](row[j]) });
    });
  }

  // Ties keep their order.
  function sorted(rows, j, column, sign) {
    const keyed = rows.map((row) => [sortKey(row[j], column), row]);
    return keyed.sort(([a], [b]) => sign * ((a > b) - (a < b))).map(([, row]) => row);
  }

  // Says which rows are shown, with buttons that call `turn(page)`.
  function showPages(holder, current, size, total, turn) {
    const last = Math.ceil(total / size) - 1;
    const range = [current * size + 1, Math.min((current + 1) * size, total), total].map(formats.count);
    holder.replaceChildren();
    add(holder, "span", { textContent: total ? `Rows ${range[0]} to ${range[1]} of ${range[2]}` : "No rows" });
    if (last < 1) return;
    const buttons = add(holder, "span");
    const targets = { First: 0, Previous: current - 1, Next: current + 1, Last: last };
    for (const [label, page] of Object.entries(targets)) {
      add(buttons, "button", {
        type: "button",
        textContent: label,
        className: `paginate_button ${label.toLowerCase()}`,
        disabled: page === current || page < 0 || page > last,
        onclick() {
          turn(page);
          holder.querySelector(`.${label.toLowerCase()}`).focus();
        },
      });
    }
  }

  function addTable(holder) {
    const { name, page, columns } = JSON.parse(holder.querySelector("script").textContent);
    let rows = columns[0].values.map((_, i) => columns.map((column) => column.values[i]));
    const parts = document.createDocumentFragment();
    const controls = add(parts, "div", { className: "controls" });
    const filter = add(controls, "input", { type: "search", placeholder: "Filter rows", ariaLabel: "Filter rows" });
    const save = add(controls, "button", { type: "button", textContent: "Save as CSV" });
    const table = add(add(parts, "div", { className: "scroll" }), "table", { className: "dataTable" });
    const headings = add(add(table, "thead"), "tr");
    const body = add(table, "tbody");
    const pages = add(parts, "div", { className: "pages" });
    holder.prepend(parts);

    const matching = () => rows.filter((row) => matches(row, filter.value));
    function show(current) {
      const shown = matching();
      body.replaceChildren();
      shown.slice(current * page, (current + 1) * page).forEach((row) => addRow(body, row, columns));
      showPages(pages, current, page, shown.length, show);
    }
    columns.forEach((column, j) => {
      const heading = add(headings, "th", { scope: "col", tabIndex: 0, className: column.format, textContent: column.title });
      heading.onkeydown = (event) => event.key !== "Enter" || heading.click();
      heading.onclick = () => {
        const rising = heading.getAttribute("aria-sort") !== "ascending";
        for (const other of headings.children) other.removeAttribute("aria-sort");
        heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
        rows = sorted(rows, j, column, rising ? 1 : -1);
        show(0);
      };
    });
    filter.oninput = () => show(0);
    save.onclick = () => saveCsv(name, [columns.map((column) => column.title), ...matching()]);
    show(0);
  }

  document.querySelectorAll(".data-table").forEach(addTable);

  const chooser = document.getElementById("score-column");
  if (chooser) {
    chooser.onchange = () => {
      document.querySelectorAll("[data-column]").forEach((panel) => {
        panel.hidden = panel.dataset.column !== chooser.value;
      });
    };
    chooser.onchange();
  }
})();
