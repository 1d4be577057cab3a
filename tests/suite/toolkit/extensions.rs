//! Codes and layers of a user's own in link files and flowgraph files.

use fecflow::framing::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, SoftFrame};
use fecflow::graph::{BlockTable, Execution, Graph};
use fecflow::link::{Extensions, Link, Receiver};
use fecflow::{Error, Result};

use super::*;
use crate::air::frames_of;

const LINK: &str = r#"version = 1
carries = "frames"
payload-bytes = 23
frame-layers = [{ crc = "crc-32" }, { code = "Mine" }, { layer = "repeat:3" }]
framer = { kind = "fixed", sync = "034776C7272895B0" }
modulation = { kind = "bpsk", baud = 9600 }
"#;

/// Sends a frame several times, and adds up the copies' soft values.
#[derive(Clone, Copy, Debug)]
struct Repeat(usize);

impl Layer for Repeat {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        Ok(self.0 * size.bits)
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(*self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(*self)
    }
}

impl LayerEncode for Repeat {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        *bits = bits.repeat(self.0);
        Ok(())
    }
}

impl LayerDecode for Repeat {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            let sum = |bit: usize| frame.llrs.iter().skip(bit).step_by(frame.bits).sum();
            frame.llrs = (0..frame.bits).map(sum).collect();
        }
        Ok(())
    }
}

fn extensions() -> Extensions {
    let repeat = |copies: &str| copies.parse().map(Repeat).map_err(|_| Error::Setting("give a count".into()));
    Extensions::default().with_code("mine", |_| "golay".parse()).with_layer("repeat", repeat)
}

#[test]
fn a_users_layer_hands_soft_values_to_the_next() {
    let link = Link::parse_with("own", LINK, &extensions()).unwrap();
    let sent = packets(&link, 3);
    assert_eq!(frames_of(Receiver::new(&link, SAMPLING).unwrap(), &signal(&link, &sent)), sent);

    // Two weak copies are wrong in every bit, so a vote of hard bits would lose the frame.
    let body = link.layers().encoder().encode(&sent[0]).unwrap().to_vec();
    assert_eq!(body.len(), 3 * 18 * 23);
    let weights = [-1.0, 5.0, -1.0].iter().flat_map(|&weight| [weight; 18 * 23]);
    let llrs: Vec<f32> =
        body.iter().zip(weights).map(|(&bit, weight)| weight * fecflow::modem::symbol(bit)).collect();
    assert_eq!(link.layers().decoder().decode(&llrs).unwrap().unwrap().bytes, sent[0]);
}

#[test]
fn an_unknown_layer_or_a_bad_setting_is_named_with_its_line() {
    for (layer, message) in
        [("repeet:3", "unknown layer 'repeet:3'; choose from repeat"), ("repeat:x", "give a count")]
    {
        let error =
            Link::parse_with("own", &LINK.replace("repeat:3", layer), &extensions()).unwrap_err().to_string();
        assert!(error.contains(message) && error.contains("line 4"), "{error}");
    }
}

#[test]
fn a_flowgraph_file_can_name_a_users_code() {
    let graph = r#"version = 1
        connections.streams = ["data > encoder > mapper > channel > demapper > decoder > errors"]
        [blocks]
        data = { type = "RandomSource", frames = 50 }
        encoder = { type = "FecEncoder", code = "mine" }
        mapper = { type = "BpskMapper" }
        channel = { type = "AwgnChannel", ebn0 = 12 }
        demapper = { type = "SoftDemapper" }
        decoder = { type = "FecDecoder", code = "mine" }
        errors = { type = "ErrorCounter" }"#;
    let how = Execution::default();
    let run = |table: BlockTable| Graph::parse("own", graph, &table, &[])?.run(&how);
    assert!(run(BlockTable::built_in()).unwrap_err().to_string().contains("mine"));
    run(BlockTable::built_in().with_extensions(extensions())).unwrap();
    let (_, report) = how.reports.get().pop().unwrap();
    assert!(
        report.text.contains("50 frames") && report.status.counts.contains(&("Bit errors", 0)),
        "{}",
        report.text
    );
}
