//! β times a move's gain, as a term of its logit.

use pdit_model::arithmetic::{BetaFormat, LOGIT_FRACTION};

use crate::blocks::basic::Saturate;
use crate::netlist::prelude::*;

const _: () = assert!(LOGIT_FRACTION == 6);

/// The drive before it saturates. One stage.
#[derive(LogicBlock, Default)]
struct Scale {
    beta: Wire<In>,
    fraction: Wire<In>,
    gain: Wire<In>,
    in_luts: Flag<In>,
    limit: Saturate,
    adders: NarrowProduct,
    product: Wire<Stage>,
    scaled: Wire<Out>,
}

impl Logic for Scale {
    #[hdl_gen]
    fn update(&mut self) {
        if self.in_luts.val() {
            self.adders.wide.next = self.beta.val();
            self.adders.narrow.next = self.gain.val();
            self.scaled.next = (self.adders.product.val() << 6) >> self.fraction.val();
        } else {
            self.limit.value.next = self.gain.val();
            self.product.next = self.beta.val() * self.limit.saturated.val();
            self.scaled.next = (self.product.val() << 6) >> self.fraction.val();
        }
    }
}

/// A product in adders, for a signed factor of up to six bits. One stage, and the logic of a second.
///
/// The narrow factor is taken in digits of two bits. The top one is from -2 to 1, so its multiple
/// is a mere choice, which shares the LUTs of the last adder. Its sign is that adder's carry in.
#[derive(LogicBlock, Default)]
struct NarrowProduct {
    wide: Wire<In>,
    narrow: Wire<In>,
    /// The bits below the top digit: 0, 2 or 4.
    top: Wire<In>,
    low: Wire<Local>,
    multiples: [Wire<Stage>; 2],
    lower: Wire<Local>,
    /// All ones if the top digit is odd.
    odd: Wire<Local>,
    /// All ones if it is negative.
    sign: Wire<Local>,
    upper: Wire<Local>,
    product: Wire<Out>,
}

impl Logic for NarrowProduct {
    #[hdl_gen]
    fn update(&mut self) {
        self.low.next = self.narrow.val() & ((1 << self.top.val()) - 1);
        self.multiples[0].next = (self.wide.val() & -self.low.val().get_bits::<1>(0))
            + ((self.wide.val() & -self.low.val().get_bits::<1>(1)) << 1);
        self.multiples[1].next = (self.wide.val() & -self.low.val().get_bits::<1>(2))
            + ((self.wide.val() & -self.low.val().get_bits::<1>(3)) << 1);
        self.lower.next = self.multiples[0].val() + (self.multiples[1].val() << 2);
        self.odd.next = -self.narrow.val().get_bits::<1>(self.top.val());
        self.sign.next = self.narrow.val() >> 100;
        self.upper.next = (((self.lower.val() >> self.top.val()) << 1) | (self.sign.val() & 1))
            + ((((self.wide.val() & self.odd.val())
                | ((self.wide.val() << 1) & self.sign.val() & (self.odd.val() ^ -1)))
                << 1)
                ^ self.sign.val());
        self.product.next = ((self.upper.val() >> 1) << self.top.val())
            | (self.lower.val() & ((1 << self.top.val()) - 1));
    }
}

#[derive(LogicBlock, Default)]
struct Drive {
    beta: Wire<In>,
    fraction: Wire<In>,
    gain: Wire<In>,
    scale: Scale,
    limit: Saturate,
    term: Wire<StageOut>,
}

impl Logic for Drive {
    #[hdl_gen]
    fn update(&mut self) {
        self.scale.beta.next = self.beta.val();
        self.scale.fraction.next = self.fraction.val();
        self.scale.gain.next = self.gain.val();
        self.limit.value.next = self.scale.scaled.val();
        self.term.next = self.limit.saturated.val();
    }
}

/// [`drive`](pdit_model::arithmetic::drive), for a β with `fraction` fraction bits. Two clocks.
pub fn drive(net: &mut Netlist, beta: Net, fraction: Net, gain: Net) -> Net {
    let (beta, fraction, gain) = (beta.into(), fraction.into(), gain.into());
    let scale = Scale { in_luts: false.into(), ..Default::default() };
    net.place("drive", Drive { beta, fraction, gain, scale, ..Default::default() }).only()
}

/// The [`drive`] in three stages. It saturates through the reset of one register and the set of the
/// next, which saves a LUT a bit.
#[derive(LogicBlock, Default)]
pub(in crate::blocks) struct LeanDrive {
    pub beta: Wire<In>,
    pub gain: Wire<In>,
    scale: Scale,
    is_over: Flag<Stage>,
    floored: Wire<Stage>,
    pub term: Wire<StageOut>,
}

impl Logic for LeanDrive {
    #[hdl_gen]
    fn update(&mut self) {
        self.scale.beta.next = self.beta.val();
        self.scale.gain.next = self.gain.val();
        self.is_over.next = self.scale.scaled.val() >> 15 > 0;
        self.floored.next = self.scale.scaled.val();
        if self.scale.scaled.val() >> 15 < -1 {
            self.floored.next = -32768;
        }
        self.term.next = self.floored.val();
        if self.is_over.val() {
            self.term.next = 32767;
        }
    }
}

impl LeanDrive {
    /// The greatest gain for which adders are worth a DSP.
    const NARROW_GAIN: i128 = 31;

    /// A drive for gains up to `gain_bound`. With `spare_dsp` it multiplies a narrow one in LUTs.
    pub fn new(format: BetaFormat, gain_bound: i128, spare_dsp: bool) -> Self {
        let products = Span::within(gain_bound * i128::from(format.max()));
        let top = Span::within(gain_bound).bits().next_multiple_of(2) - 2;
        let adders = NarrowProduct {
            top: i128::from(top).into(),
            product: Wire::bounded(products),
            ..Default::default()
        };
        let scale = Scale {
            fraction: i128::from(format.fraction()).into(),
            in_luts: (spare_dsp && gain_bound <= Self::NARROW_GAIN).into(),
            adders,
            ..Default::default()
        };
        // It wraps where the drive is over, and is then not used.
        let floored = Wire::bounded(Span::signed(16));
        Self { scale, floored, ..Default::default() }
    }
}
