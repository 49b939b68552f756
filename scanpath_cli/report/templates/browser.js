"use strict";
// Draws one layer's two paths. Coordinates are hundredths of a millimetre, in flat lists of x, y, radius.
(() => {
  const layers = JSON.parse(document.getElementById("layers").textContent);
  const select = document.getElementById("layer");
  const figures = document.querySelectorAll("#browser figure");

  function add(svg, name, attributes) {
    const node = document.createElementNS(svg.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    return svg.appendChild(node);
  }

  function draw(svg, flat, layer) {
    const spots = [];
    for (let i = 0; i < flat.length; i += 3) spots.push({ x: flat[i], y: -flat[i + 1], r: flat[i + 2] });
    const range = (axis) => spots.reduce(([low, high], s) => [Math.min(low, s[axis]), Math.max(high, s[axis])], [Infinity, -Infinity]);
    const [[left, right], [top, bottom]] = [range("x"), range("y")];
    const side = 1.16 * Math.max(right - left, bottom - top) + layer.longJump + 1;
    const [x0, y0] = [(left + right - side) / 2, (top + bottom - side) / 2];
    svg.setAttribute("viewBox", `${x0} ${y0} ${side} ${side}`);
    svg.replaceChildren();

    const lines = { step: "", jump: "" };
    const path = layer.closed ? [...spots, spots[0]] : spots;
    path.slice(1).forEach((to, i) => {
      const from = path[i];
      lines[Math.hypot(to.x - from.x, to.y - from.y) > layer.longJump ? "jump" : "step"] += `M${from.x} ${from.y}L${to.x} ${to.y}`;
    });
    const disc = ({ x, y, r }) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
    const [first, last, u] = [spots[0], spots[spots.length - 1], side / 70];
    const scale = 10 ** Math.floor(Math.log10(side / 3));
    add(svg, "path", { class: "spots", d: spots.map(disc).join("") });
    add(svg, "path", { class: "step", d: lines.step });
    add(svg, "path", { class: "jump", d: lines.jump });
    add(svg, "path", { class: "end", d: `M${last.x - 0.8 * u} ${last.y - 0.8 * u}h${1.6 * u}v${1.6 * u}h${-1.6 * u}z` });
    add(svg, "path", { class: "start", d: `M${first.x} ${first.y - 1.2 * u}l${1.1 * u} ${2 * u}h${-2.2 * u}z` });
    add(svg, "path", { class: "scale", d: `M${x0 + 2 * u} ${y0 + side - 2 * u}h${scale}` });
    add(svg, "text", { x: x0 + 3 * u + scale, y: y0 + side - 1.4 * u, "font-size": 1.9 * u }).textContent = `${scale / 100} mm`;
  }

  function show(index) {
    select.selectedIndex = index = Math.max(0, Math.min(layers.length - 1, index));
    const layer = layers[index];
    const [before, after] = layer.lengths;
    const change = before === after ? "unchanged" : `${Math.abs(100 - (100 * after) / before).toFixed(1)}% ${after < before ? "shorter" : "longer"}`;
    const captions = [`As given: ${before} mm`, layer.note ? "Left alone" : `Optimized: ${after} mm, ${change}`];
    document.getElementById("layer-title").textContent = layer.label + (layer.note ? `. Left alone: ${layer.note}` : "");
    figures.forEach((figure, side) => {
      figure.querySelector("figcaption").textContent = captions[side];
      draw(figure.querySelector("svg"), layer.paths[side], layer);
    });
    document.querySelector("tr.shown")?.classList.remove("shown");
    document.querySelector(`tr[data-layer="${index}"]`)?.classList.add("shown");
  }

  for (const layer of layers) select.add(new Option(layer.label));
  select.addEventListener("change", () => show(select.selectedIndex));
  document.getElementById("previous").addEventListener("click", () => show(select.selectedIndex - 1));
  document.getElementById("next").addEventListener("click", () => show(select.selectedIndex + 1));
  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    show(select.selectedIndex + step);
  });
  document.addEventListener("click", (event) => {
    const row = event.target.closest("tr[data-layer]");
    if (!row) return;
    show(Number(row.dataset.layer));
    document.getElementById("browser").scrollIntoView();
  });
  // Open on the layer that gained most, once the table that marks it exists.
  const gains = layers.map(({ lengths }) => lengths[0] - lengths[1]);
  document.addEventListener("DOMContentLoaded", () => show(gains.indexOf(gains.reduce((a, b) => Math.max(a, b)))));
})();
