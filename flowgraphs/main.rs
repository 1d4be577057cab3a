//! The `fecflow` program. Each subcommand has a file of its own, in `commands` or in `tools`.

mod commands;
mod console;
mod examples;
mod graphs;
mod live_view;
mod options;
mod outcome;
mod stopping;
mod tools;

use std::path::Path;
use std::process::ExitCode;

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use fecflow::{Error, Result, SimdLevel};

use commands::{channel, convert, decode, encode, info, loopback, run, rx, tx};
use console::say;
use options::{takes_sink, takes_source};
use outcome::Outcome;
use tools::{bench, ber, completions, failures, list, matrix, plot};

/// A streaming modem toolkit: error-correcting codes, PSK and FSK modems, and satellite links.
#[derive(Parser)]
#[command(name = "fecflow", version, after_help = examples::PROGRAM)]
struct Program {
    /// Use a lower instruction set than the CPU's best; `list` names them
    #[arg(long, global = true, value_name = "LEVEL")]
    simd: Option<SimdLevel>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(after_help = examples::LOOPBACK)]
    Loopback(loopback::Args),
    #[command(after_help = examples::TX, mut_arg("output", takes_sink))]
    Tx(tx::Args),
    #[command(after_help = examples::CHANNEL, mut_arg("input", takes_source), mut_arg("output", takes_sink))]
    Channel(Box<channel::Args>),
    #[command(after_help = examples::RX)]
    Rx(Box<rx::Args>),
    #[command(after_help = examples::RUN)]
    Run(run::Args),
    #[command(after_help = examples::INFO)]
    Info(info::Args),
    #[command(after_help = examples::CONVERT, mut_arg("input", takes_source), mut_arg("output", takes_sink))]
    Convert(convert::Args),
    #[command(after_help = examples::ENCODE)]
    Encode(encode::Args),
    #[command(after_help = examples::DECODE)]
    Decode(decode::Args),
    #[command(after_help = examples::BER)]
    Ber(ber::Args),
    #[command(after_help = examples::PLOT)]
    Plot(plot::Args),
    #[command(after_help = examples::BENCH)]
    Bench(bench::Args),
    #[command(after_help = examples::MATRIX)]
    Matrix(matrix::Args),
    #[command(after_help = examples::FAILURES)]
    Failures(failures::Args),
    #[command(after_help = examples::LIST)]
    List(list::Args),
    #[command(after_help = examples::COMPLETIONS)]
    Completions(completions::Args),
}

fn run(program: Program) -> Result<Outcome> {
    if let Some(level) = program.simd {
        level.make_current();
    }
    match program.command {
        Command::Ber(args) => ber::run(args),
        Command::Plot(args) => plot::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Matrix(args) => matrix::run(args),
        Command::Failures(args) => failures::run(args),
        Command::List(args) => list::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Info(args) => with_flowgraphs(info::run, args),
        Command::Convert(args) => with_flowgraphs(convert::run, args),
        Command::Loopback(args) => with_flowgraphs(loopback::run, args),
        Command::Tx(args) => with_flowgraphs(tx::run, args),
        Command::Channel(args) => with_flowgraphs(channel::run, *args),
        Command::Rx(args) => with_flowgraphs(rx::run, *args),
        Command::Run(args) => with_flowgraphs(run::run, args),
        Command::Encode(args) => with_flowgraphs(encode::run, args),
        Command::Decode(args) => with_flowgraphs(decode::run, args),
    }
}

/// Prepares the runtime before any file is opened or thread started.
fn with_flowgraphs<Args>(command: fn(Args) -> Result<Outcome>, args: Args) -> Result<Outcome> {
    fecflow::blocks::init()?;
    command(args)
}

/// A usage error as one line.
fn usage_error(error: &clap::Error) -> Error {
    let text = error.to_string();
    let cause = text.lines().take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let words: Vec<&str> = cause.flat_map(str::split_whitespace).collect();
    let cause = words.join(" ").trim_start_matches("error: ").to_owned();
    let stray = error.get(ContextKind::InvalidArg).filter(|_| error.kind() == ErrorKind::UnknownArgument);
    Error::Setting(match stray.map(ToString::to_string).as_deref() {
        Some(option @ ("-i" | "--input")) => {
            format!(
                "unexpected argument '{option}'; see --help, since this command takes any file by its name alone"
            )
        }
        Some(word) if !word.starts_with('-') && Path::new(word).is_file() => {
            format!("{cause}; an input goes after -i")
        }
        _ => cause,
    })
}

fn parse() -> Result<Program> {
    let matches = Program::command()
        .try_get_matches_from(options::join_negative_values(std::env::args_os()))
        .map_err(|error| {
            if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
                error.exit();
            }
            usage_error(&error)
        })?;
    if let Some((command, given)) = matches.subcommand() {
        options::check_outputs(command, given)?;
        options::warn_of_misleading_names(command, given);
    }
    Program::from_arg_matches(&matches).map_err(|error| usage_error(&error))
}

fn main() -> ExitCode {
    // Parsing a code may already bring a notice.
    fecflow::blocks::print_warnings();
    ExitCode::from(match parse().and_then(run) {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::Incomplete) => 3,
        Err(error) if error.is_closed_pipe() => 0,
        Err(error) => {
            say(format_args!("fecflow: {error}"));
            if matches!(error, Error::Setting(_)) { 2 } else { 1 }
        }
    })
}
