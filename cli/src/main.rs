//! The `tspfarm` binary.

fn main() -> std::process::ExitCode {
    tspfarm_cli::run(std::env::args_os()).into()
}
