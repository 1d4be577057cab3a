//! `fecflow list`: what there is to choose from.

use fecflow::fec::{Codec, families};
use fecflow::graph::{BlockTable, Graph};
use fecflow::iq::{SampleFormat, find_radios};
use fecflow::link::{
    BUILT_IN, Carries, Downlink, Link, SATELLITE_LINKS, STANDARD_LINKS, Satellite, built_in_file,
};
use fecflow::{Result, SimdLevel};

use crate::console::{print, say};
use crate::graphs;
use crate::outcome::Outcome;

/// List codes with their keys and defaults, links, flowgraphs, formats and SIMD levels
#[derive(clap::Args)]
#[group(multiple = false)]
pub struct Args {
    /// Print this built-in link's file instead, as a start for your own
    #[arg(long)]
    link: Option<String>,
    /// Look for radios instead, with SoapySDR; only those that match, if ARGS such as driver=rtlsdr are given
    #[arg(long, value_name = "ARGS", num_args = 0..=1, default_missing_value = "")]
    devices: Option<String>,
    /// Print the types of block for flowgraph files instead, with their ports and settings
    #[arg(long)]
    blocks: bool,
    /// Print this shipped flowgraph's file instead, as a start for your own
    #[arg(long, value_name = "NAME")]
    flowgraph: Option<String>,
    /// Print the satellites instead: each one's NORAD number and names, and the link of each of its modes
    #[arg(long)]
    satellites: bool,
}

fn satellite_lines(satellite: &Satellite) -> String {
    let names = [std::slice::from_ref(&satellite.name), &satellite.other_names].concat().join(", ");
    let line = |downlink: &Downlink| {
        let link = downlink
            .link
            .clone()
            .or(downlink.missing_framing.as_ref().map(|name| format!("no link for {name}")));
        let signal = format!(
            "{:9.3} MHz  {:6}{:7} baud",
            downlink.frequency / 1e6,
            downlink.modulation.name(),
            downlink.baud
        );
        format!("{:5}  {names:44}{signal}  {}\n", satellite.norad, link.unwrap_or_default())
    };
    satellite.downlinks.iter().map(line).collect()
}

fn link_lines(links: &[(&str, &str)]) -> Result<String> {
    let line = |&(name, _): &(&str, &str)| {
        let link = Link::load(name)?;
        let kind = if link.carries() == Carries::File { "files" } else { "frames" };
        Ok(format!(
            "  {name:21}{kind:8}{:6.0} bit/s  {}\n",
            link.efficiency() * link.baud().0,
            link.summary()
        ))
    };
    links.iter().map(line).collect()
}

pub fn run(args: Args) -> Result<Outcome> {
    if let Some(filter) = args.devices {
        let radios = find_radios(filter.trim_start_matches("sdr:"))?;
        if radios.is_empty() {
            say("list: no radio was found; each kind needs its SoapySDR module installed");
        }
        return print(&radios.into_iter().map(|radio| radio + "\n").collect::<String>())
            .map(|()| Outcome::Done);
    }
    if args.blocks {
        return print(&BlockTable::built_in().reference()).map(|()| Outcome::Done);
    }
    if let Some(name) = args.flowgraph {
        return print(graphs::shipped(&name)?).map(|()| Outcome::Done);
    }
    if let Some(name) = args.link {
        return print(built_in_file(&name).ok_or_else(|| Link::unknown(&name))?).map(|()| Outcome::Done);
    }
    if args.satellites {
        return print(&Satellite::all()?.iter().map(satellite_lines).collect::<String>())
            .map(|()| Outcome::Done);
    }

    let mut text = String::from("Codes, as --code family[:key=value,...]\n");
    for family in families() {
        let shape = family.name.parse::<Codec>()?.shape();
        text += &format!(
            "\n  {}: {}; ({},{}) by default\n",
            family.name, family.summary, shape.coded_bits, shape.info_bits
        );
        for key in family.keys {
            text += &format!("    {:24}{}\n", format!("{}={}", key.name, key.default), key.help);
        }
    }
    text += "\nLinks, as --link NAME; `fecflow list --link NAME` prints one as a link file\n\n";
    text += &link_lines(BUILT_IN)?;
    text += "\nStandard links\n\n";
    text += &link_lines(STANDARD_LINKS)?;
    text += "\nMore links; `fecflow list --satellites` says who uses them\n\n";
    text += &link_lines(SATELLITE_LINKS)?;
    text += "\nFlowgraphs, as `run NAME`; `fecflow list --flowgraph NAME` prints one, and `--blocks` their blocks\n\n";
    for (name, file) in graphs::SHIPPED {
        text += &format!("  {name:21}{}\n", Graph::summary_of(name, file)?);
    }
    let levels: Vec<String> = SimdLevel::available().iter().map(SimdLevel::to_string).collect();
    text += &format!(
        "\nSample formats: {}, and every SigMF datatype; raw, in WAV or in SigMF\n",
        Vec::from_iter(SampleFormat::NAMED.iter().map(|&(name, _)| name)).join(", ")
    );
    text += "Radios and sockets: rtl_tcp://HOST:PORT, udp://HOST:PORT, zmq://HOST:PORT, and sdr:ARGS ";
    text += if cfg!(feature = "soapy") { "(see --devices)\n" } else { "in a build with --features soapy\n" };
    text += "Sound cards: audio: and audio:NAME";
    text += if cfg!(feature = "audio") { "\n" } else { ", in a build with --features audio\n" };
    text += "Data formats: bytes, hex and kiss; from rx also jsonl, text, cadu and soft\n";
    text += &format!("SIMD: {} in use; this CPU has {}\n", SimdLevel::current(), levels.join(", "));
    print(&text).map(|()| Outcome::Done)
}
