//! What `#[hdl_gen]` code can do with wires: choose among them, take their bits, and pass their values
//! to and from rust-hdl's own signals.

use std::ops::{Deref, Index, IndexMut};

use rust_hdl::core::prelude::*;

use super::{Net, Span, Wire};

/// Wires that a signal can choose among, as `self.table[self.at.val().index()].val()`. That is a
/// multiplexer, or a ROM if all are constants. Beyond the last, any of them may be chosen.
#[derive(Debug, Clone, Default)]
pub struct Table(Vec<Wire<In>>);

impl Table {
    /// A table of `length` wires, each still to be assigned.
    pub fn open(length: usize) -> Self {
        Self(vec![Wire::default(); length])
    }
}

impl<T: Into<i128>> FromIterator<T> for Table {
    fn from_iter<I: IntoIterator<Item = T>>(constants: I) -> Self {
        Self(constants.into_iter().map(|constant| Net::constant(constant).into()).collect())
    }
}

impl Deref for Table {
    type Target = [Wire<In>];

    fn deref(&self) -> &[Wire<In>] {
        &self.0
    }
}

impl Index<usize> for Table {
    type Output = Wire<In>;

    fn index(&self, at: usize) -> &Wire<In> {
        &self.0[at.min(self.0.len() - 1)]
    }
}

impl IndexMut<usize> for Table {
    fn index_mut(&mut self, at: usize) -> &mut Wire<In> {
        &mut self.0[at]
    }
}

impl Logic for Table {
    fn update(&mut self) {}
}

impl Block for Table {
    fn connect_all(&mut self) {}

    fn update_all(&mut self) {
        self.0.update_all();
    }

    fn has_changed(&self) -> bool {
        self.0.has_changed()
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        self.0.accept(name, probe);
    }
}

/// The methods of rust-hdl's `Bits` that `#[hdl_gen]` translates, for the value of a [`Wire`].
pub trait Word {
    /// The same number, to compare with a loop's variable or to choose from a [`Table`].
    fn index(self) -> usize;
    /// Whether any bit is set.
    fn any(self) -> bool;
    /// Whether bit `at` is set.
    fn get_bit(self, at: i128) -> bool;
    /// The `N` bits from `at` up, as an unsigned number.
    fn get_bits<const N: usize>(self, at: i128) -> i128;
    /// The low bits, for one of rust-hdl's own signals.
    fn to_bits<T: Number>(self) -> T;
}

impl Word for i128 {
    fn index(self) -> usize {
        self as usize
    }

    fn any(self) -> bool {
        self != 0
    }

    fn get_bit(self, at: i128) -> bool {
        (self >> at) & 1 == 1
    }

    fn get_bits<const N: usize>(self, at: i128) -> i128 {
        (self >> at) & ((1 << N) - 1)
    }

    fn to_bits<T: Number>(self) -> T {
        T::wrapping(self)
    }
}

/// rust-hdl's `Bits` and `Signed`, of up to 64 bits.
pub trait Number {
    /// The low bits of `number`.
    fn wrapping(number: i128) -> Self;
}

impl<const N: usize> Number for Bits<N> {
    fn wrapping(number: i128) -> Self {
        bits(Span::unsigned(N as u32).wrap(number) as u64)
    }
}

impl<const N: usize> Number for Signed<N> {
    fn wrapping(number: i128) -> Self {
        rust_hdl::core::signed::signed_cast(Bits::wrapping(number))
    }
}

/// The value of `Bits`, for a [`Wire`]. `#[hdl_gen]` knows a function only by rust-hdl's own name.
pub fn unsigned_cast<const N: usize>(value: Bits<N>) -> i128 {
    value.to_u64().into()
}

/// The value of a `Signed`, for a [`Wire`].
pub fn signed_cast<const N: usize>(value: Signed<N>) -> i128 {
    Span::signed(N as u32).wrap(unsigned_cast(value.inner()))
}
