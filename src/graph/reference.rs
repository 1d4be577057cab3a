//! The block reference, which is both `fecflow list --blocks` and `docs/block-reference.md`.

use super::settings::Absence;
use super::table::OutputItem;
use super::{BlockTable, BlockType, Item, Setting};

const INTRODUCTION: &str = "# Block reference

These are the types of block for [flowgraph files](graphs.md). This page is the output of `fecflow list --blocks`.
";

impl BlockTable {
    /// Every type with its ports and settings, as Markdown that also reads well as it is.
    pub fn reference(&self) -> String {
        let mut text = String::from(INTRODUCTION);
        for group in self.types().chunk_by(|one, next| one.group == next.group) {
            text += &format!("\n## {}\n", group[0].group);
            text.extend(group.iter().map(section));
        }
        text
    }
}

fn section(block_type: &BlockType) -> String {
    let mut text = format!("\n### {}\n\n{}\n\n{}\n", block_type.name, block_type.summary, ports(block_type));
    if !block_type.settings.is_empty() {
        text.push('\n');
        text.extend(block_type.settings.iter().map(setting_line));
    }
    text
}

fn ports(block_type: &BlockType) -> String {
    let input = Some(block_type.input).filter(|items| !items.is_empty()).map(Item::either);
    let output = match block_type.output {
        OutputItem::None => None,
        OutputItem::Fixed(item) => Some(item.to_string()),
        OutputItem::AsInput => Some("as its input".into()),
        OutputItem::Chosen(items, _) => Some(Item::either(items)),
    };
    let list = |ports: &[&str]| (!ports.is_empty()).then(|| format!("`{}`", ports.join("`, `")));
    let ports = [
        ("Input", input),
        ("Output", output),
        ("Message inputs", list(block_type.message_inputs)),
        ("Message outputs", list(block_type.message_outputs)),
    ];
    let sentences = ports.into_iter().filter_map(|(port, what)| Some(format!("{port}: {}.", what?)));
    sentences.collect::<Vec<_>>().join(" ")
}

fn setting_line(setting: &Setting) -> String {
    let absence = match setting.absence {
        Absence::IsMistake => "; required".into(),
        Absence::IsAllowed => String::new(),
        Absence::Means(default) => format!("; default `{default}`"),
    };
    format!("- `{}` ({}{absence}): {}.\n", setting.name, setting.form, setting.help.trim_end_matches('.'))
}
