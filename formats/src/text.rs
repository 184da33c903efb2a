//! From bytes to text: encodings and line ends.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{ReadError, Setting, error::Fault, loaded::Warning, packing::foreign};

/// A detected encoding is trusted if the text has at least this many bytes that are not ASCII.
const ENOUGH_BYTES: usize = 40;

/// A file's decoded text, and how it was decoded.
pub(crate) struct Text {
    pub(crate) content: String,
    /// The name of the encoding, for the instance's description. It is `None` for valid UTF-8 that no label named.
    pub(crate) encoding: Option<&'static str>,
    /// A warning, if the encoding is a guess that may be wrong.
    pub(crate) doubt: Option<Warning>,
}

/// Decodes a file's bytes into text whose lines end in LF or CRLF. The encoding is that of the byte-order mark, else
/// the one that `label` names, else UTF-16 if every other byte is zero, else UTF-8 if it is valid, else a guess from
/// the letters.
pub(crate) fn decode(mut bytes: Vec<u8>, label: Option<&str>) -> Result<Text, ReadError> {
    foreign::refuse(&bytes)?;
    let zeros =
        |first: usize| bytes.iter().take(200).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = bytes.len().min(200) / 4;
    let marked = Encoding::for_bom(&bytes);
    let named = label.map(|label| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| Fault::Encoding(label.into()))
    });
    let known = match marked {
        Some((encoding, _)) => (encoding != encoding_rs::UTF_8).then_some(encoding),
        None if named.is_some() => named.transpose()?,
        None if zeros(1) > mostly && zeros(0) == 0 => Some(UTF_16LE),
        None if zeros(0) > mostly && zeros(1) == 0 => Some(UTF_16BE),
        None => None,
    };
    bytes.drain(..marked.map_or(0, |(_, length)| length));
    let through = |encoding: &'static Encoding, bytes: &[u8]| {
        encoding.decode_without_bom_handling(bytes).0.into_owned()
    };
    let mut doubt = None;
    let (mut content, encoding) = match known {
        Some(encoding) => (through(encoding, &bytes), Some(encoding.name())),
        None => match String::from_utf8(bytes) {
            Ok(content) => (content, None),
            Err(error) if is_mostly_utf8(error.as_bytes()) => {
                (String::from_utf8_lossy(error.as_bytes()).into(), Some("UTF-8 with damaged characters"))
            }
            Err(error) => {
                let encoding;
                (encoding, doubt) = detect(error.as_bytes());
                (through(encoding, error.as_bytes()), Some(encoding.name()))
            }
        },
    };
    // MS-DOS ends a file with Ctrl-Z.
    content.truncate(content.trim_end_matches(['\u{1A}', '\0']).len());
    if let Some(place) = content.find('\0') {
        return Err(Fault::Binary.on_line(1 + content[..place].matches('\n').count()));
    }
    // Text that was copied from a chat or a wiki keeps its code fence. The fence's line stays, empty, so that
    // line numbers do not shift.
    if content.starts_with("```")
        && let Some(inner) = content.trim_end().strip_suffix("```")
    {
        content = inner[inner.find('\n').unwrap_or(inner.len())..].into();
    }
    if content.trim().is_empty() {
        return Err(Fault::Empty.into());
    }
    if content.split('\r').skip(1).any(|rest| !rest.starts_with('\n')) {
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(Text { content, encoding, doubt })
}

/// Whether valid characters beyond ASCII outnumber the invalid bytes.
///
/// Windows-1252 hardly ever looks like UTF-8 by chance, so one stray byte must not garble all the other names.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let balance = |chunk: std::str::Utf8Chunk| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64
            - i64::from(!chunk.invalid().is_empty())
    };
    bytes.utf8_chunks().map(balance).sum::<i64>() > 0
}

/// Guesses a legacy encoding from the text's letters, and warns if it is unsure. A few accents prove little, so then
/// Windows-1252 is preferred if it gives plausible words.
fn detect(bytes: &[u8]) -> (&'static Encoding, Option<Warning>) {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    let sample: Vec<u8> = lines.flatten().copied().take(1 << 18).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    let detected = detector.guess(None, Utf8Detection::Deny);
    let [western, other] =
        [WINDOWS_1252, detected].map(|encoding| encoding.decode_without_bom_handling(&sample).0);
    if other.contains(|c| ('\u{80}'..'\u{A0}').contains(&c)) {
        let text = "the text's encoding is not known, so some names are garbled";
        return (detected, Some(Warning::new(text).or_give(Setting::Encoding.any())));
    } else if western == other {
        return (WINDOWS_1252, None);
    } else if sample.iter().filter(|byte| !byte.is_ascii()).count() >= ENOUGH_BYTES {
        return (detected, None);
    }
    let is_foreign = |word: &str| {
        let odd = || word.chars().filter(|&c| !c.is_ascii() && !"°º€’‘“”–—\u{A0}".contains(c));
        odd().any(|c| !c.is_alphabetic()) || (odd().count() > 1 && 2 * odd().count() > word.chars().count())
    };
    let is_western = !western.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic()).any(is_foreign);
    let encoding = if is_western { WINDOWS_1252 } else { detected };
    let text = format!("the text is not UTF-8, and too short to be sure that it is {}", encoding.name());
    (encoding, Some(Warning::new(text).or_give(Setting::Encoding.any())))
}
