//! Recognises and undoes the compressions of a single stream: gzip, bzip2 and xz.

use std::io::{self, BufRead, Read};

use liblzma::stream::{CONCATENATED, Stream};

/// The most memory that the xz decoder may use, whatever a file asks for. `xz -9` needs 65 MiB.
const XZ_MEMORY_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    Xz,
}

impl Compression {
    /// The endings that these formats add to a file's name.
    const EXTENSIONS: [&str; 3] = [".gz", ".bz2", ".xz"];

    /// The compression that the first bytes of a file show, if any.
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', b'&', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    /// A file's name without its ending `.gz`, `.bz2` or `.xz`.
    pub(crate) fn plain_name(file_name: &str) -> &str {
        Self::EXTENSIONS.iter().find_map(|extension| file_name.strip_suffix(extension)).unwrap_or(file_name)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }

    /// Wraps a `packed` stream in a reader that decompresses it. Files that were compressed apart and then joined are
    /// read as one.
    pub(crate) fn decoder<'a>(
        self,
        packed: impl BufRead + Send + 'a,
    ) -> io::Result<Box<dyn Read + Send + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Xz => {
                let stream = Stream::new_stream_decoder(XZ_MEMORY_BYTES, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(packed, stream))
            }
        })
    }
}
