//! `fecflow completions`: a script that completes subcommands and options in a shell.

use clap::CommandFactory;
use fecflow::Result;

use crate::Program;
use crate::console::print;
use crate::outcome::Outcome;

/// Print a script that completes subcommands and options in a shell
#[derive(clap::Args)]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Result<Outcome> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Program::command(), "fecflow", &mut script);
    print(&String::from_utf8_lossy(&script)).map(|()| Outcome::Done)
}
