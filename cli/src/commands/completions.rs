//! `tspfarm completions`: prints a shell's completion script.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{Cli, failure::Failure, text};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(tspfarm completions bash)")]
pub(crate) struct Args {
    /// The shell
    shell: Shell,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "tspfarm", &mut script);
    text::print(|out| out.write_all(&script))
}
