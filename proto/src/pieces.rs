//! A serialised instance, named by its hash, and carried in pieces.

use std::{fmt, sync::Arc};

use prost::Message;
use tspfarm_core::{Instance, MAX_CITIES};

use crate::{Invalid, internal::v1, wire};

/// The most bytes of a serialised instance. A directed matrix of the most cities takes 800 MB.
pub const MAX_INSTANCE_BYTES: u64 = 1 << 30;
/// The most bytes in one piece of a streamed instance or backup.
pub const PIECE_BYTES: usize = 1 << 20;

/// A SHA-256 hash. Instances are named by that of their serialised form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest(pub [u8; 32]);

impl Digest {
    /// Hashes bytes.
    pub fn of(bytes: &[u8]) -> Self {
        let mut digest = [0; 32];
        digest.copy_from_slice(ring::digest::digest(&ring::digest::SHA256, bytes).as_ref());
        Self(digest)
    }
}

impl TryFrom<&[u8]> for Digest {
    type Error = Invalid;

    fn try_from(bytes: &[u8]) -> Result<Self, Invalid> {
        bytes.try_into().map(Self).map_err(|_| Invalid::Field("sha256"))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// A serialised [`Instance`](crate::v1::Instance) or [`GraphInstance`](crate::v1::GraphInstance) with its hash. Cheap
/// to clone.
#[derive(Clone, Debug)]
pub struct Packed {
    bytes: Arc<Vec<u8>>,
    digest: Digest,
}

impl Packed {
    /// Serialises an instance.
    pub fn of(instance: &Instance) -> Self {
        Self::of_bytes(encode(instance))
    }

    /// Hashes a message that is serialised already.
    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self { digest: Digest::of(&bytes), bytes: Arc::new(bytes) }
    }

    /// The hash of the serialised message, which names the instance.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// The serialised message.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Whether any clone of this value exists, which tells a cache that the bytes are still in use.
    pub fn is_shared(&self) -> bool {
        Arc::strong_count(&self.bytes) > 1
    }

    /// Decodes and checks the instance.
    pub fn unpack(&self) -> Result<Instance, Invalid> {
        decode(&self.bytes)
    }

    /// Splits the bytes into pieces for streaming: at least one, each copied only when it is asked for. The first
    /// announces the size and the hash.
    pub fn into_pieces(self) -> impl Iterator<Item = v1::InstancePiece> + Send {
        let size = self.bytes.len();
        (0..size.max(1)).step_by(PIECE_BYTES).map(move |start| v1::InstancePiece {
            size: if start == 0 { size as u64 } else { 0 },
            sha256: if start == 0 { self.digest.0.to_vec() } else { Vec::new() },
            data: self.bytes[start..size.min(start + PIECE_BYTES)].to_vec(),
        })
    }
}

/// Serialises an instance: as a `GraphInstance` if its matrix is sparse and it has no constraints, and otherwise as an
/// `Instance`.
pub(crate) fn encode(instance: &Instance) -> Vec<u8> {
    v1::GraphInstance::of(instance)
        .map_or_else(|| v1::Instance::from(instance).encode_to_vec(), |graph| graph.encode_to_vec())
}

/// Decodes and checks what `encode` made. An oversized message is refused before its lists are built.
pub(crate) fn decode(bytes: &[u8]) -> Result<Instance, Invalid> {
    let mut shape = Shape::default();
    shape.measure(bytes, true)?;
    match shape.is_graph {
        true => v1::GraphInstance::decode(bytes)?.try_into(),
        false => v1::Instance::decode(bytes)?.try_into(),
    }
}

/// The size of a serialised instance's lists, counted before decoding, because two bytes on the wire can decode to a
/// dozen times as many.
#[derive(Default)]
struct Shape {
    fields: usize,
    /// The bytes in the fields of `NUMBER_LISTS`.
    number_bytes: usize,
    /// Whether the message is a `GraphInstance`.
    is_graph: bool,
}

impl Shape {
    /// The field numbers of an `Instance`'s `ids` and `input_order`. One such field packs many numbers, so `measure`
    /// limits their bytes.
    const NUMBER_LISTS: [u64; 2] = [4, 8];
    /// The number of a `GraphInstance`'s first field, which holds its `Instance`. A message that has a field with this
    /// number or a higher one is taken for a `GraphInstance`.
    const INNER: u64 = 1001;
    /// The number of the field that holds an `Instance`'s constraints. `measure` counts the fields inside it too.
    const CONSTRAINED: u64 = 14;
    /// Each field in there counts as this many, since an empty constraint decodes to a large struct.
    const FIELDS_PER_CONSTRAINT: usize = 1000;

    /// Adds a message's fields to the counts, and fails if they are more than the limit on cities allows.
    fn measure(&mut self, bytes: &[u8], is_outermost: bool) -> Result<(), Invalid> {
        for field in wire::fields(bytes) {
            let (number, value) = field?;
            let constraints = if number == Self::CONSTRAINED { wire::fields(value).count() } else { 0 };
            self.fields += 1 + constraints * Self::FIELDS_PER_CONSTRAINT;
            self.number_bytes += if Self::NUMBER_LISTS.contains(&number) { value.len() } else { 0 };
            self.is_graph |= number >= Self::INNER;
            if self.fields > 3 * MAX_CITIES + 16 || self.number_bytes > 15 * MAX_CITIES {
                return Err(Invalid::Oversized);
            } else if number == Self::INNER && is_outermost {
                self.measure(value, false)?;
            }
        }
        Ok(())
    }
}

/// Why pieces do not make an instance.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum PieceError {
    #[error("the instance takes {size} bytes, and the limit is {limit}")]
    TooLarge { size: u64, limit: u64 },
    #[error("{found} bytes of the instance came, and {size} were announced")]
    Size { size: u64, found: u64 },
    #[error("the instance's SHA-256 is not the one announced")]
    Hash,
}

/// Joins an instance's pieces as they arrive. Memory grows with the bytes that have come, never with those announced.
#[derive(Debug)]
pub struct Assembler {
    limit: u64,
    /// The size in bytes and the hash that the first piece gave.
    announced: Option<(u64, Vec<u8>)>,
    bytes: Vec<u8>,
}

impl Assembler {
    /// An assembler that accepts an instance of up to `limit` bytes.
    pub fn new(limit: u64) -> Self {
        Self { limit, announced: None, bytes: Vec::new() }
    }

    /// Adds the next piece.
    pub fn push(&mut self, piece: v1::InstancePiece) -> Result<(), PieceError> {
        let &mut (size, _) = self.announced.get_or_insert((piece.size, piece.sha256));
        let found = (self.bytes.len() + piece.data.len()) as u64;
        if size > self.limit {
            return Err(PieceError::TooLarge { size, limit: self.limit });
        } else if found > size {
            return Err(PieceError::Size { size, found });
        }
        self.bytes.extend(piece.data);
        Ok(())
    }

    /// Returns the joined instance after checking its size and hash, because a cancelled stream looks like a complete
    /// one.
    pub fn finish(self) -> Result<Packed, PieceError> {
        let ((size, sha256), found) = (self.announced.unwrap_or_default(), self.bytes.len() as u64);
        if found != size {
            return Err(PieceError::Size { size, found });
        }
        Some(Packed::of_bytes(self.bytes)).filter(|packed| packed.digest.0 == *sha256).ok_or(PieceError::Hash)
    }
}
