//! `tspfarm generate`: prints one of the paper's graphs as a TSPLIB file.

use crate::{failure::Failure, input, text};

#[derive(clap::Args)]
#[command(
    after_help = "TSPLIB lacks the paper's metric. Up to 2,000 cities the file is therefore a matrix, which any \
    solver reads. Larger ones have coordinates and EDGE_WEIGHT_TYPE: HARS_2D, which only tspfarm does."
)]
pub(crate) struct Args {
    /// random:N:SEED or grid:N:SEED
    graph: String,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let unknown =
        || Failure::input(&args.graph, "expected random:N:SEED or grid:N:SEED, such as random:100:1");
    let instance = input::graph(&args.graph).ok_or_else(unknown)??;
    text::print(|out| tspfarm_formats::write_tsplib(&instance, out))
}
