// Shows the chosen scenario. The figures are made in Python: this only fits them to the screen and draws them.
"use strict";
(() => {
  const { charts, pool } = JSON.parse(document.getElementById("figures").textContent);
  const picker = document.getElementById("scenario");
  const holders = [...document.querySelectorAll("[data-chart]")];
  const finger = matchMedia("(pointer: coarse)").matches;
  const WIDE = 800;
  let round = 0;

  // A fresh copy, since Plotly writes into what it is given.
  const unpack = (figure) =>
    JSON.parse(JSON.stringify(figure), (_, value) => (value?.$ === undefined ? value : structuredClone(pool[value.$])));

  function size(holder, layout) {
    const width = Math.max(holder.parentElement.clientWidth, layout.meta?.least_width ?? 0);
    if (holder.dataset.chart !== "map") return { width, height: layout.height };
    // The map's key stands beside it on a wide screen, and below it on a narrow one.
    const [beside, below] = width > WIDE ? [220, 0] : [0, 270];
    const fitted = Math.min(Math.max((width - beside) * layout.meta.shape, 300), layout.height);
    return { width, height: Math.round(fitted) + below };
  }

  // A label that is wider than its chart gets smaller type.
  const ruler = document.createElement("canvas").getContext("2d");
  function fit(note, layout) {
    ruler.font = `${note.text.startsWith("<b>") ? "bold " : ""}12px ${layout.font.family}`;
    const needed = ruler.measureText(note.text.replace(/<\/?b>/g, "")).width;
    if (needed > layout.width - 14) note.font = { size: Math.max(8.5, (12 * (layout.width - 14)) / needed) };
  }

  function draw(holder, figure) {
    const { data, layout } = unpack(figure);
    const map = holder.dataset.chart === "map";
    Object.assign(layout, size(holder, layout));
    if (map && finger) layout.dragmode = false;
    if (map && layout.width > WIDE) Object.assign(layout.legend, { orientation: "v", x: 1, y: 0.5, yanchor: "middle" });
    if (map && layout.width < 500) {
      for (const { marker, line } of data) {
        if (marker) marker.size = Array.isArray(marker.size) ? marker.size.map((size) => 0.6 * size) : 0.6 * marker.size;
        else if (line) line.width *= 0.6;
      }
    }
    for (const note of layout.annotations ?? []) if (note.xref === "paper") fit(note, layout);
    const buttons = [map ? ["zoomIn2d", "zoomOut2d", "pan2d", "autoScale2d", "toImage"] : ["toImage"]];
    const config = { displaylogo: false, modeBarButtons: buttons, displayModeBar: map || (!finger && "hover") };
    return Plotly.react(holder, data, layout, config);
  }

  async function show() {
    const mine = ++round;
    const chosen = picker.selectedIndex;
    const figureOf = (holder) => charts[holder.dataset.chart][chosen];
    delete document.body.dataset.drawn;
    for (const part of document.querySelectorAll("[data-scenario]")) part.hidden = +part.dataset.scenario !== chosen;
    for (const holder of holders) {
      const figure = figureOf(holder);
      holder.hidden = !figure;
      if (figure) holder.style.height = `${size(holder, figure.layout).height}px`;
      else Plotly.purge(holder);
    }
    // What is on the screen comes first, and the browser gets a turn between charts.
    const away = (holder) => Math.abs(holder.getBoundingClientRect().top - innerHeight / 3);
    for (const holder of holders.filter(figureOf).sort((a, b) => away(a) - away(b))) {
      await draw(holder, figureOf(holder));
      await new Promise((resume) => {
        const channel = new MessageChannel();
        channel.port1.onmessage = resume;
        channel.port2.postMessage(0);
      });
      if (mine !== round) return;
    }
    for (const box of document.querySelectorAll(".scroll, .frame")) {
      box.classList.toggle("sideways", box.scrollWidth > box.clientWidth + 2);
    }
    document.body.dataset.drawn = picker.value;
  }

  // The map by keyboard: arrows move it, + and - zoom, 0 shows all, and N and P go from one place to the next.
  const map = document.getElementById("chart-map");
  let visited = -1;
  map.addEventListener("keydown", (event) => {
    if (!map.layout || event.ctrlKey || event.metaKey || event.altKey) return;
    const [x, y] = [map.layout.xaxis.range, map.layout.yaxis.range];
    const view = (zoom, right, up) => {
      const around = ([low, high], by) => [-1, 1].map((end) => (low + high) / 2 + (high - low) * (by + (end * zoom) / 2));
      Plotly.relayout(map, { "xaxis.range": around(x, right), "yaxis.range": around(y, up) });
    };
    const visit = (step) => {
      const places = map.data.flatMap((trace) => (trace.meta === "sites" ? trace.x.map((_, at) => [trace, at]) : [])).reverse();
      visited = ((visited < 0 && step < 0 ? 0 : visited) + step + places.length) % places.length;
      const [trace, at] = places[visited];
      const label = trace.hovertemplate.replace("%{text}", () => trace.text[at]).replace("%{customdata:,}", trace.customdata[at].toLocaleString("en"));
      const plain = new DOMParser().parseFromString(label.replaceAll("<br>", ". "), "text/html").body.textContent;
      document.getElementById("map-place").textContent = plain;
      Plotly.Fx.hover(map, [{ curveNumber: map.data.indexOf(trace), pointNumber: at }]);
    };
    const action = {
      ArrowLeft: () => view(1, -0.15, 0),
      ArrowRight: () => view(1, 0.15, 0),
      ArrowUp: () => view(1, 0, 0.15),
      ArrowDown: () => view(1, 0, -0.15),
      "+": () => view(0.7, 0, 0),
      "-": () => view(1 / 0.7, 0, 0),
      0: () => Plotly.relayout(map, { "xaxis.autorange": true, "yaxis.autorange": true }),
      n: () => visit(1),
      p: () => visit(-1),
    }[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    if (action) event.preventDefault();
    action?.();
  });

  let width = innerWidth;
  addEventListener("resize", () => {
    if (innerWidth !== width) show();
    width = innerWidth;
  });
  picker.addEventListener("change", show);
  show();
})();
