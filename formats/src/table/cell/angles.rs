//! Parses angles that are written with minutes, seconds or the letter of a hemisphere.

use super::numbers::number;

/// The letters that may mark an angle's hemisphere. `O` is west in the Romance languages and east in German and Dutch.
/// `L` is east in Portuguese.
pub(crate) const HEMISPHERES: [char; 6] = ['N', 'S', 'E', 'W', 'O', 'L'];
/// The degree sign, and the ordinal indicator that is often typed in its place.
pub(crate) const DEGREES: [char; 2] = ['°', 'º'];

/// Whether a cell is surely an angle, such as `50°56'` or `6.96 E`, and not a name such as `N1` or `4E`. `mark` is the
/// decimal mark.
pub(crate) fn is_angle(cell: &str, mark: char) -> bool {
    let has_parts = || cell.trim_matches(HEMISPHERES).trim().contains([mark, ' ']);
    let is_marked = cell.contains(DEGREES) || (cell.trim_matches(HEMISPHERES) != cell && has_parts());
    // Rooms and gates have names such as N1.2 or S3 12, and 1.5 L is a volume.
    let may_be_other = || cell.starts_with(HEMISPHERES) && cell.len() < 7 || cell.contains('L');
    is_marked && (cell.contains(DEGREES) || !may_be_other()) && angle(cell, mark).is_some()
}

/// Reads an angle such as `6.96 E`, `50°56'15"N` or `N50 56.25`, and gives its degrees and its letter.
///
/// `S` and `W` make the degrees negative. `O` does not, because its meaning depends on the table's language.
pub(crate) fn angle(cell: &str, mark: char) -> Option<(f64, Option<char>)> {
    let (rest, hemisphere) = match (cell.strip_suffix(HEMISPHERES), cell.strip_prefix(HEMISPHERES)) {
        (Some(rest), _) => (rest, cell.chars().next_back()),
        (_, Some(rest)) => (rest, cell.chars().next()),
        _ => (cell, None),
    };
    let parts = rest.split(['°', 'º', '\'', '′', '’', '"', '″', '”', ' ', ':']).map(str::trim);
    let parts = parts.filter(|part| !part.is_empty()).map(|part| number(part, mark));
    let parts: Vec<f64> = parts.collect::<Option<_>>()?;
    let degrees = from_parts(&parts)?;
    Some((if matches!(hemisphere, Some('S' | 'W')) { -degrees.abs() } else { degrees }, hemisphere))
}

/// Adds up degrees, minutes and seconds. Only the last part may have a fraction, and the first has the sign.
pub(crate) fn from_parts(parts: &[f64]) -> Option<f64> {
    let (degrees, smaller) = parts.split_first()?;
    let is_well_formed = smaller.len() <= 2
        && smaller.iter().all(|part| (0.0..60.0).contains(part))
        && parts[..smaller.len()].iter().all(|part| part.fract() == 0.0);
    let size =
        degrees.abs() + smaller.iter().zip([60.0, 3600.0]).map(|(part, unit)| part / unit).sum::<f64>();
    is_well_formed.then_some(size.copysign(*degrees))
}
