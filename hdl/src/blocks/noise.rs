//! The random numbers of [`pdit_model::noise`].

use crate::netlist::prelude::*;

/// One step of xorshift128.
#[derive(LogicBlock)]
pub(super) struct Xorshift {
    pub oldest: Wire<In>,
    pub newest: Wire<In>,
    mixed: Wire<Local>,
    pub word: Wire<Out>,
}

impl Default for Xorshift {
    fn default() -> Self {
        let ((oldest, newest), mixed) = (Default::default(), Wire::new(Span::WORD));
        Self { oldest, newest, mixed, word: Wire::new(Span::WORD) }
    }
}

impl Logic for Xorshift {
    #[hdl_gen]
    fn update(&mut self) {
        self.mixed.next = self.oldest.val() ^ (self.oldest.val() << 11);
        self.word.next = self.newest.val()
            ^ (self.newest.val() >> 19)
            ^ self.mixed.val()
            ^ (self.mixed.val() >> 8);
    }
}

/// The word that follows `newest`, in place of `oldest`. No clock.
pub fn xorshift(net: &mut Netlist, oldest: Net, newest: Net) -> Net {
    let block = Xorshift { oldest: oldest.into(), newest: newest.into(), ..Default::default() };
    net.place("xorshift", block).only()
}

/// [`Key::next`](pdit_model::noise::Key::next). No clock.
pub fn next_key(net: &mut Netlist, key: [Net; 4]) -> [Net; 4] {
    let mut newest = key[3];
    key.map(|oldest| {
        newest = xorshift(net, oldest, newest);
        newest
    })
}

#[derive(LogicBlock, Default)]
struct Salt {
    word: Wire<In>,
    salt: Wire<In>,
    salted: Wire<Out>,
}

impl Logic for Salt {
    #[hdl_gen]
    fn update(&mut self) {
        self.salted.next = self.word.val() ^ self.salt.val();
    }
}

/// `word ^ salt`. With a constant salt it is a choice between each bit and its inverse. No clock.
pub fn salted(net: &mut Netlist, word: Net, salt: Net) -> Net {
    net.place("key", Salt { word: word.into(), salt: salt.into(), ..Default::default() }).only()
}

/// [`Draw`](pdit_model::noise::Draw) in nets.
#[derive(Debug, Clone, Copy)]
pub struct Draw {
    /// Decides acceptance.
    pub uniform: Net,
    /// The direction of a step.
    pub coin: Net,
    /// Picks the step's length or the neighbour.
    pub choice: Net,
}

/// [`Key::draw`](pdit_model::noise::Key::draw), from a key whose first two words are [`salted`]
/// already. One stage; the last two words are read after it.
#[derive(LogicBlock, Default)]
pub(super) struct Noise {
    pub key: [Wire<In>; 4],
    products: [Wire<Stage>; 2],
    pub uniform: Wire<Out>,
    pub coin: Flag<Out>,
    pub choice: Wire<Out>,
}

impl Logic for Noise {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..2 {
            self.products[i].next = (self.key[i].val() >> 16) * self.key[i].val().get_bits::<16>(0);
        }
        self.uniform.next =
            (self.products[0].val() ^ (self.products[0].val() >> 16) ^ self.key[2].val())
                .get_bits::<16>(0);
        self.coin.next = self.products[0].val().get_bit(16) ^ self.key[3].val().get_bit(0);
        self.choice.next =
            (self.products[1].val() ^ (self.products[1].val() >> 16) ^ (self.key[2].val() >> 16))
                .get_bits::<16>(0);
    }
}

/// The [`Draw`] of a key whose first two words are [`salted`] already. Two clocks; the last two
/// words are read in the second.
pub fn draw(net: &mut Netlist, key: [Net; 4]) -> Draw {
    let draw = net.stage("draw", Noise { key: key.map(Wire::from), ..Default::default() });
    Draw { uniform: draw["uniform"], coin: draw["coin"], choice: draw["choice"] }
}
