//! Sorts the rows of a graph, which are many and mostly short.

/// Sorts each row of `keys`, which are below 2^31, and its weights along with it. Returns whether
/// no row has a repeat.
pub(super) fn sort_rows(
    offsets: &[u32],
    keys: &mut [u32],
    mut weights: Option<&mut [f64]>,
) -> bool {
    let mut distinct = true;
    for range in offsets.windows(2).map(|ends| ends[0] as usize..ends[1] as usize) {
        let row = &mut keys[range.clone()];
        let mut weights = weights.as_mut().map(|all| &mut all[range]);
        let sorted = match row.len() {
            0..=1 => true,
            2..=8 => sort_by_rank::<8>(row, weights.as_deref_mut()),
            9..=32 => ascends(row) || sort_by_rank::<32>(row, weights.as_deref_mut()),
            _ => ascends(row),
        };
        if !sorted {
            sort_any(row, weights);
            distinct &= ascends(row);
        }
    }
    distinct
}

fn ascends(row: &[u32]) -> bool {
    row.is_sorted_by(|a, b| a < b)
}

/// Puts each key at the number of smaller ones. That compiles to vector comparisons with no branch
/// to mispredict. Returns false, and changes nothing, if a key repeats.
#[inline]
fn sort_by_rank<const MOST: usize>(row: &mut [u32], weights: Option<&mut [f64]>) -> bool {
    let keys: [i32; MOST] = std::array::from_fn(|place| row.get(place).map_or(-1, |&k| k as i32));
    let mut ranks = [0u32; MOST];
    for &key in row.iter() {
        ranks.iter_mut().zip(keys).for_each(|(rank, other)| *rank += u32::from(other > key as i32));
    }
    if ranks.iter().sum::<u32>() as usize != row.len() * (row.len() - 1) / 2 {
        return false;
    }
    let ranks = &ranks[..row.len()];
    ranks.iter().zip(keys).for_each(|(&rank, key)| row[rank as usize] = key as u32);
    if let Some(weights) = weights {
        let mut listed = [0.0; MOST];
        listed[..weights.len()].copy_from_slice(weights);
        ranks.iter().zip(listed).for_each(|(&rank, weight)| weights[rank as usize] = weight);
    }
    true
}

fn sort_any(row: &mut [u32], weights: Option<&mut [f64]>) {
    let Some(weights) = weights else { return row.sort_unstable() };
    let mut pairs: Vec<_> = row.iter().copied().zip(weights.iter().copied()).collect();
    // Ordering by weight too makes repeats add up alike, however they are listed.
    pairs.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.total_cmp(&b.1)));
    for (place, pair) in pairs.into_iter().enumerate() {
        (row[place], weights[place]) = pair;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_every_length_sort_with_their_weights() {
        for (length, modulus) in (0..40).flat_map(|length| [(length, 41), (length, 7)]) {
            let mut keys: Vec<u32> = (0..length).map(|place| (place * 17 + 3) % modulus).collect();
            let mut weights: Vec<f64> = keys.iter().map(|&key| -f64::from(key)).collect();
            let mut expected = keys.clone();
            expected.sort();
            assert_eq!(sort_rows(&[0, length], &mut keys, Some(&mut weights)), length <= modulus);
            assert_eq!(keys, expected);
            assert!(keys.iter().zip(weights).all(|(&key, weight)| weight == -f64::from(key)));
        }
    }
}
