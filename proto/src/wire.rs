//! The fields of a serialised message, without decoding them.

use crate::Invalid;

/// Iterates over a serialised message's fields, giving each one's number and bytes. The bytes are empty unless the
/// field is length-delimited, as a message or a packed list is.
pub(crate) fn fields(mut bytes: &[u8]) -> impl Iterator<Item = Result<(u64, &[u8]), Invalid>> {
    std::iter::from_fn(move || {
        let field = (!bytes.is_empty()).then(|| next_field(&mut bytes))?;
        if field.is_none() {
            bytes = &[];
        }
        Some(field.ok_or(Invalid::Field("the message's encoding")))
    })
}

fn next_field<'a>(bytes: &mut &'a [u8]) -> Option<(u64, &'a [u8])> {
    let key = varint(bytes)?;
    let (skipped, length) = match key & 7 {
        0 => varint(bytes).map(|_| (0, 0))?,
        1 => (8, 0),
        2 => (0, usize::try_from(varint(bytes)?).ok()?),
        5 => (4, 0),
        _ => return None,
    };
    bytes.split_off(..skipped)?;
    Some((key >> 3, bytes.split_off(..length)?))
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)?;
    Some(bytes.split_off(..=last)?.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7F)))
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::v1;

    #[test]
    fn fields_of_every_type_are_passed_and_a_cut_one_is_refused() {
        let hello = v1::Hello { name: "n".repeat(300), threads: 70_000, farm: 1, ..Default::default() };
        let bytes = hello.encode_to_vec();
        let sizes: Vec<_> =
            fields(&bytes).map(|field| field.map(|(number, value)| (number, value.len()))).collect();
        assert_eq!(sizes, [Ok((2, 300)), Ok((3, 0)), Ok((5, 0))]);
        assert!(fields(&bytes[..bytes.len() - 1]).last().unwrap().is_err());
    }
}
