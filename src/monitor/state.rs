//! The answer to `GET /state`: everything that the page shows, as JSON. `docs/monitor.md` lists its keys.

use std::time::Instant;

use serde_json::{Value, json};

use super::board::{Entry, Frame};
use super::viewers::ViewerId;
use super::{Axis, BlockFlow, Ending, FollowedSignal, Trouble, View};
use crate::Hertz;
use crate::framing::{TransferMap, hex};

/// The bytes that `frames` has of each frame. `entries` has them all.
const FRAME_START_BYTES: usize = 256;

/// What a request says that its sender has already.
#[derive(Clone, Copy, Default)]
pub(super) struct Query {
    /// The run that the two counts belong to.
    run: Option<u64>,
    known_rows: u64,
    known_entries: u64,
    pub(super) viewer: Option<ViewerId>,
}

impl Query {
    pub(super) fn parse(text: &str) -> Self {
        let number = |key: &str| -> Option<u64> {
            text.split('&').find_map(|pair| pair.strip_prefix(key)?.strip_prefix('=')?.parse().ok())
        };
        Self {
            run: number("run"),
            known_rows: number("since").unwrap_or(0),
            known_entries: number("entries").unwrap_or(0),
            viewer: number("viewer").map(ViewerId),
        }
    }
}

fn frame_start(frame: &Frame) -> Value {
    let start = &frame.bytes[..frame.bytes.len().min(FRAME_START_BYTES)];
    let printable = |&byte: &u8| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '·' };
    let text: String = start.iter().map(printable).collect();
    json!({ "number": frame.number, "note": frame.note, "bytes": frame.length, "text": text, "hex": hex::encode(start) })
}

fn entry(entry: &Entry) -> Value {
    match entry {
        Entry::Frame(frame) => json!({
            "kind": "frame",
            "number": frame.number,
            "note": frame.note,
            "bytes": frame.length,
            "hex": hex::encode(&frame.bytes),
        }),
        Entry::Trouble(Trouble::Failed, note) => json!({ "kind": "failed", "note": note }),
        Entry::Trouble(Trouble::Lost, note) => json!({ "kind": "lost", "note": note }),
        Entry::Trouble(Trouble::Ignored, note) => json!({ "kind": "ignored", "note": note }),
    }
}

fn ending(ending: &Ending) -> Value {
    match ending {
        Ending::Finished => json!({ "kind": "finished" }),
        Ending::Incomplete => json!({ "kind": "incomplete" }),
        Ending::Stopped => json!({ "kind": "stopped" }),
        Ending::Failed(error) => json!({ "kind": "failed", "error": error }),
    }
}

fn transfer(map: &TransferMap) -> Value {
    json!({
        "id": map.id.0,
        "written": map.written,
        "reach": map.reach,
        "has_end": map.has_end,
        "gaps": map.gaps.iter().map(|gap| [gap.start, gap.end]).collect::<Vec<_>>(),
        "whole": map.is_whole,
    })
}

/// A carrier in Hz. Real samples with none are the output of an FM discriminator.
fn carrier_hz(carrier: Hertz, axis: Option<Axis>) -> Option<f64> {
    let is_baseband = carrier.0 == 0.0 && axis.is_some_and(Axis::is_real);
    (!is_baseband).then_some(carrier.0)
}

fn signal(signal: &FollowedSignal, axis: Option<Axis>) -> Value {
    json!({
        "link": signal.link,
        "carrier_hz": carrier_hz(signal.carrier, axis),
        "baud": signal.baud.0,
        "esn0_db": signal.esn0.map(|esn0| esn0.0),
        "frames": signal.frames,
    })
}

fn block(block: &BlockFlow) -> Value {
    json!({
        "name": block.name,
        "type": block.block_type,
        "fed_by": block.fed_by,
        "messages_from": block.messages_from,
        "unit": block.output.as_ref().map(|(unit, _)| unit),
        "items": block.output.as_ref().map(|(_, items)| items),
        "report": block.report,
    })
}

impl View {
    pub(super) fn state(&self, query: Query) -> Value {
        // The board is read first, so a state that has the ending also has the last counts.
        let board = self.board(|board| board.clone());
        let status = (board.status)();
        let is_of_this_run = query.run.is_none_or(|run| run == u64::from(self.run));
        let known = if is_of_this_run { query } else { Query::default() };
        let now = board.ending.as_ref().map_or_else(Instant::now, |&(_, time)| time);
        let seconds_since = |time: Instant| now.saturating_duration_since(time).as_secs_f64();
        let rounded = |x: f32| (f64::from(x) * 1e3).round() / 1e3;
        let more_counts = status.more_counts.iter().map(|(name, count)| (name.as_str(), *count));
        json!({
            "title": self.title,
            "run": self.run,
            "seconds": seconds_since(self.start),
            "seconds_since_samples": board.latest_samples.map(seconds_since),
            "seconds_since_frame": board.latest_frame.map(seconds_since),
            "lock": format!("{:?}", status.lock).to_lowercase(),
            "esn0_db": status.esn0.map(|esn0| esn0.0),
            "carrier_hz": status.carrier.and_then(|carrier| carrier_hz(carrier, board.axis)),
            "counts": status.counts.iter().copied().chain(more_counts).collect::<Vec<_>>(),
            "figures": status.figures,
            "advice": status.advice,
            "signals": status.signals.iter().map(|one| signal(one, board.axis)).collect::<Vec<_>>(),
            "blocks": status.blocks.iter().map(block).collect::<Vec<_>>(),
            "transfer": board.transfer.as_ref().map(transfer),
            "constellation": status.constellation.iter().map(|z| [z.re, z.im].map(rounded)).collect::<Vec<_>>(),
            "axis": board.axis.map(Axis::json),
            "last_row": board.rows.total,
            "rows": board.rows.after(known.known_rows).collect::<Vec<_>>(),
            "frames": board.frames.after(0).rev().map(frame_start).collect::<Vec<_>>(),
            "last_entry": board.entries.total,
            "entries": board.entries.after(known.known_entries).map(entry).collect::<Vec<_>>(),
            "summary": board.summary,
            "ending": board.ending.as_ref().map(|(how, _)| ending(how)),
        })
    }
}
