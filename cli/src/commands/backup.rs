//! `tspfarm backup`: copies a running coordinator's store to a file.

use std::{fs, path::PathBuf};

use crate::{dial::DialArgs, failure::Failure, output, text};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to write it. To restore it, put it in an empty state directory as tspfarm.sqlite
    file: PathBuf,
    #[command(flatten)]
    dial: DialArgs,
}

pub(crate) async fn run(Args { file, dial }: Args) -> Result<(), Failure> {
    let name = file.display();
    let cannot_write = format!("cannot write {name}");
    let (draft, target) = output::draft(&file).map_err(|error| Failure::input(&cannot_write, error))?;
    if fs::metadata(&target).is_ok_and(|about| !about.is_file()) {
        return Err(Failure::input(cannot_write, "it is not a regular file"));
    }
    let has_beside = |suffix| fs::exists(format!("{}-{suffix}", target.display())).unwrap_or(false);
    if has_beside("journal") || has_beside("reserve") {
        return Err(Failure::input(cannot_write, "it is a coordinator's store; give another name"));
    }
    // Only the owner may read the backup, because it holds every instance.
    #[cfg(unix)]
    (draft.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600)))
        .map_err(|error| Failure::other(&cannot_write, error))?;
    let bytes = dial.client()?.back_up(draft.as_file()).await?;
    let kept = draft.as_file().sync_all().and_then(|()| draft.persist(target).map_err(|error| error.error));
    kept.map_err(|error| Failure::other(cannot_write, error))?;
    text::print(|out| writeln!(out, "Wrote {name} ({:.1} MB).", bytes as f64 / 1e6))
}
