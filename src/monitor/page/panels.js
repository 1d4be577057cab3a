// Everything in words: the headline, the figures, the file, the signals and the flowgraph.

// An input counts as stalled after so many seconds.
const STALL_SECONDS = 2;
const ENDINGS = {
  finished: ["", "Finished"],
  incomplete: ["bad", "Ended: data was lost"],
  stopped: ["", "Stopped"],
  failed: ["bad", "Ended by an error"],
};

const isStalled = state => state.seconds_since_samples >= STALL_SECONDS;

// The class and the text that sum the run up.
function headline(state) {
  if (state.ending) return ENDINGS[state.ending.kind];
  if (isStalled(state)) return ["bad", `No samples for ${Math.floor(state.seconds_since_samples)} s`];
  if (state.lock === "ideal") return ["good", "Ideal synchronisation"];
  if (state.lock === "locked") return state.advice.length ? ["doubtful", "Signal, but no frame"] : ["good", "Locked"];
  if (state.seconds_since_samples === null) {
    return state.blocks.some(block => block.items) ? ["good", "Running"] : ["doubtful", "Waiting for the input"];
  }
  return state.blocks.length && !state.advice.length ? ["", "Running"] : ["doubtful", "Searching"];
}

function showHeadline([kind, text]) {
  byId("lock").className = kind;
  setText("lock", text);
}

function showLines(id, lines) {
  byId(id).hidden = !lines.length;
  setChildren(id, lines.map(line => element("li", "", line)));
}

function showFigures(state) {
  const figures = [...state.figures], isLive = !state.ending && !isStalled(state);
  if (state.lock === "ideal") figures.unshift(["Es/N0", decibels(state.esn0_db)]);
  if (state.lock === "locked" && isLive) {
    figures.push(["Es/N0 now", decibels(state.esn0_db)]);
    if (state.carrier_hz !== null) figures.push(["Carrier", carrierText(state.carrier_hz, state.axis)]);
  }
  // The blocks of a flowgraph show their own counts.
  if (!state.blocks.length) figures.push(...state.counts.map(([name, count]) => [name, whole(count)]));
  if (state.lock !== "ideal" && !state.ending && state.seconds_since_frame !== null) {
    figures.push(["Latest frame", `${Math.floor(state.seconds_since_frame)} s ago`]);
  }
  setChildren("figures", figures.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
}

function showTransfer(transfer) {
  byId("transfer-panel").hidden = !transfer;
  if (!transfer) return;
  const { id, written, reach, has_end, gaps } = transfer;
  const verdict = transfer.whole === null ? "is coming" : transfer.whole ? "is whole" : "is not whole";
  const sentences = [
    `Transfer ${id} ${verdict}.`,
    has_end ? `It has ${whole(reach)} bytes.` : `It has reached byte ${whole(reach)}, and its end has not come.`,
  ];
  if (gaps.length) sentences.push("Its gaps are red.");
  if (reach > written) sentences.push("The yellow part waits behind a gap that may yet be mended.");
  setText("transfer", sentences.join(" "));
}

function showSignals({ signals, axis }) {
  byId("signals-panel").hidden = !signals.length;
  const cells = signal => [
    signal.link ?? "not identified",
    carrierText(signal.carrier_hz, axis),
    signal.link === null ? `${hertz(signal.baud, 1)} wide` : whole(signal.baud),
    decibels(signal.esn0_db),
    whole(signal.frames),
  ];
  setChildren("signals", signals.map(signal => element("tr", "", ...cells(signal).map(cell => element("td", "", cell)))));
}

// Rates are counted from the state `earlier`. After the end they are those of the whole run.
function showGraph(state, earlier) {
  const { blocks } = state, base = state.ending ? null : earlier;
  byId("graph-panel").hidden = !blocks.length;
  setText("graph-heading", `Flowgraph, with what each block puts out ${state.ending ? "on average" : "now"}`);
  const rate = block => {
    const items = block.items - (base?.blocks.find(({ name }) => name === block.name)?.items ?? 0);
    return `${prefixed(items / (state.seconds - (base?.seconds ?? 0)), 1).trim()} ${block.unit} a second`;
  };
  const card = block => element("div", block.fed_by === null ? "link" : "link fed", element("div", "block",
    element("span", "", element("b", "", block.name), " ", element("small", "", block.type)),
    ...block.items === null ? [] : [element("span", "rate", rate(block))],
    ...block.messages_from.map(sender => element("small", "", `messages from ${sender}`)),
    ...block.report ? [element("small", "", block.report)] : []));
  const readers = name => blocks.filter(block => block.fed_by === name);
  // A row of blocks up to a fork, and under it each branch.
  const tree = first => {
    const chain = [first];
    while (readers(chain.at(-1).name).length === 1) chain.push(readers(chain.at(-1).name)[0]);
    const branches = readers(chain.at(-1).name).map(reader => element("div", "branch", ...tree(reader)));
    return [element("div", "chain", ...chain.map(card)), ...branches];
  };
  setChildren("graph", readers(null).flatMap(tree));
}

function showPanels(state, earlier) {
  document.title = state.title;
  setText("title", state.title);
  showHeadline(headline(state));
  const hasAdvice = !state.ending && state.seconds_since_samples !== null;
  showLines("advice", hasAdvice ? state.advice.map(line => `No frame so far: ${line}`) : []);
  showLines("summary", [...state.summary, ...state.ending?.error ? [`fecflow: ${state.ending.error}`] : []]);
  showFigures(state);
  showTransfer(state.transfer);
  showSignals(state);
  showGraph(state, earlier);
}
