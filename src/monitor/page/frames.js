// The list of frames and troubles, and the dialog that shows a frame whole.

const LISTED_ENTRIES = 50, LISTED_BYTES = 160;
const TROUBLES = { failed: "Failed", lost: "Missing", ignored: "Left out" };

// Printable ASCII as it is, and a dot for any other byte.
function asText(hex, keepsLines) {
  const character = digits => String.fromCharCode(parseInt(digits, 16));
  return hex.replace(/../g, character).replace(keepsLines ? /[^ -~\n\t]/g : /[^ -~]/g, "·");
}

function openFrame({ number, bytes, note, hex }) {
  const part = hex.length / 2 < bytes ? `the first ${whole(hex.length / 2)} of ` : "";
  setText("frame-title", `Frame ${number}, ${part}${whole(bytes)} bytes: ${note}`);
  byId("frame-text").value = asText(hex, true);
  byId("frame-hex").value = hex;
  byId("frame").showModal();
}

function entryRow(entry) {
  const cell = text => element("span", "", text);
  if (entry.kind !== "frame") {
    return element("li", entry.kind, element("div", "", cell(TROUBLES[entry.kind]), cell(entry.note)));
  }
  const start = element("span", "start", asText(entry.hex.slice(0, 2 * LISTED_BYTES), false).trimEnd());
  const button = element("button", "", cell(entry.number), cell(`${whole(entry.bytes)} bytes, ${entry.note}`), start);
  button.onclick = () => openFrame(entry);
  return element("li", "frame", button);
}

// Rows that are listed stay in place, so the keyboard's focus does too. It returns the entries that must wait.
function listEntries(entries) {
  const latest = entries.slice(-LISTED_ENTRIES), list = byId("entries");
  if (byId("hold").checked) return latest;
  list.prepend(...latest.map(entryRow).reverse());
  [...list.children].slice(LISTED_ENTRIES).forEach(row => row.remove());
  return [];
}

for (const form of ["text", "hex"]) {
  byId(`copy-${form}`).onclick = () => {
    byId(`frame-${form}`).select();
    // The newer clipboard interface is not given to a page that comes from another machine by plain HTTP.
    document.execCommand("copy");
  };
}
