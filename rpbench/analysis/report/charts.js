// Shows one experiment at a time, and draws its chart with Plotly. `chart_data.py` gives the data.
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x"];
const PHASES = ["sample", "project", "solve", "retrieve"];

// Plotly reads some HTML tags in its texts.
const escape = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const rounded = (value) => (typeof value === "number" ? Number(value.toPrecision(6)) : value);

function grouped(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    groups.has(key) ? groups.get(key).push(row) : groups.set(key, [row]);
  }
  return [...groups];
}

function average(measure, rows) {
  const values = rows.map((row) => measure.values[row]).filter((value) => value !== null);
  const mean = (terms) => terms.reduce((sum, term) => sum + term, 0) / terms.length;
  if (!values.length) return null;
  const value = measure.geometric ? Math.exp(mean(values.map(Math.log))) : mean(values);
  return Number(value.toPrecision(8)); // or an axis might span only a rounding error
}

function appearance(data, name, place) {
  const color = data.colours[place % data.colours.length];
  const symbol = SYMBOLS[(place + Math.floor(place / data.colours.length)) % SYMBOLS.length];
  const common = { name: escape(name), legendgroup: String(place), hoverinfo: "text" };
  return { ...common, line: { color }, marker: { color, symbol, size: 9 } };
}

function describe(data, row, ...axes) {
  const values = axes.map((axis) => `${axis.title}: ${rounded(axis.values[row])}`);
  const outcome = data.outcome[row].replace("_", " ");
  const lines = [data.series[row], data.instance[row], ...values, outcome, `key ${data.key[row]}`];
  return lines.map(escape).join("<br>");
}

// A faint point for each run, and a large one for each average.
function scatter(data, rows, x, y) {
  return grouped(rows, (row) => (x.series ?? data.series)[row]).flatMap(([name, own], place) => {
    const look = appearance(data, name, place);
    // A method that ignores this axis is drawn across all of it.
    const ignoresX = own.every((row) => x.values[row] === null);
    const positions = [...new Set(rows.map((row) => x.values[row]))].filter((at) => at !== null);
    let cells = [[x.series ? null : average(x, own), own]];
    if (x.series) cells = ignoresX ? positions.map((at) => [at, own]) : grouped(own, (row) => x.values[row]);
    cells.sort(([a], [b]) => a - b);
    const means = cells.map(([, some]) => average(y, some));
    const texts = cells.map(([at, some], cell) => {
      const count = some.filter((row) => y.values[row] !== null).length;
      const lines = [name, `${x.title}: ${rounded(at)}`, `${y.title}: ${rounded(means[cell])}`];
      lines.push(`average of ${count} of ${some.length} runs`, `first key ${data.key[some[0]]}`);
      return lines.map(escape).join("<br>");
    });
    const shown = (at) => (typeof at === "string" ? escape(at) : at);
    const symbol = own.map((row) => look.marker.symbol + (data.outcome[row] === "infeasible_point" ? "-open" : ""));
    const runs = {
      ...look, mode: "markers", showlegend: false, marker: { ...look.marker, symbol, size: 6, opacity: 0.4 },
      x: own.map((row) => shown(x.values[row])), y: own.map((row) => y.values[row]),
      hovertext: own.map((row) => describe(data, row, x, y)),
    };
    const mode = typeof cells[0]?.[0] === "string" ? "markers" : "lines+markers";
    return [runs, { ...look, mode, x: cells.map(([at]) => shown(at)), y: means, hovertext: texts }];
  });
}

function phases(data, rows) {
  const groups = grouped(rows.filter((row) => !data.trivial[row]), (row) => data.series[row]);
  return PHASES.filter((phase) => data.measures[`time_${phase}`]).map((phase, place) => ({
    type: "bar", orientation: "h", name: phase, marker: { color: data.colours[place] },
    y: groups.map(([name]) => escape(name)),
    x: groups.map(([, own]) => average(data.measures[`time_${phase}`], own)),
  }));
}

// Dolan and Moré (2002). An instance counts as solved only if it is with every seed.
function profile(data, rows) {
  const { time_total: time, success, quality } = data.measures;
  rows = rows.filter((row) => !data.trivial[row]);
  const fastest = new Map(rows.map((row) => [data.instance[row], Infinity]));
  const series = grouped(rows, (row) => data.series[row]).map(([name, own]) => {
    const cells = grouped(own, (row) => data.instance[row]).filter(([, some]) => average(success, some) === 100);
    const times = cells.map(([instance, some]) => [instance, average(time, some)]);
    for (const [instance, seconds] of times) fastest.set(instance, Math.min(seconds, fastest.get(instance)));
    const mean = quality && average(quality, own);
    return [name + (mean == null ? "" : ` (quality ${mean.toPrecision(3)}%)`), times];
  });
  return series.map(([name, times], place) => {
    const x = times.map(([instance, seconds]) => seconds / fastest.get(instance)).sort((a, b) => a - b);
    const look = appearance(data, name, place);
    const y = x.map((_, count) => (100 * (count + 1)) / fastest.size);
    return { ...look, hoverinfo: "x+y", mode: "lines+markers", line: { ...look.line, shape: "hv" }, x, y };
  });
}

function convergence(data, rows) {
  const lines = (name, place, traces, own) =>
    own.map((row, count) => {
      const [x, y, infeasibility] = traces[row];
      const head = [name, data.instance[row], ...(place ? [`key ${data.key[row]}`] : [])].map(escape).join("<br>");
      const hovertext = x.map((time, at) => `${head}<br>${rounded(time)} s: ${y[at]}, infeasibility ${rounded(infeasibility[at])}`);
      const look = appearance(data, name, place);
      return { ...look, marker: { ...look.marker, size: 4 }, mode: "lines+markers", showlegend: !count, x, y, hovertext };
    });
  const firsts = grouped(rows, (row) => data.instance[row]).map(([, own]) => own[0]);
  const series = grouped(rows, (row) => data.series[row]);
  return [
    ...lines("reference", 0, data.traces.reference, firsts),
    ...series.flatMap(([name, own], place) => lines(name, place + 1, data.traces.run, own)),
  ];
}

function setUp(section) {
  const data = JSON.parse(section.querySelector(".data").textContent);
  const control = (name) => section.querySelector(`[name=${name}]`);
  const fill = (name, pairs, selected = false) =>
    control(name).replaceChildren(...pairs.map(([value, text]) => new Option(text, value, selected, selected)));
  const distinct = (texts) => [...new Set(texts)].sort(collator.compare).map((text) => [text, text]);
  const time = data.measures.time_total;
  const axes = { ...data.axes, ...(time ? { time } : {}) };
  const others = { phases, profile, convergence };
  const titles = {
    phases: ["time (s)", ""],
    profile: ["time relative to the fastest series", "instances solved (%)"],
    convergence: ["time (s)", "objective"],
  };
  const kinds = Object.entries(data.measures).filter(([name]) => !PHASES.includes(name.slice(5)));
  fill("y", [
    ...kinds.map(([name, measure]) => [name, measure.title]),
    ...(time ? [["phases", "time by phase"], ["profile", "performance profile"]] : []),
    ...(data.traces.run ? [["convergence", "convergence"]] : []),
  ]);
  fill("x", Object.entries(axes).map(([name, axis]) => [name, axis.title]));
  fill("family", distinct(data.family));

  function draw() {
    const chosen = new Set([...control("instances").selectedOptions].map((option) => option.value));
    const isShown = (row) => data.family[row] === control("family").value && chosen.has(data.instance[row]);
    const rows = [...data.key.keys()].filter(isShown);
    const kind = control("y").value, x = axes[control("x").value], y = data.measures[kind];
    control("x").disabled = !y;
    const traces = y ? scatter(data, rows, x, y) : others[kind]?.(data, rows) ?? [];
    const [across, up] = y ? [x.title, y.title] : titles[kind] ?? ["", ""];
    const axis = (title, name, isText) => ({
      title: { text: escape(title) }, automargin: true,
      type: isText ? "category" : control(name).checked ? "log" : "linear",
    });
    const layout = {
      xaxis: axis(across, "logx", y && typeof x.values[0] === "string"), yaxis: axis(up, "logy", kind === "phases"),
      barmode: "stack", hovermode: "closest", showlegend: true, margin: { t: 30 }, height: 480, hoverlabel: { align: "left" },
    };
    Plotly.react(section.querySelector(".chart"), traces, layout, { displaylogo: false, responsive: true, typesetMath: false });
  }

  function chooseFamily() {
    fill("instances", distinct(data.instance.filter((_, row) => data.family[row] === control("family").value)), true);
    draw();
  }

  section.querySelector(".controls").addEventListener("change", (event) =>
    event.target.name === "family" ? chooseFamily() : draw());
  chooseFamily();
}

const sections = [...document.querySelectorAll("main > section")];
const chooser = document.querySelector("[name=experiment]");

function showChosen() {
  const shown = sections.find((section) => `#${section.id}` === location.hash) ?? sections[0];
  for (const section of sections) section.hidden = section !== shown;
  chooser.value = shown.id;
  if (shown.querySelector(".chart:empty")) setUp(shown);
}

chooser.addEventListener("change", () => (location.hash = chooser.value));
window.addEventListener("hashchange", showChosen);
showChosen();
