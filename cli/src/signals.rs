//! Turns Ctrl-C and SIGTERM into a cancellation, so that a command can end cleanly.

use tokio_util::sync::CancellationToken;

use crate::failure::Failure;

/// Starts to listen for both signals. Either cancels the returned token, and a later Ctrl-C ends the process.
pub(crate) fn listen() -> Result<CancellationToken, Failure> {
    let failed = |error| Failure::other("cannot listen for signals", error);
    #[cfg(unix)]
    let (mut interrupt, mut terminate) = {
        use tokio::signal::unix::{SignalKind, signal};
        (signal(SignalKind::interrupt()).map_err(failed)?, signal(SignalKind::terminate()).map_err(failed)?)
    };
    #[cfg(windows)]
    let (mut interrupt, mut terminate) = {
        use tokio::signal::windows::{ctrl_c, ctrl_close};
        (ctrl_c().map_err(failed)?, ctrl_close().map_err(failed)?)
    };
    let signalled = CancellationToken::new();
    let token = signalled.clone();
    tokio::spawn(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        signalled.cancel();
        // `timeout` and batch systems signal both the process and its group, which is one request, not two.
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
        _ = tokio::time::timeout(std::time::Duration::ZERO, interrupt.recv()).await;
        interrupt.recv().await;
        std::process::exit(130);
    });
    Ok(token)
}
