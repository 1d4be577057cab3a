//! A block of your own in the table of flowgraph files, beside the built-in ones.

use fecflow::blocks::{Items, Outbox, Process, Stage, TagRate};
use fecflow::graph::{BlockTable, BlockType, Execution, Graph, Item, Setting};

/// Erases one LLR in so many, as a periodic interferer would make a receiver do.
struct Eraser {
    period: usize,
    position: usize,
}

impl Process for Eraser {
    type In = f32;
    type Out = f32;

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::ONE_TO_ONE)
    }

    fn process(&mut self, input: Items<'_, f32>, output: &mut Outbox<f32>) -> fecflow::Result<usize> {
        for &llr in input.values {
            self.position += 1;
            output.values.push(if self.position.is_multiple_of(self.period) { 0.0 } else { llr });
        }
        Ok(input.values.len())
    }
}

const GRAPH: &str = r#"
version = 1

[parameters]
period = 8

[blocks]
data = { type = "RandomSource", frames = 200 }
encoder = { type = "FecEncoder", code = "conv" }
mapper = { type = "BpskMapper" }
channel = { type = "AwgnChannel", ebn0 = 3 }
demapper = { type = "SoftDemapper" }
eraser = { type = "Eraser", period = "$period" }
decoder = { type = "FecDecoder", code = "conv" }
errors = { type = "ErrorCounter" }

[connections]
streams = ["data > encoder > mapper > channel > demapper > eraser > decoder > errors"]
"#;

/// Runs the graph, prints its last block's line, and returns that block's count of wrong bits.
fn bit_errors(table: &BlockTable, period: &str) -> fecflow::Result<Option<u64>> {
    let how = Execution::default();
    Graph::parse("the example", GRAPH, table, &[("period", period)])?.run(&how)?;
    Ok(how.reports.get().pop().and_then(|(_, report)| {
        println!("one in {period} erased: {}", report.text);
        report.status.counts.iter().find(|(name, _)| *name == "Bit errors").map(|&(_, count)| count)
    }))
}

fn main() -> fecflow::Result<()> {
    let eraser = BlockType::of::<Stage<Eraser>>("Erases one LLR in so many.", |site| {
        site.add(Stage::from(Eraser { period: site.get("period")?, position: 0 }))
    });
    let period = Setting::required::<usize>("period", "The distance between erasures.");
    let table = BlockTable::built_in().with(eraser.passing(&[Item::Real]).with_settings(&[period]));

    assert!(bit_errors(&table, "50")? < bit_errors(&table, "5")?);
    Ok(())
}
