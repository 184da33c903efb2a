//! Violated cuts with dominoes, by elimination modulo 2 (after Caprara, Fischetti and Letchford 2000).
//!
//! A domino *weighs* what it counts beyond 3, and an edge its value. Any odd number of dominoes, with edges that make
//! the signatures cancel, is a cut. It is violated by as much as they weigh less than 1. So the lightest are taken for
//! a basis, and each of the others closes one circuit with those.

use super::support::toggle;

/// A domino or an edge, as a possible part of a cut.
pub(super) struct Term<'a> {
    /// How much the term takes from a cut's violation, which starts at 1.
    pub(super) weight: f64,
    /// The term's bit vector. Those of a cut's terms cancel, except in bit 0, which counts dominoes.
    pub(super) signature: &'a [u64],
}

/// Finds sets of terms, or *circuits*, that make violated cuts: their signatures cancel, they have an odd number of
/// dominoes, and they weigh less than `most`. Returns each one's weight and its terms' numbers. `order` has the terms
/// to try, the lightest first.
pub(super) fn odd_circuits(
    terms: &[Term],
    order: impl Iterator<Item = u32>,
    most: f64,
    work: &mut u64,
) -> Vec<(f64, Vec<u32>)> {
    let words = terms.first().map_or(0, |term| term.signature.len());
    // For each highest bit: a signature, and then the bits of the basic terms that it is the sum of.
    let (mut rows, mut basic) = (vec![0; 128 * words * words], vec![None; 64 * words]);
    let (mut row, mut circuits) = (vec![0; 2 * words], Vec::new());
    for number in order {
        let term = &terms[number as usize];
        row[..words].copy_from_slice(term.signature);
        row[words..].fill(0);
        let (mut word, mut free) = (words, None);
        while word > 0 && free.is_none() {
            match row[word - 1].checked_ilog2().map(|bit| 64 * (word - 1) + bit as usize) {
                None | Some(0) => word -= 1,
                Some(bit) if basic[bit].is_none() => free = Some(bit),
                Some(bit) => toggle(&mut row, &rows[2 * words * bit..][..2 * words]),
            }
            *work += 4 + words as u64 / 2;
        }
        if let Some(bit) = free {
            row[words + bit / 64] |= 1 << (bit % 64);
            rows[2 * words * bit..][..2 * words].copy_from_slice(&row);
            basic[bit] = Some(number);
        } else if row[0] == 1 {
            let members = || bits(&row[words..]).filter_map(|bit| basic[bit]);
            let add =
                |sum: f64, member: u32| Some(sum + terms[member as usize].weight).filter(|&sum| sum < most);
            if let Some(weight) = members().chain([number]).try_fold(0.0, add) {
                circuits.push((weight, members().chain([number]).collect()));
            }
        }
    }
    circuits
}

/// The indices of the bits that are set in a bit vector, in rising order.
fn bits(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(place, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * place + rest.trailing_zeros() as usize)
    })
}
