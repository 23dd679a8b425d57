// Uses a report's controls as a reader would, and leaves what it found on <body>.
window.addEventListener("load", () => {
  const holder = document.getElementById("table-core-genes");
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const column = (n) => all(`tbody td:nth-child(${n})`, holder).map((cell) => cell.textContent);
  const filter = (text) => {
    holder.querySelector("input").value = text;
    holder.querySelector("input").dispatchEvent(new Event("input", { bubbles: true }));
  };
  const found = {};

  found.tables = all("table.dataTable").length;
  found.firstPage = column(2);
  holder.querySelector(".paginate_button.next").click();
  found.secondPage = column(2);
  all("th", holder).find((cell) => cell.textContent === "Loading").click();
  found.sorted = column(4).map(Number);
  filter("cosin1 <SCRIPT>");
  found.filtered = column(2);

  // The file is caught on its way to the disk.
  window.Blob = class extends Blob {
    constructor(parts, options) {
      super(parts, options);
      found.csv = parts.join("");
    }
  };
  HTMLAnchorElement.prototype.click = function () {
    found.file = this.download;
  };
  filter("COSIN1");
  holder.querySelector("button").click();

  const visible = () => all("#COSIN1 [data-column]").filter((panel) => !panel.hidden);
  const chooser = document.getElementById("score-column");
  found.headings = [...chooser.options].map((option) => {
    chooser.value = option.value;
    chooser.dispatchEvent(new Event("change"));
    return visible().map((panel) => panel.querySelector("h4").textContent).join();
  });

  found.title = document.title;
  found.hacked = "hacked" in window;
  found.requests = performance.getEntriesByType("resource").length;
  found.images = all("img").map((image) => image.naturalWidth > 0);
  found.brokenLinks = all("a[href]").filter((link) => !document.getElementById(link.hash.slice(1))).length;
  found.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  document.body.dataset.found = encodeURIComponent(JSON.stringify(found));
});
