//! Finding out what a port speaks, to explain a call that failed on it.

use std::time::Duration;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time,
};

/// How long `speech` may take in all to find out a port's protocol, before it gives up.
const PATIENCE: Duration = Duration::from_millis(800);
/// The bytes that are sent to test whether a port speaks HTTP/2: a client's preface, and empty settings.
const HTTP_2: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
/// The request that is sent to test whether a port speaks HTTP/1. Any such server answers it.
const HTTP_1: &[u8] = b"HEAD / HTTP/1.0\r\n\r\n";

/// The protocol that a port answers in.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Speech {
    Tls,
    Http1,
    Http2,
}

/// What the port at this address speaks, if its answers show that in time.
pub(crate) async fn speech(address: &str) -> Option<Speech> {
    let probe = async {
        if let Some(speech) = answer(address, HTTP_2).await? {
            return Some(speech);
        }
        // An HTTP/1 server may hang up on HTTP/2. But so does a proxy that speaks both and is just restarting.
        let speech = answer(address, HTTP_1).await??;
        Some(answer(address, HTTP_2).await?.unwrap_or(speech))
    };
    time::timeout(PATIENCE, probe).await.ok().flatten()
}

/// Sends a greeting, and tells the protocol by the answer. Returns `None` if nothing listens, and `Some(None)` if the
/// answer is of no known protocol.
async fn answer(address: &str, greeting: &[u8]) -> Option<Option<Speech>> {
    let (mut stream, mut buffer) = (TcpStream::connect(address).await.ok()?, [0; 1024]);
    stream.write_all(greeting).await.ok()?;
    let length = stream.read(&mut buffer).await.unwrap_or(0);
    Some(match &buffer[..length] {
        // A TLS alert, and below it a frame of HTTP/2 settings.
        [0x15, 3, ..] => Some(Speech::Tls),
        [_, _, _, 4, ..] => Some(Speech::Http2),
        // A web server tells a plain client so in plain words.
        page if String::from_utf8_lossy(page).contains("HTTPS") => Some(Speech::Tls),
        page => page.starts_with(b"HTTP/").then_some(Speech::Http1),
    })
}
