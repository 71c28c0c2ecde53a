//! The generator of the keys from which p-dits draw their noise.

use pdit_model::noise::Key;

use super::noise::Xorshift;
use crate::netlist::Compact;
use crate::netlist::prelude::*;

/// Gives one [`Key`] after another, as [`Key::next`] does: four steps of xorshift128 in a clock.
/// One serves any number of [`Pdit`](super::Pdit)s whose salts differ.
///
/// ```
/// use pdit_hdl::{Key, KeyGenerator};
/// use rust_hdl::prelude::*;
///
/// let first = Key::seed(1, 0);
/// let mut keys = KeyGenerator::new(first);
/// keys.advance.next = true;
/// for level in [false, true] {
///     keys.clock.next = Clock { clk: level };
///     assert!(simulate(&mut keys, 10));
/// }
/// assert_eq!(keys.key.each_ref().map(|word| word.val().to_u32()), first.next().0);
/// ```
#[derive(LogicBlock)]
pub struct KeyGenerator {
    /// The clock.
    pub clock: Signal<In, Clock>,
    /// Move on to the next key at this edge.
    pub advance: Signal<In, bool>,
    /// Take `new_key` at this edge. It wins over `advance`.
    pub load: Signal<In, bool>,
    /// The key to load, such as a [`Key::seed`]. All zeros would stay so.
    pub new_key: [Signal<In, Bits<32>>; 4],
    /// The present key.
    pub key: [Signal<Out, Bits<32>>; 4],
    first: [Wire<In>; 4],
    words: [Wire<Local>; 4],
    steps: [Xorshift; 4],
    /// A register starts at 0, so it holds how a word differs from the first key's.
    changes: [Reg; 4],
}

impl Logic for KeyGenerator {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..4 {
            self.words[i].next = self.changes[i].q.val() ^ self.first[i].val();
            self.key[i].next = self.words[i].val().to_bits();
            self.steps[i].oldest.next = self.words[i].val();
            self.changes[i].clock.next = self.clock.val();
            if self.load.val() {
                self.changes[i].d.next = unsigned_cast(self.new_key[i].val()) ^ self.first[i].val();
            } else if self.advance.val() {
                self.changes[i].d.next = self.steps[i].word.val() ^ self.first[i].val();
            } else {
                self.changes[i].d.next = self.changes[i].q.val();
            }
        }
        self.steps[0].newest.next = self.words[3].val();
        for i in 1..4 {
            self.steps[i].newest.next = self.steps[i - 1].word.val();
        }
    }
}

impl KeyGenerator {
    /// A generator that holds `first` at power-up.
    pub fn new(first: Key) -> Compact<Self> {
        Compact::new(Self {
            clock: Signal::default(),
            advance: Signal::default(),
            load: Signal::default(),
            new_key: Default::default(),
            key: Default::default(),
            first: first.0.map(|word| i128::from(word).into()),
            words: Default::default(),
            steps: Default::default(),
            changes: [(); 4].map(|()| Reg::new(Span::WORD)),
        })
    }
}
