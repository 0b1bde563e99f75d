// Zoom, pan and select on the SVG map. Details come from the page's tables, and text is only ever set as text.
(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const svg = byId("map"), details = byId("details");
  const { unitsPerMetre, side, names } = JSON.parse(byId("map-settings").textContent);
  const whole = { width: svg.viewBox.baseVal.width, height: svg.viewBox.baseVal.height };
  const CLOSEST_PX = 0.15 * unitsPerMetre, PRINT_SIZE = [700, 560];
  // The centre in map units, the size of a screen pixel in map units, and the size on screen.
  const view = { x: whole.width / 2, y: whole.height / 2, px: Infinity, width: 1, height: 1 };
  let selected = null, frame = 0, printing = false;

  const sites = [...byId("sites").children].map((node) => {
    const { e, f } = node.transform.baseVal[0].matrix;
    return { node, row: node.dataset.row, label: node.textContent.slice(0, 24), parts: [[[e, f]]] };
  });
  const [segments, journeys] = ["segments", "journey-lines"].map((id) => [...byId(id).children].map((node) => {
    const parts = partsOf(node.getAttribute("d"));
    return { node, row: node.dataset.row, verdict: node.classList[1], parts, shown: parts };
  }));
  const features = new Map([...sites, ...segments, ...journeys].map((feature) => [feature.row, feature]));
  const visible = (list) => list.filter(({ node }) => !node.classList.contains("off"));

  // Apply the phase and the tick boxes.
  function filter() {
    const step = Number(document.querySelector("[name=phase]:checked")?.value ?? Infinity);
    for (const node of svg.querySelectorAll("[data-phase], [data-only], [data-layer]")) {
      const { phase = 1, only = step, layer } = node.dataset;
      node.classList.toggle("off", Number(phase) > step || Number(only) !== step || Boolean(layer && !byId(`show-${layer}`).checked));
    }
    redraw();
  }

  function partsOf(path) {
    return path.split("M").slice(1).map((part) => {
      const numbers = part.match(/-?\d+/g).map(Number), points = [];
      for (let i = 0, x = 0, y = 0; i < numbers.length; i += 2) points.push([x += numbers[i], y += numbers[i + 1]]);
      return points;
    });
  }

  function add(parent, tag, attributes, text) {
    const node = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    if (text) node.textContent = text;
    return node;
  }

  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const widestPx = () => Math.max(whole.width / view.width, whole.height / view.height);
  const toScreen = ([x, y]) => [(x - view.x) / view.px + view.width / 2, (y - view.y) / view.px + view.height / 2];
  const inView = ([x, y], margin) => x > margin && y > margin && x < view.width - margin && y < view.height - margin;
  const pathOf = (parts) => parts.map((points) => "M" + points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join(" ")).join("");

  function draw() {
    frame = 0;
    const { px, width, height } = view, left = view.x - width * px / 2, top = view.y - height * px / 2;
    const metresPerPx = px / unitsPerMetre, size = clamp(1.25 - metresPerPx / 60, 0.75, 1.2);
    svg.setAttribute("viewBox", `${left} ${top} ${width * px} ${height * px}`);
    svg.style.cssText = `--px: ${px}px; --symbol: ${px * size}; --line: ${2.4 * size}`;
    svg.classList.toggle("zoomed", px < widestPx());
    svg.classList.toggle("far", metresPerPx > 9);
    svg.classList.toggle("close", metresPerPx < 3);
    // These layers are drawn in screen pixels.
    for (const id of ["arrows", "names", "labels", "scale"]) {
      byId(id).replaceChildren();
      byId(id).setAttribute("transform", `translate(${left} ${top}) scale(${px})`);
    }
    drawSegments(size);
    drawLabels(metresPerPx);
    drawScale(metresPerPx);
    byId("highlight").setAttribute("d", !selected ? "" : selected.shown ? pathOf(selected.shown) : ring(selected.parts[0][0], 7 * px));
  }

  const redraw = () => { frame ||= requestAnimationFrame(draw); };
  const ring = ([x, y], r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

  // Move a line to the side on which traffic drives, so that both directions show.
  function beside(points, distance) {
    const kept = [points[0]], apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) > 2 * view.px;
    for (const point of points) if (apart(point, kept.at(-1))) kept.push(point);
    const heading = (a, b) => {
      const length = Math.hypot(b[0] - a[0], b[1] - a[1]) || 1;
      return [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
    };
    return kept.map((point, i) => {
      const into = heading(kept[i - 1] ?? point, point), onward = heading(point, kept[i + 1] ?? point);
      const [dx, dy] = heading([0, 0], [into[0] + onward[0], into[1] + onward[1]]);
      return [point[0] - dy * distance, point[1] + dx * distance];
    });
  }

  function drawSegments(size) {
    const arrows = { pass: "", warn: "", fail: "" };
    for (const segment of visible(segments)) {
      segment.shown = segment.parts.map((points) => beside(points, side * 1.9 * size * view.px));
      segment.node.setAttribute("d", pathOf(segment.shown));
      if (segment.node.dataset.layer && segment !== selected) continue;
      for (const points of segment.shown) arrows[segment.verdict] += arrowsAlong(points.map(toScreen), size);
    }
    for (const [verdict, d] of Object.entries(arrows)) add(byId("arrows"), "path", { class: verdict, d });
  }

  // Half arrowheads, on the outer side, so that opposite directions do not cover each other.
  function arrowsAlong(points, size) {
    const steps = points.slice(1).map(([x, y], i) => Math.hypot(x - points[i][0], y - points[i][1]));
    const total = steps.reduce((sum, step) => sum + step, 0), spacing = total / Math.ceil(total / 130);
    if (total < 28) return "";
    let path = "", next = spacing * 0.6;
    steps.forEach((step, i) => {
      const [x0, y0] = points[i], dx = (points[i + 1][0] - x0) / step, dy = (points[i + 1][1] - y0) / step;
      for (; next < step; next += spacing) {
        const x = x0 + dx * next, y = y0 + dy * next;
        const at = (along, out) => [x + (dx * along - dy * out * side) * size, y + (dy * along + dx * out * side) * size];
        if (inView([x, y], 0)) path += pathOf([[at(7, 0), at(-4, 6.5), at(-4, 0)]]) + "z";
      }
      next -= step;
    });
    return path;
  }

  function drawLabels(metresPerPx) {
    const shown = visible(sites).map((site) => [site, toScreen(site.parts[0][0])]).filter(([, at]) => inView(at, 0));
    const taken = shown.map(([, [x, y]]) => [x, y, 6, 6]);
    const claim = (box) => {
      const hits = (other) => Math.abs(box[0] - other[0]) < box[2] + other[2] && Math.abs(box[1] - other[1]) < box[3] + other[3];
      return box[0] > box[2] && box[0] + box[2] < view.width && !taken.some(hits) && taken.push(box);
    };
    const halfWidth = (text) => [...text].reduce((sum, letter) => sum + (letter > "\u2e7f" ? 5.5 : 3.2), 1);
    const named = new Set();
    for (const { node, parts } of visible(journeys)) {
      const text = node.dataset.name.slice(0, 40), half = halfWidth(text) * 1.25;
      const points = parts.flat().map(toScreen).filter((at) => inView(at, 30));
      if (named.has(text) || !points.length) continue;
      const spots = [0.5, 0.35, 0.65, 0.2, 0.8].map((along) => points[Math.floor(along * points.length)]);
      const spot = spots.flatMap(([x, y]) => [1, -1].map((east) => [x + east * (half + 14), y, half, 8])).find(claim);
      if (!spot) continue;
      named.add(text);
      add(byId("labels"), "text", { class: "journey-name", x: spot[0], y: spot[1] + 4, "text-anchor": "middle" }, text);
    }
    for (const [site, [x, y]] of shown.length > 500 ? [] : shown) {
      const half = halfWidth(site.label) * 1.2;
      const spot = [[1, -1], [-1, -1], [1, 1], [-1, 1]].map(([east, south]) => [x + east * (half + 4), y + south * 13, half, 6]).find(claim);
      if (spot) add(byId("labels"), "text", { x: spot[0], y: spot[1] + 4, "text-anchor": "middle" }, site.label);
    }
    const leastRank = [2, 4, 9, 16, 30].filter((limit) => metresPerPx > limit).length, written = [];
    for (const [text, mapX, mapY, angle, rank] of names) {
      if (rank < leastRank || written.length > 70) break;
      const [x, y] = toScreen([mapX, mapY]);
      if (named.has(text) || !inView([x, y], 30) || written.some((other) => other[0] === text && Math.hypot(other[1] - x, other[2] - y) < 420)) continue;
      const half = halfWidth(text), turn = angle * Math.PI / 180;
      // A name much longer than its road would seem to belong to another.
      if (half * metresPerPx > 900) continue;
      if (!claim([x, y, half * Math.cos(turn) + 9, half * Math.abs(Math.sin(turn)) + 9])) continue;
      written.push([text, x, y]);
      add(byId("names"), "text", { transform: `translate(${x} ${y}) rotate(${angle})`, y: rank ? -11 : 4 }, text);
    }
  }

  function drawScale(metresPerPx) {
    const bar = (smallM, small, largeM, large, up) => {
      const [unitM, unit] = 120 * metresPerPx < largeM ? [smallM, small] : [largeM, large];
      const most = 120 * metresPerPx / unitM, power = 10 ** Math.floor(Math.log10(most));
      const length = power * [5, 2, 1].find((digit) => digit * power <= most), y = view.height - 26;
      add(byId("scale"), "path", { d: `M14 ${y - 6 * up}V${y}h${length * unitM / metresPerPx}v${-6 * up}` });
      add(byId("scale"), "text", { x: 19, y: y + 4 - 9 * up }, `${length} ${unit}`);
    };
    bar(1, "m", 1000, "km", 1);
    bar(0.3048, "ft", 1609.344, "mi", -1);
  }

  // Zoom about a point on screen.
  function zoom(factor, x = view.width / 2, y = view.height / 2) {
    const px = clamp(view.px / factor, CLOSEST_PX, widestPx());
    view.x += (x - view.width / 2) * (view.px - px);
    view.y += (y - view.height / 2) * (view.px - px);
    view.px = px;
    if (px === widestPx()) showAll();
    redraw();
  }

  function pan(dx, dy) {
    view.x -= dx * view.px;
    view.y -= dy * view.px;
    redraw();
  }

  function showAll() {
    Object.assign(view, { x: whole.width / 2, y: whole.height / 2, px: widestPx() });
    redraw();
  }

  function resize() {
    const wasWhole = view.px >= widestPx(), box = svg.getBoundingClientRect();
    [view.width, view.height] = printing ? PRINT_SIZE : [box.width || 1, box.height || 1];
    if (wasWhole) showAll();
    draw();
  }

  function select(feature) {
    selected = feature;
    details.hidden = !feature;
    details.replaceChildren();
    redraw();
    if (!feature) return;
    const group = byId(feature.row), headings = group.closest("table").tHead.rows[0].cells;
    const [id, name, ...figures] = group.rows[0].cells;
    add(details, "button", { title: "Close" }, "×").onclick = () => select(null);
    add(details, "h3", {}, [id.textContent, name.textContent].filter(Boolean).join(": "));
    const list = add(details, "dl", {});
    for (const cell of figures) {
      add(list, "dt", {}).append(...headings[cell.cellIndex].cloneNode(true).childNodes);
      add(list, "dd", {}).append(...cell.cloneNode(true).childNodes);
    }
    add(details, "p", {}, group.rows[1]?.textContent);
  }

  function goTo(feature) {
    if (feature.node.classList.contains("off")) {
      const { layer } = feature.node.dataset;
      for (const input of document.querySelectorAll(`[name=phase], #show-${layer}`)) input.checked = true;
      filter();
    }
    const xs = feature.parts.flat().map(([x]) => x), ys = feature.parts.flat().map(([, y]) => y);
    const [west, east, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const px = Math.max(1.6 * (east - west) / view.width, 1.3 * (bottom - top) / view.height, 400 * unitsPerMetre / Math.min(view.width, view.height));
    Object.assign(view, { x: (west + east) / 2, y: (top + bottom) / 2, px });
    select(feature);
    svg.scrollIntoView({ block: "nearest" });
  }

  // Lines are thin and fingers are not, so take the nearest feature, sites first.
  function featureAt(x, y) {
    const nearest = (list, distanceTo, reach) => list
      .map((feature) => [distanceTo(feature), feature]).filter(([distance]) => distance < reach).sort((a, b) => a[0] - b[0])[0]?.[1];
    const toLine = (points) => points.map(toScreen).reduce((least, [x1, y1], i, all) => {
      const [x0, y0] = all[i - 1] ?? [x1, y1], dx = x1 - x0, dy = y1 - y0;
      const along = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      return Math.min(least, Math.hypot(x0 + along * dx - x, y0 + along * dy - y));
    }, Infinity);
    const toLines = (line) => Math.min(...line.shown.map(toLine));
    const lines = visible(segments).filter((line) => line.row);
    return nearest(visible(sites), (site) => toLine(site.parts[0]), 14) ?? nearest(lines, toLines, 10) ?? nearest(visible(journeys), toLines, 14) ?? null;
  }

  const pointers = new Map();
  let dragged = 0;
  const placeOf = (event) => {
    const box = svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    dragged = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, placeOf(event));
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const [x0, y0] = pointers.get(event.pointerId), [x, y] = placeOf(event);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [x, y]);
    dragged += Math.hypot(x - x0, y - y0);
    pan((x - x0) / pointers.size, (y - y0) / pointers.size);
    if (other) zoom(Math.hypot(x - other[0], y - other[1]) / Math.hypot(x0 - other[0], y0 - other[1]) || 1, (x + other[0]) / 2, (y + other[1]) / 2);
  });
  for (const type of ["pointerup", "pointercancel"]) svg.addEventListener(type, (event) => pointers.delete(event.pointerId));
  svg.addEventListener("click", (event) => dragged < 6 && select(featureAt(...placeOf(event))));
  svg.addEventListener("dblclick", (event) => zoom(2, ...placeOf(event)));
  svg.addEventListener("wheel", (event) => {
    // With the whole plan in view there is nothing to zoom out to, so the page scrolls.
    if ((event.deltaY > 0 && view.px >= widestPx()) || svg.getBoundingClientRect().top < -100) return;
    event.preventDefault();
    zoom(2 ** (-clamp(event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1), -200, 200) / 250), ...placeOf(event));
  }, { passive: false });
  svg.addEventListener("keydown", (event) => {
    const action = {
      "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), Escape: () => select(null),
      ArrowLeft: () => pan(80, 0), ArrowRight: () => pan(-80, 0), ArrowUp: () => pan(0, 80), ArrowDown: () => pan(0, -80),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  });
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  byId("zoom-all").onclick = showAll;
  for (const panel of document.querySelectorAll(".controls, .layers")) panel.hidden = false;
  document.querySelector(".layers").onchange = filter;

  // A link to a row of a table, or to a phase, shows it on the map.
  function follow(hash) {
    const id = hash.slice(1);
    if (features.has(id)) goTo(features.get(id));
    else if (id.startsWith("phase-") && byId(id)) {
      byId(id).click();
      showAll();
      svg.scrollIntoView({ block: "nearest" });
    } else return false;
    return true;
  }
  document.addEventListener("click", (event) => follow(event.target.closest("a")?.hash ?? "") && event.preventDefault());
  addEventListener("load", () => follow(location.hash));
  addEventListener("beforeprint", () => {
    for (const part of document.querySelectorAll("#roads details, #checks details")) part.open = true;
    printing = true;
    resize();
  });
  addEventListener("afterprint", () => { printing = false; resize(); });
  new ResizeObserver(resize).observe(svg);
  filter();
  resize();
})();
