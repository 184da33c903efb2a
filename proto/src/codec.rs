//! The services' codec: prost's, but it counts the fields of a worker's message before decoding it.
//!
//! Two bytes on the wire can decode to a list entry of forty, so a message of many tiny fields could exhaust memory. An
//! honest message is large only for its tours, and has few fields. [`crate::pieces`] guards instances in the same way.

use std::any::TypeId;

use prost::{Message, bytes::Buf};
use tonic::{
    Status,
    codec::{Codec, DecodeBuf, Decoder},
};
use tonic_prost::ProstCodec;

use crate::{Invalid, v1, v2, wire};

/// The most fields that a worker's message may have. This is more than the chunks that the largest worker holds, or the
/// ranges of its largest report.
const MAX_FIELDS: usize = 1 << 20;

/// The lowest field number of a report's `result`. A result holds lists of its own, so `inner_fields` counts the fields
/// inside any field from this number on. No other message from a worker has a list with such a number.
const FIRST_RESULT: u64 = 10;

/// Wraps a codec or its decoder, to refuse a worker's message that has more than `MAX_FIELDS` fields.
#[derive(Default)]
pub(crate) struct Counted<Inner>(Inner);

/// Prost's codec with the limit of `MAX_FIELDS` on a worker's messages. `build.rs` gives it to the generated services.
pub(crate) type Counting<T, U> = Counted<ProstCodec<T, U>>;

impl<T: Message + 'static, U: Message + Default + 'static> Codec for Counting<T, U> {
    type Encode = T;
    type Decode = U;
    type Encoder = <ProstCodec<T, U> as Codec>::Encoder;
    type Decoder = Counted<<ProstCodec<T, U> as Codec>::Decoder>;

    fn encoder(&mut self) -> Self::Encoder {
        self.0.encoder()
    }

    fn decoder(&mut self) -> Self::Decoder {
        Counted(self.0.decoder())
    }
}

impl<Inner: Decoder<Item: 'static, Error = Status>> Decoder for Counted<Inner> {
    type Item = Inner::Item;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Self::Item>, Status> {
        let is_from_worker = [TypeId::of::<v1::WorkRequest>(), TypeId::of::<v2::WorkRequest>()]
            .contains(&TypeId::of::<Self::Item>());
        // What cannot be counted cannot be decoded either, but only after its lists are built.
        if is_from_worker && !inner_fields(buffer.chunk()).is_ok_and(|fields| fields <= MAX_FIELDS) {
            return Err(Status::invalid_argument("a message is malformed, or has too many parts"));
        }
        self.0.decode(buffer)
    }
}

/// Counts the fields of the message inside a serialised `WorkRequest`, and those of a report's result. That covers
/// every list of messages that a worker can send.
fn inner_fields(bytes: &[u8]) -> Result<usize, Invalid> {
    let count = |message| wire::fields(message).try_fold(0, |count, field| field.map(|_| count + 1));
    let with_result =
        |(number, value)| Ok::<usize, Invalid>(1 + if number >= FIRST_RESULT { count(value)? } else { 0 });
    wire::fields(bytes)
        .map(|field| wire::fields(field?.1).map(|inner| with_result(inner?)).sum::<Result<usize, _>>())
        .sum()
}
