//! Sums by key, for few keys out of many.

/// Adding anything to this gives just that, down to the sign of a zero.
const NOTHING: f64 = -0.0;

/// An array of sums that lists the keys in use, and clears in time proportional to their number.
#[derive(Debug, Clone)]
pub(crate) struct Sums {
    /// For each key, its place in `entries` plus one; 0 if it has none.
    places: Vec<u32>,
    /// The first `used` are in use, and the others hold nothing.
    entries: Vec<(usize, f64)>,
    used: usize,
}

impl Sums {
    pub fn new(keys: usize) -> Self {
        Self { places: vec![0; keys], entries: Vec::new(), used: 0 }
    }

    /// Whether a key is new cannot be predicted, so nothing branches on it.
    #[inline]
    pub fn add(&mut self, key: usize, value: f64) {
        if self.used == self.entries.len() {
            self.entries.push((0, NOTHING));
        }
        let known = self.places[key] as usize;
        self.used += usize::from(known == 0);
        let place = std::hint::select_unpredictable(known == 0, self.used, known);
        self.places[key] = place as u32;
        let entry = &mut self.entries[place - 1];
        *entry = (key, entry.1 + value);
    }

    #[inline]
    pub fn get(&self, key: usize) -> f64 {
        self.places[key].checked_sub(1).map_or(0.0, |place| self.entries[place as usize].1)
    }

    /// The keys in use, with their sums, in the order in which they came.
    #[inline]
    pub fn entries(&self) -> &[(usize, f64)] {
        &self.entries[..self.used]
    }

    #[inline]
    pub fn clear(&mut self) {
        for (key, sum) in &mut self.entries[..std::mem::take(&mut self.used)] {
            (self.places[*key], *sum) = (0, NOTHING);
        }
    }
}
