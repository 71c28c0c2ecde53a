//! Numbers the vertices of an edge list: ids in ascending order, and names as they first appear.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use unicode_normalization::UnicodeNormalization;

use crate::Names;
use crate::error::{counted, quoted};
use crate::numbers::{integer, leading_digits};
use crate::table::Cell;

/// Gives each vertex a provisional number while the file is read.
#[derive(Default)]
pub(super) struct Vertices<'a> {
    /// Empty as long as every vertex is a small id, which is then its own provisional number.
    names: Vec<Cell<'a>>,
    /// The place in `names` for each name's hash. Keyed by the names themselves, the table would
    /// miss the cache on every one of them whenever it grew.
    places: HashMap<u64, u32>,
}

/// The value of an id that is written in the one usual way.
#[inline]
fn id(cell: &str) -> Option<u64> {
    let (value, length) = leading_digits(cell.as_bytes());
    (length == cell.len() && (length == 1 || (length > 1 && !cell.starts_with('0'))))
        .then_some(value)
}

impl<'a> Vertices<'a> {
    /// Whether an id below 2^32 is still its own provisional number.
    pub fn are_small_ids(&self) -> bool {
        self.names.is_empty()
    }

    /// The provisional numbers of an edge's ends. The first name renumbers the `earlier` edges.
    #[inline]
    pub fn number(&mut self, ends: [&Cell<'a>; 2], earlier: &mut [[u32; 2]]) -> [u32; 2] {
        if self.are_small_ids() {
            let small = |cell: &Cell| id(cell).and_then(|id| u32::try_from(id).ok());
            if let (Some(a), Some(b)) = (small(ends[0]), small(ends[1])) {
                return [a, b];
            }
            for end in earlier.as_flattened_mut() {
                *end = self.place(&end.to_string().into());
            }
        }
        ends.map(|cell| self.place(cell))
    }

    fn place(&mut self, name: &Cell<'a>) -> u32 {
        let mut hash = self.places.hasher().hash_one(name);
        loop {
            let place = *self.places.entry(hash).or_insert(self.names.len() as u32);
            match self.names.get(place as usize) {
                Some(known) if known == name => return place,
                Some(_) => hash = hash.wrapping_add(1),
                None => {
                    self.names.push(name.clone());
                    return place;
                }
            }
        }
    }

    /// Gives `ends` their final numbers.
    pub fn finish(self, ends: &mut [u32]) -> Names {
        if self.are_small_ids() {
            return Names::from_ids(rank_small_ids(ends));
        }
        drop(self.places);
        let names: Vec<String> = self.names.into_iter().map(Cell::into_owned).collect();
        // pandas writes `7.0`, and NumPy `7.000000000000000000e+00`.
        let lenient_id = |name: &String| {
            let respelt = || name.contains(['.', '+']).then(|| integer(name)?.try_into().ok())?;
            id(name).or_else(respelt)
        };
        if let Some(ids) = names.iter().map(lenient_id).collect::<Option<Vec<_>>>() {
            return Names::from_ids(rank(ids, ends));
        }
        // Numbers in another spelling, such as `007` or `-7`, keep it but still ascend.
        match names.iter().map(|name| integer(name)).collect::<Option<Vec<_>>>() {
            Some(values) => {
                let ranked = rank(values.into_iter().zip(names).collect(), ends);
                Names::Text(ranked.into_iter().map(|pair| pair.1).collect())
            }
            None => Names::Text(names),
        }
    }
}

/// The distinct `keys` in ascending order; `ends` index `keys` before, and the result after.
fn rank<K: Ord>(keys: Vec<K>, ends: &mut [u32]) -> Vec<K> {
    let mut ranks = vec![0; keys.len()];
    let mut order: Vec<(K, usize)> = keys.into_iter().zip(0..).collect();
    order.sort_unstable();
    let mut sorted = Vec::new();
    for (key, place) in order {
        if sorted.last() != Some(&key) {
            sorted.push(key);
        }
        ranks[place] = sorted.len() as u32 - 1;
    }
    ends.iter_mut().for_each(|end| *end = ranks[*end as usize]);
    sorted
}

/// Replaces each id by its rank, and returns the distinct ids.
fn rank_small_ids(ends: &mut [u32]) -> Vec<u64> {
    let span = ends.iter().max().map_or(0, |&largest| largest as usize + 1);
    if span / 64 > ends.len() {
        let mut ids = ends.to_vec();
        ids.sort_unstable();
        ids.dedup();
        ends.iter_mut().for_each(|end| *end = ids.partition_point(|id| id < end) as u32);
        return ids.into_iter().map(u64::from).collect();
    }
    // One bit for each id stays in the cache where a table of ranks would not.
    let mut present = vec![0u64; span.div_ceil(64)];
    ends.iter().for_each(|&id| present[id as usize / 64] |= 1 << (id % 64));
    let (mut ids, mut ranks) = (Vec::new(), Vec::with_capacity(present.len()));
    for (first, mut bits) in (0..).step_by(64).zip(present.iter().copied()) {
        ranks.push(ids.len() as u32);
        while bits != 0 {
            ids.push(first + u64::from(bits.trailing_zeros()));
            bits &= bits - 1;
        }
    }
    if ids.last().is_some_and(|last| last - ids[0] + 1 == ids.len() as u64) {
        ends.iter_mut().for_each(|id| *id -= ids[0] as u32);
        return ids;
    }
    for id in ends {
        let word = *id as usize / 64;
        *id = ranks[word] + (present[word] & ((1 << (*id % 64)) - 1)).count_ones();
    }
    ids
}

/// What the user should know about the vertices, since it is often a slip.
pub(super) fn warning(names: &Names) -> Option<String> {
    let names = match names {
        Names::Numbered { .. } => return None,
        Names::Ids(_) => {
            let count = counted(names.count(), "id");
            return Some(format!(
                "the ids have gaps: the vertices are the {count} that occur, in ascending order"
            ));
        }
        Names::Text(names) => names,
    };
    let mut words = names.iter().filter(|name| integer(name).is_none());
    if let Some(word) = words.clone().next().filter(|_| words.nth(names.len() / 4).is_none()) {
        return Some(format!(
            "most vertices are numbers, but {} is not, so all are read as names",
            quoted(word)
        ));
    }
    let [a, b] = look_alikes(names)?.map(quoted);
    Some(format!("{a} and {b} are read as different vertices"))
}

/// The first two names that differ only in case, the encoding of accents, punctuation around them
/// or a number's spelling.
fn look_alikes(names: &[String]) -> Option<[&str; 2]> {
    let plain = |name: &str| match name.is_ascii() {
        true => name.to_lowercase(),
        false => name.nfkc().collect::<String>().to_lowercase(),
    };
    let gist = |name: &str| {
        let bare = name.trim_matches(['(', ')', '[', ']', '\'', '"', ',', ';', ':', '\u{200b}']);
        integer(bare).map_or_else(|| plain(bare), |value| value.to_string())
    };
    let hasher = RandomState::new();
    let mut hashes: Vec<_> =
        names.iter().map(|name| hasher.hash_one(gist(name))).zip(0..).collect();
    hashes.sort_unstable();
    let alike = hashes.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    let pair: [usize; 2] = alike.map(|pair| [pair[0].1, pair[1].1]).min()?;
    Some(pair.map(|place| names[place].as_str()))
}
