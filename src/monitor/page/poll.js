// Asks for the state again and again, and keeps what belongs to the current run.

// The server holds the end of a run back until each viewer has had it.
const VIEWER = Math.floor(Math.random() * 2 ** 52);
// Rates are measured over so many states, which come 0.15 s apart.
const RATE_STATES = 14;
const RETRY_MS = 500;

let run = null;

function show(state) {
  if (state.run !== run?.state.run) {
    run = { plots: emptyPlots(), heldEntries: [], history: [] };
    byId("entries").replaceChildren();
  }
  run.state = state;
  showPanels(state, run.history[0]);
  run.history = [...run.history, { seconds: state.seconds, blocks: state.blocks }].slice(-RATE_STATES);
  run.heldEntries = listEntries([...run.heldEntries, ...state.entries]);
  addRows(run.plots, state.rows);
  addPoints(run.plots, state.constellation);
  drawPlots(run.plots, state);
}

async function poll() {
  const known = run ? `&run=${run.state.run}&since=${run.state.last_row}&entries=${run.state.last_entry}` : "";
  const state = await fetch(`state?viewer=${VIEWER}${known}`).then(answer => answer.json()).catch(() => null);
  if (state) show(state);
  else if (!run?.state.ending) showHeadline(["bad", "No connection to fecflow"]);
  if (state && !state.ending) poll();
  else setTimeout(poll, RETRY_MS);
}

addEventListener("resize", () => run && drawPlots(run.plots, run.state));
byId("hold").onchange = () => run && (run.heldEntries = listEntries(run.heldEntries));
poll();
