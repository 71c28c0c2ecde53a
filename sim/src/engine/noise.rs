//! The model's [`Key::draw`] for a vector of keys or a vector of salts.

use std::ops::Range;

use pdit_model::noise::Key;

use super::lanes::{LANES, Lanes, Splat, WordRow};
use super::layout::halves;

/// The halves of a salt in each lane.
pub type Salts<L> = [<L as Lanes>::Words; 2];

/// Word by word, the key of each lane.
pub struct Keys([[u32; LANES]; 4]);

impl Keys {
    pub fn seed(seed: u64, replicas: Range<u64>) -> Self {
        let mut keys = Self([[0; LANES]; 4]);
        for (lane, replica) in replicas.enumerate() {
            keys.set(lane, Key::seed(seed, replica));
        }
        keys
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> Key {
        Key([self.0[0][lane], self.0[1][lane], self.0[2][lane], self.0[3][lane]])
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, key: Key) {
        [self.0[0][lane], self.0[1][lane], self.0[2][lane], self.0[3][lane]] = key.0;
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        for lane in 0..LANES {
            self.set(lane, self.get(lane).next());
        }
    }

    /// Each lane's own noise, for drawing at one vertex in all replicas.
    #[inline(always)]
    pub fn of_all<L: Lanes>(&self, lanes: L) -> Noise<L> {
        let mut key = [[lanes.words(0); 2]; 4];
        for (vectors, words) in key.iter_mut().zip(&self.0) {
            let (mut upper, mut lower) = (WordRow::default(), WordRow::default());
            for (lane, &word) in words.iter().enumerate() {
                [upper.0[lane], lower.0[lane]] = halves(word);
            }
            *vectors = [lanes.load(&upper.0), lanes.load(&lower.0)];
        }
        Noise { lanes, key }
    }

    #[inline(always)]
    pub fn splats(&self) -> KeySplats {
        let mut splats = [[[Splat::default(); LANES]; 2]; 4];
        for ([upper, lower], words) in splats.iter_mut().zip(&self.0) {
            for (lane, &word) in words.iter().enumerate() {
                let [high, low] = halves(word);
                (upper[lane], lower[lane]) = (Splat::word(high), Splat::word(low));
            }
        }
        KeySplats(splats)
    }
}

/// The halves of each lane's key, ready to fill vectors.
#[derive(Default)]
pub struct KeySplats([[[Splat; LANES]; 2]; 4]);

impl KeySplats {
    /// One lane's noise in all lanes, for drawing at many vertices in one replica.
    #[inline(always)]
    pub fn of_one<L: Lanes>(&self, lanes: L, lane: usize) -> Noise<L> {
        let mut key = [[lanes.words(0); 2]; 4];
        for (vectors, [upper, lower]) in key.iter_mut().zip(&self.0) {
            *vectors = [lanes.splat_words(upper[lane]), lanes.splat_words(lower[lane])];
        }
        Noise { lanes, key }
    }
}

/// The halves of a key's four words, in vectors.
#[derive(Clone, Copy)]
pub struct Noise<L: Lanes> {
    lanes: L,
    key: [[L::Words; 2]; 4],
}

impl<L: Lanes> Noise<L> {
    /// The upper and the lower half of the product that a word of the key makes with the salt.
    #[inline(always)]
    fn product(&self, word: usize, salt: Salts<L>) -> [L::Words; 2] {
        let l = self.lanes;
        let (a, b) = (l.xor(self.key[word][0], salt[0]), l.xor(self.key[word][1], salt[1]));
        [l.mul_high(a, b), l.mul_low(a, b)]
    }

    #[inline(always)]
    pub fn uniform(&self, salt: Salts<L>) -> L::Words {
        let [upper, lower] = self.product(0, salt);
        self.lanes.xor(self.lanes.xor(upper, lower), self.key[2][1])
    }

    /// The same noise for [`Lanes::below_entries`]: in a table's order, and with 2^15 taken off each
    /// uniform draw, so that they compare as signed words.
    #[inline(always)]
    pub fn centred(mut self) -> Self {
        for half in self.key.as_flattened_mut() {
            *half = self.lanes.in_table_order(*half);
        }
        self.key[2][1] = self.lanes.xor(self.key[2][1], self.lanes.words(i16::MIN));
        self
    }

    /// 1 where the coin says to step up, and 0 elsewhere.
    #[inline(always)]
    pub fn coin(&self, salt: Salts<L>) -> L::Words {
        let l = self.lanes;
        l.and(l.xor(self.product(0, salt)[0], self.key[3][1]), l.words(1))
    }

    /// Where the coin says to step down.
    #[inline(always)]
    pub fn tails(&self, salt: Salts<L>) -> L::Mask {
        let l = self.lanes;
        let (one, zero) = (l.words(1), l.words(0));
        // The pad's half is the same at every vertex, so it leaves the loops.
        let pad = l.equal(l.and(self.key[3][1], one), one);
        l.differ(l.equal(l.and(self.product(0, salt)[0], one), zero), pad)
    }

    #[inline(always)]
    pub fn choice(&self, salt: Salts<L>) -> L::Words {
        let [upper, lower] = self.product(1, salt);
        self.lanes.xor(self.lanes.xor(upper, lower), self.key[2][0])
    }
}

/// The model's `pick` for a count up to 256, and with `bits` of 12; its `random_state` otherwise.
#[inline(always)]
pub fn pick<L: Lanes>(l: L, draw: L::Words, bits: u32, count: usize) -> L::Bytes {
    l.narrow(l.mul_high(l.and(draw, l.words(-1 << (16 - bits))), l.words(count as i16)))
}

/// The model's `explores`.
#[inline(always)]
pub fn explores<L: Lanes>(l: L, choice: L::Words) -> L::Mask {
    l.equal(l.and(choice, l.words(15)), l.words(0))
}
