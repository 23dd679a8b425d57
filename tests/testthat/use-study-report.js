// Asks a study's report a biologist's questions, and leaves the answers on <body>.
window.addEventListener("load", () => {
  const one = (selector) => document.querySelector(selector);
  const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
  const enter = (selector, value) => {
    one(selector).value = value;
    one(selector).dispatchEvent(new Event("input", { bubbles: true }));
  };
  const found = {};

  // The file and the copied text are caught on their way out.
  window.Blob = class extends Blob {
    constructor(parts, options) {
      super(parts, options);
      found.csv = parts.join("");
    }
  };
  HTMLAnchorElement.prototype.click = () => {};
  navigator.clipboard.writeText = async (text) => (found.copied = text);

  enter("#table-comparison input", "T");
  found.typedGroups = texts("#table-comparison td.group");
  enter("#table-comparison input", "");
  enter("#table-comparison [name=Cells]", "T");
  enter("#table-comparison [name=FDR]", "below 0.05");
  one("#table-comparison .controls button").click();
  found.filteredRows = one("#table-comparison .pages span").textContent;

  one("#P1 .copy button").click();

  found.answers = {};
  for (const gene of ["shared", "Flat", "Unfitted", "Misspelt"]) {
    enter("#gene-finder input", gene);
    found.answers[gene] = one("#gene-finder .answer p").textContent;
    if (gene === "shared") found.programs = texts("#gene-finder .in-programs a");
  }
  enter("#gene-finder input", "Flat");
  found.gaps = texts("#gene-finder .note");
  enter("#table-programs input", "Shared");
  found.filteredPrograms = texts("#table-programs td.program a");
  enter("#table-programs input", "Unfitted");
  found.noRows = one("#table-programs .pages span").textContent;
  enter("#table-core-genes input", "P1");
  found.numbered = texts("#table-core-genes td.program a");
  enter("#table-core-genes input", "");

  const last = one("#table-core-genes .last");
  last.focus();
  last.click();
  found.keptFocus = document.activeElement === last;
  found.rows = ["beforeprint", "afterprint"].map((event) => {
    window.dispatchEvent(new Event(event));
    return texts("#table-core-genes tbody tr").length;
  });

  // As a browser restores a choice after Back.
  one("#score-column").value = "2";
  window.dispatchEvent(new Event("pageshow"));
  found.panel = texts("#P1 [data-column]:not([hidden]) h4");

  // The page is scrolled until a grid's headings would lie under the menu.
  const box = (selector) => one(selector).getBoundingClientRect();
  window.scrollBy(0, box("#comparison .grid").top - 10);
  found.headingGap = box("#comparison .grid thead th").top - box("nav").bottom;

  found.brokenLinks = [...document.querySelectorAll("a[href]")].filter((link) => !one(link.hash)).length;
  document.body.dataset.found = encodeURIComponent(JSON.stringify(found));
});
