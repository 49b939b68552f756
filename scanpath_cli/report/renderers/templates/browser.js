"use strict";
// Draws one layer's two paths. Coordinates are hundredths of a millimetre, in flat lists of x, y, radius.
(() => {
  const layers = JSON.parse(document.getElementById("layers").textContent);
  const select = document.getElementById("layer");
  const passSelect = document.getElementById("pass");
  const passLegend = document.getElementById("pass-legend");
  const PASS_COLOURS = ["#0072b2", "#009e73", "#cc79a7", "#1c2530", "#56b4e9", "#b8a800"];
  const passColour = (pass) => PASS_COLOURS[pass % PASS_COLOURS.length];
  const figures = document.querySelectorAll("#browser figure");

  function add(svg, name, attributes) {
    const node = document.createElementNS(svg.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    return svg.appendChild(node);
  }

  // In a bent move, both magnets run until the first of them is there.
  function move(from, to, bentSpeeds) {
    if (!bentSpeeds) return `M${from.x} ${from.y}L${to.x} ${to.y}`;
    const [dx, dy, [vx, vy]] = [to.x - from.x, to.y - from.y, bentSpeeds];
    const time = Math.min(Math.abs(dx) / vx, Math.abs(dy) / vy);
    return `M${from.x} ${from.y}L${from.x + Math.sign(dx) * vx * time} ${from.y + Math.sign(dy) * vy * time}L${to.x} ${to.y}`;
  }

  // `shownPass` counts from 0; -1 is all of them.
  function draw(svg, flat, starts, shownPass, layer) {
    const spots = [];
    for (let i = 0; i < flat.length; i += 3) spots.push({ x: flat[i], y: -flat[i + 1], r: flat[i + 2] });
    const range = (axis) => spots.reduce(([low, high], s) => [Math.min(low, s[axis]), Math.max(high, s[axis])], [Infinity, -Infinity]);
    const [[left, right], [top, bottom]] = [range("x"), range("y")];
    const side = 1.16 * Math.max(right - left, bottom - top) + layer.longJump + 1;
    const [x0, y0] = [(left + right - side) / 2, (top + bottom - side) / 2];
    svg.setAttribute("viewBox", `${x0} ${y0} ${side} ${side}`);
    svg.replaceChildren();

    const u = side / 70;
    let passes = starts.map((start, pass) => ({ pass, spots: spots.slice(start, starts[pass + 1]) }));
    if (shownPass >= 0) passes = [passes[Math.min(shownPass, passes.length - 1)]];
    const disc = ({ x, y, r }) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
    const shown = passes.flatMap((each) => each.spots);
    add(svg, "path", { class: "spots", d: shown.map(disc).join("") });
    passes.forEach(({ pass, spots: own }, place) => {
      // Passes cover the same spots, so they are drawn slightly apart.
      const shift = passes.length > 1 ? 0.2 * layer.longJump * (place / (passes.length - 1) - 0.5) : 0;
      const group = add(svg, "g", { class: "pass", transform: `translate(${shift} ${shift})` });
      const next = passes[place + 1]?.spots[0] ?? (layer.closed && passes.length === starts.length ? spots[0] : null);
      const path = next ? [...own, next] : own;
      const lines = { step: "", jump: "" };
      path.slice(1).forEach((to, i) => {
        const from = path[i];
        lines[Math.hypot(to.x - from.x, to.y - from.y) > layer.longJump ? "jump" : "step"] += move(from, to, layer.bentSpeeds);
      });
      add(group, "path", { class: "step", d: lines.step, style: `stroke: ${passColour(pass)}` });
      add(group, "path", { class: "jump", d: lines.jump });
    });
    const [first, last] = [shown[0], shown[shown.length - 1]];
    const scale = 10 ** Math.floor(Math.log10(side / 3));
    add(svg, "path", { class: "end", d: `M${last.x - 0.8 * u} ${last.y - 0.8 * u}h${1.6 * u}v${1.6 * u}h${-1.6 * u}z` });
    add(svg, "path", { class: "start", d: `M${first.x} ${first.y - 1.2 * u}l${1.1 * u} ${2 * u}h${-2.2 * u}z` });
    add(svg, "path", { class: "scale", d: `M${x0 + 2 * u} ${y0 + side - 2 * u}h${scale}` });
    add(svg, "text", { x: x0 + 3 * u + scale, y: y0 + side - 1.4 * u, "font-size": 1.9 * u }).textContent = `${scale / 100} mm`;
  }

  function drawBoth() {
    const layer = layers[select.selectedIndex];
    const shownPass = passSelect.selectedIndex - 1;
    figures.forEach((figure, side) => draw(figure.querySelector("svg"), layer.paths[side], layer.passStarts[side], shownPass, layer));
  }

  function offerPasses(count) {
    const numbers = Array.from({ length: count }, (_, pass) => pass + 1);
    passSelect.replaceChildren(new Option(`All ${count} passes`), ...numbers.map((number) => new Option(`Pass ${number}`)));
    passSelect.hidden = passLegend.hidden = count < 2;
    passLegend.replaceChildren(...numbers.slice(0, PASS_COLOURS.length).map((number) => {
      const key = document.createElement("span");
      key.className = "step";
      key.style.setProperty("--blue", passColour(number - 1));
      key.textContent = count >= number + PASS_COLOURS.length ? `pass ${number}, ${number + PASS_COLOURS.length}, ...` : `pass ${number}`;
      return key;
    }));
  }

  function show(index) {
    select.selectedIndex = index = Math.max(0, Math.min(layers.length - 1, index));
    const layer = layers[index];
    const [before, after] = layer.lengths;
    const change = before === after ? "as long" : `${Math.abs(100 - (100 * after) / before).toFixed(1)}% ${after < before ? "shorter" : "longer"}`;
    const isSame = String(layer.paths[0]) === String(layer.paths[1]);
    const captions = [`As given: ${before} mm`, layer.note ? "Left alone" : `Optimized: ${after} mm, ${isSame ? "unchanged" : change}`];
    document.getElementById("layer-title").textContent = layer.label + (layer.note ? `. Left alone: ${layer.note}` : "");
    figures.forEach((figure, side) => (figure.querySelector("figcaption").textContent = captions[side]));
    offerPasses(layer.passStarts[0].length);
    drawBoth();
    document.querySelector("tr.shown")?.classList.remove("shown");
    document.querySelector(`tr[data-layer="${index}"]`)?.classList.add("shown");
  }

  for (const layer of layers) select.add(new Option(layer.label));
  select.addEventListener("change", () => show(select.selectedIndex));
  passSelect.addEventListener("change", drawBoth);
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
  // Once the table that marks the layer exists.
  document.addEventListener("DOMContentLoaded", () => show(Number(document.getElementById("browser").dataset.opensOn)));
})();
