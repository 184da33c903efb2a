//! The services' codec: prost's, with a look at the shape of a large message before it is decoded.
//!
//! Two bytes on the wire can decode to a list entry of forty. Only tours make a message large, so a large one has
//! few fields. [`crate::pieces`] guards instances in the same way.

use std::any::TypeId;

use prost::{Message, bytes::Buf};
use tonic::{
    Status,
    codec::{Codec, DecodeBuf, Decoder},
};
use tonic_prost::ProstCodec;

use crate::{Invalid, v1, v2, wire};

/// More than the tasks that the largest worker holds, or the ranges of its largest report.
const MAX_FIELDS: usize = 1 << 20;

/// The number of the first field of a report's `result`. No other message from a worker has a list that far on.
const FIRST_RESULT: u64 = 10;

/// Wraps a codec, and then its decoder.
#[derive(Default)]
pub(crate) struct Counted<Inner>(Inner);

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

/// The number of fields in the messages that a `WorkRequest` holds, and in a report's result. Those have all its lists of
/// messages.
fn inner_fields(bytes: &[u8]) -> Result<usize, Invalid> {
    let count = |message| wire::fields(message).try_fold(0, |count, field| field.map(|_| count + 1));
    let with_result =
        |(number, value)| Ok::<usize, Invalid>(1 + if number >= FIRST_RESULT { count(value)? } else { 0 });
    wire::fields(bytes)
        .map(|field| wire::fields(field?.1).map(|inner| with_result(inner?)).sum::<Result<usize, _>>())
        .sum()
}
