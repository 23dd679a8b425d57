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

  const cards = new Map([...document.querySelectorAll("[data-program]")].map((card) => [card.dataset.program, card.id]));

  function asProgram(name) {
    return cards.has(name) ? `<a href="#${cards.get(name)}">${asText(name)}</a>` : asText(name);
  }

  // How each format of `table_column()` is shown.
  const formats = {
    text: asText,
    label: asText,
    group: asText,
    list: asList,
    program: asProgram,
    number: (x) => x.toFixed(2),
    count: (x) => x.toLocaleString("en-US"),
    share: (x) => `${(100 * x).toFixed(2)}%`,
    probability: (x) => (x < 0.001 ? x.toExponential(0) : x.toPrecision(2)),
  };

  const isText = (column) => ["text", "label", "group", "list"].includes(column.format);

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

  // Each word of the filter must start a word of the row. One or two letters, or a
  // program's number, must match whole: T is not TNF, and P1 is not P12.
  function wordPattern(word) {
    const whole = word.length <= 2 || /^(cosin|p)\d+$/i.test(word);
    const literal = word.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
    const start = /^[\p{L}\p{N}]/u.test(word) ? "(^|[^\\p{L}\\p{N}])" : "";
    return new RegExp(start + literal + (whole ? "($|[^\\p{L}\\p{N}])" : ""), "iu");
  }

  const readJson = (holder) => JSON.parse(holder.querySelector("script").textContent);

  const finder = document.getElementById("gene-finder");
  const genes = finder && readJson(finder);
  const sameName = (name, asked) => name !== null && name.toLowerCase() === asked.toLowerCase();

  // What became of the gene with this symbol or id, as a sentence and its programs.
  function geneStatus(asked) {
    const is = (name) => sameName(name, asked);
    const core = genes.core.filter((row) => is(row.symbol) || is(row.gene));
    const count = new Set(core.map((row) => row.factor)).size;
    const [fitted, other] = [genes.fitted.find(is), genes.others.find(is)];
    let text = `No gene named ${asked} was fitted, or is known to this report.`;
    if (count > 0) text = `${fitted} is a core gene of ${count} program${count > 1 ? "s" : ""}:`;
    else if (fitted) text = `${fitted} was fitted, and is a core gene of no program.`;
    else if (other) text = `${other} is in the data but was not fitted, so it can be in no program.`;
    return { text, core, known: Boolean(fitted || other) };
  }

  // The lines on a gene's differences between conditions, from the table of those.
  function geneChanges(asked) {
    if (!tables.has("genes")) return [];
    const { columns, rows } = tables.get("genes");
    const own = rows.filter((row) => columns.some(({ title }, j) => ["Gene", "ID"].includes(title) && sameName(row[j], asked)));
    return own.map((row) => {
      const value = (title) => row[columns.findIndex((column) => column.title === title)];
      const change = value("Log fold change");
      const size = change === null ? "" : `log fold change ${formats.number(change)}, `;
      return `${value("Cells")}: ${size}FDR ${formats.probability(value("FDR"))} (${value("Term")})`;
    });
  }

  function showGene(asked, answer) {
    answer.replaceChildren();
    if (asked === "") return;
    const { text, core, known } = geneStatus(asked);
    add(answer, "p", { textContent: text });
    const programs = add(answer, "ul", { className: "in-programs" });
    for (const { factor, estimate, rank, size } of core) {
      add(programs, "li", { innerHTML: `${asProgram(factor)}: loading ${formats.number(estimate)}, gene ${rank} of ${size}` });
    }
    const changes = geneChanges(asked);
    if (changes.length > 0) add(answer, "p", { textContent: "Between conditions:" });
    const tests = add(answer, "ul");
    changes.forEach((line) => add(tests, "li", { textContent: line }));
    if (genes.gaps && (known || changes.length > 0)) add(answer, "p", { className: "note", textContent: genes.gaps });
  }

  // One gene to a line, as spreadsheets and enrichment tools take them.
  function addCopyButton(list) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: "Copy" });
    list.previousElementSibling.append(button);
    const say = (text) => {
      button.textContent = text;
      setTimeout(() => (button.textContent = "Copy"), 2500);
    };
    button.onclick = () =>
      navigator.clipboard.writeText([...list.children].map((gene) => gene.textContent).join("\n")).then(
        () => say("Copied"),
        () => say("Not allowed: select the list")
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
      if (format === "hidden") return;
      add(line, "td", { className: format, innerHTML: row[j] === null ? "" : formats[format](row[j]) });
    });
  }

  // Ties keep their order.
  function sorted(rows, j, column, sign) {
    const keyed = rows.map((row) => [sortKey(row[j], column), row]);
    return keyed.sort(([a], [b]) => sign * ((a > b) - (a < b))).map(([, row]) => row);
  }

  // Adds the buttons that call `turn(page)`, and returns a function that says which
  // rows are shown. A button is never removed or disabled, so it keeps the focus.
  function addPager(holder, turn) {
    const status = add(holder, "span", { role: "status" });
    const group = add(holder, "span", { className: "turns" });
    const buttons = ["First", "Previous", "Next", "Last"].map((label) =>
      add(group, "button", { type: "button", textContent: label, className: `paginate_button ${label.toLowerCase()}` })
    );
    return (current, size, total, all, empty) => {
      const last = Math.ceil(total / size) - 1;
      const range = [current * size + 1, Math.min((current + 1) * size, total), total].map(formats.count);
      const filtered = total < all ? `, filtered from ${formats.count(all)}` : "";
      status.textContent = total ? `Rows ${range[0]} to ${range[1]} of ${range[2]}${filtered}` : empty;
      group.hidden = last < 1;
      [0, current - 1, current + 1, last].forEach((page, i) => {
        const idle = page === current || page < 0 || page > last;
        buttons[i].setAttribute("aria-disabled", idle);
        buttons[i].onclick = () => idle || turn(page);
      });
    };
  }

  // Adds a menu for the column if it has few values, or is the FDR. Returns the
  // test that a value must pass, or nothing.
  function addMenu(controls, { title, format, values }) {
    let options = [];
    if (title === "FDR") {
      options = [0.1, 0.05, 0.01].map((rate) => [`below ${rate}`, (x) => x !== null && x < rate]);
    } else if (["program", "group", "label"].includes(format)) {
      const levels = [...new Set(values)].filter((x) => x !== null);
      levels.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
      if (levels.length > 1 && levels.length < values.length) options = levels.map((level) => [level, (x) => x === level]);
    }
    if (options.length === 0) return undefined;
    options.unshift(["any", () => true]);
    const menu = add(add(controls, "label", { textContent: `${title} ` }), "select", { name: title, autocomplete: "off" });
    options.forEach(([label]) => add(menu, "option", { textContent: label }));
    return (value) => options[menu.selectedIndex][1](value);
  }

  const tables = new Map();

  function addTable(holder) {
    const { name, page, printed, columns } = readJson(holder);
    let rows = columns[0].values.map((_, i) => columns.map((column) => column.values[i]));
    tables.set(name, { columns, rows });
    const parts = document.createDocumentFragment();
    const controls = add(parts, "div", { className: "controls" });
    const filter = add(controls, "input", { type: "search", placeholder: "Filter rows", ariaLabel: "Filter rows", autocomplete: "off" });
    const menus = columns.map((column) => addMenu(controls, column));
    const save = add(controls, "button", { type: "button", textContent: "Save as CSV" });
    const table = add(add(parts, "div", { className: "scroll" }), "table", { className: "dataTable" });
    const headings = add(add(table, "thead"), "tr");
    const body = add(table, "tbody");
    const showPages = addPager(add(parts, "div", { className: "pages" }), show);
    holder.prepend(parts);

    function matching() {
      const patterns = filter.value.split(/\s+/).filter(Boolean).map(wordPattern);
      return rows.filter(
        (row) =>
          menus.every((passes, j) => !passes || passes(row[j])) &&
          patterns.every((pattern) => row.some((x) => typeof x === "string" && pattern.test(x)))
      );
    }
    function whyEmpty() {
      const gene = genes && geneStatus(filter.value.trim());
      return gene && gene.known && gene.core.length === 0 ? `No rows. ${gene.text}` : "No rows";
    }
    let onScreen = 0;
    function draw(current, size) {
      const shown = matching();
      body.replaceChildren();
      shown.slice(current * size, (current + 1) * size).forEach((row) => addRow(body, row, columns));
      showPages(current, size, shown.length, rows.length, shown.length ? "" : whyEmpty());
    }
    function show(current) {
      onScreen = current;
      draw(current, page);
    }
    columns.forEach((column, j) => {
      if (column.format === "hidden") return;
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
    controls.oninput = () => show(0);
    save.onclick = () => saveCsv(name, [columns.map((column) => column.title), ...matching()]);
    window.addEventListener("beforeprint", () => draw(0, printed));
    window.addEventListener("afterprint", () => show(onScreen));
    show(0);
  }

  document.querySelectorAll(".data-table").forEach(addTable);
  document.querySelectorAll(".gene-list").forEach(addCopyButton);

  // Headings cannot stick to the page from inside a frame that scrolls.
  function fitGrids() {
    for (const frame of document.querySelectorAll(".grid-frame")) {
      frame.classList.toggle("fits", frame.firstElementChild.offsetWidth <= frame.offsetWidth);
    }
  }
  window.addEventListener("resize", fitGrids);
  fitGrids();

  if (finder) {
    const box = finder.querySelector("input");
    box.oninput = () => showGene(box.value.trim(), finder.querySelector(".answer"));
  }

  const chooser = document.getElementById("score-column");
  if (chooser) {
    chooser.onchange = () => {
      document.querySelectorAll("[data-column]").forEach((panel) => {
        panel.hidden = panel.dataset.column !== chooser.value;
      });
    };
    // After Back, a browser may restore the choice without a change event.
    window.addEventListener("pageshow", chooser.onchange);
  }
})();
