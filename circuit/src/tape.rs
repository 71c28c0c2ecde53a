//! Runs batches of gates on an array of values.

#![allow(unsafe_code)]

use std::ops::Range;

use crate::gate::Gate;

/// The values that a vector instruction takes at once.
pub(crate) const LANES: usize = 8;

/// The place of a value in the array.
pub(crate) type Slot = u32;

/// What a batch does for each of its lists of operands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Scalar(Gate),
    /// The gate on [`LANES`] consecutive values from each operand on.
    Vector(Gate),
    /// Makes [`LANES`] copies of the first operand.
    Spread,
}

#[derive(Debug, Clone)]
struct Batch {
    action: Action,
    /// The results follow one another from here on.
    first: Slot,
    operands: Range<u32>,
}

/// Batches, in the order in which they run.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tape {
    batches: Vec<Batch>,
    operands: Vec<[Slot; 3]>,
    /// No batch touches this slot or a later one.
    end: usize,
}

impl Tape {
    pub fn push(&mut self, action: Action, first: Slot, operands: &[[Slot; 3]]) {
        let Some(&last) = operands.iter().flatten().max() else { return };
        let width = if matches!(action, Action::Scalar(_)) { 1 } else { LANES };
        let written = first as usize + width * operands.len();
        self.end = self.end.max(written).max(last as usize + LANES);
        let index = |length: usize| u32::try_from(length).expect("there are fewer than 2^32 gates");
        let start = index(self.operands.len());
        self.operands.extend(operands);
        self.batches.push(Batch { action, first, operands: start..index(self.operands.len()) });
    }

    #[inline(always)]
    pub fn run(&self, values: &mut [i64], tables: &[i64]) {
        assert!(self.end <= values.len());
        for Batch { action, first, operands } in &self.batches {
            let operands = &self.operands[operands.start as usize..operands.end as usize];
            // Each arm names its gate, so that its loop is compiled for that gate alone.
            macro_rules! dispatch {
                ($($gate:ident)*) => {
                    match action {
                        $(Action::Scalar(Gate::$gate) => {
                            gates::<1>(Gate::$gate, values, *first, operands, tables)
                        }
                        Action::Vector(Gate::$gate) => {
                            gates::<LANES>(Gate::$gate, values, *first, operands, tables)
                        })*
                        Action::Spread => spread(values, *first, operands),
                    }
                };
            }
            // SAFETY: `push` has put `end` beyond all that the batch reads and writes.
            unsafe {
                dispatch!(
                    Add Subtract Multiply MultiplyHigh And Or Xor ShiftLeft ShiftRight Equal Less Least
                    Greatest Choice Field Extend AddMasked AddShifted OrShifted Lookup
                )
            }
        }
    }
}

/// # Safety
///
/// `values` must hold `WIDTH` values from each operand on, and as many for each gate from `first` on.
#[inline(always)]
unsafe fn gates<const WIDTH: usize>(
    gate: Gate,
    values: &mut [i64],
    first: Slot,
    operands: &[[Slot; 3]],
    tables: &[i64],
) {
    let values = values.as_mut_ptr();
    for (at, &[a, b, c]) in operands.iter().enumerate() {
        // SAFETY: the caller has checked the bounds, which would otherwise double a gate's cost.
        unsafe {
            let read = |slot: Slot| values.add(slot as usize).cast::<[i64; WIDTH]>().read();
            let (a, b, c, mut results) = (read(a), read(b), read(c), [0; WIDTH]);
            for (lane, result) in results.iter_mut().enumerate() {
                *result = gate.apply([a[lane], b[lane], c[lane]], tables);
            }
            values.add(first as usize + at * WIDTH).cast::<[i64; WIDTH]>().write(results);
        }
    }
}

#[inline(always)]
fn spread(values: &mut [i64], first: Slot, operands: &[[Slot; 3]]) {
    for (at, &[source, ..]) in operands.iter().enumerate() {
        let value = values[source as usize];
        values[first as usize + at * LANES..][..LANES].fill(value);
    }
}

/// Work whose loops gain by wide vectors.
pub(crate) trait Kernel {
    /// Does it. This must be `#[inline(always)]`, to be compiled for each set of instructions.
    fn run(self);
}

/// Runs `kernel` with the widest vectors that the CPU has.
pub(crate) fn vectorised(kernel: impl Kernel) {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq,avx512vl,bmi2")]
        fn avx512(kernel: impl Kernel) {
            kernel.run();
        }
        #[target_feature(enable = "avx2,bmi2")]
        fn avx2(kernel: impl Kernel) {
            kernel.run();
        }
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
            let is_wide = is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512vl");
            // SAFETY: the CPU has the features of the function that is called.
            return unsafe { if is_wide { avx512(kernel) } else { avx2(kernel) } };
        }
    }
    kernel.run();
}
