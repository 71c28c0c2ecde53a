//! The third stage of an update: the logit, from the gain and the pressures.

use super::arithmetic::{Beta, ExactSum, difference, weighted_push};
use super::block::{Block, Update};
use super::controller::Controller;
use super::lanes::{Lanes, WordRow};
use super::layout::Weighted;

/// A block of this many updates or fewer is not worth transposing.
const FEW_UPDATES: usize = 3;

/// What decides the moves of one sweep.
#[derive(Clone, Copy)]
pub struct Rule<'a> {
    pub beta: &'a Beta,
    pub controller: &'a Controller<'a>,
    /// The lanes whose moves count. The others hold no replica, or one whose result is settled.
    pub running: u32,
}

/// One counter's part in a sweep.
#[derive(Clone, Copy)]
struct Bias<'a> {
    pressures: &'a [WordRow],
    damping: i16,
    weighted: Option<&'a Weighted>,
}

impl<'a> Bias<'a> {
    #[inline(always)]
    fn new(controller: &'a Controller, counter: usize) -> Self {
        Self {
            pressures: controller.pressures(counter),
            damping: controller.damping(counter),
            weighted: controller.weighted(counter),
        }
    }

    #[inline(always)]
    fn push<L: Lanes>(&self, l: L, position: usize, update: &Update) -> L::Words {
        let difference = difference(l, self.pressures, &update.current, &update.candidate);
        self.push_of(l, position, difference)
    }

    #[inline(always)]
    fn push_of<L: Lanes>(&self, l: L, position: usize, difference: L::Words) -> L::Words {
        match self.weighted {
            None => l.sub(difference, l.words(self.damping)),
            Some(weighted) => {
                weighted_push(l, weighted.responses.at(position), difference, self.damping)
            }
        }
    }
}

#[derive(Clone, Copy)]
enum Biases<'a> {
    None,
    One(Bias<'a>),
    /// The same, with the difference of the pressures waiting in the update.
    Found(Bias<'a>),
    Many(&'a Controller<'a>),
}

impl Biases<'_> {
    #[inline(always)]
    fn add_to<L: Lanes>(
        &self,
        l: L,
        drive: L::Words,
        position: usize,
        update: &Update,
    ) -> L::Words {
        match self {
            Self::None => drive,
            Self::One(bias) => l.add_saturating(drive, bias.push(l, position, update)),
            Self::Found(bias) => {
                l.add_saturating(drive, bias.push_of(l, position, l.load(&update.logit.0)))
            }
            Self::Many(controller) => {
                let mut sum = ExactSum::new(l, drive);
                for counter in 0..controller.counter_count() {
                    let bias = Bias::new(controller, counter);
                    if bias.weighted.is_none_or(|weighted| weighted.responses.at(position) != 0) {
                        sum.add(l, bias.push(l, position, update));
                    }
                }
                sum.saturated(l)
            }
        }
    }
}

/// Fills in `logit`.
pub fn logit<L: Lanes>(l: L, Rule { beta, controller, .. }: &Rule, block: &mut Block) {
    macro_rules! with {
        ($biases:expr) => {
            l.enable(
                #[inline(always)]
                move || with_biases(l, **beta, $biases, block),
            )
        };
    }
    // A loop of its own for each small number of states keeps the pressures in registers.
    macro_rules! with_states {
        ($states:literal) => {
            l.enable(
                #[inline(always)]
                move || {
                    let bias = Bias::new(controller, 0);
                    let pressures: [WordRow; $states] = std::array::from_fn(|k| bias.pressures[k]);
                    with_biases(
                        l,
                        **beta,
                        Biases::One(Bias { pressures: &pressures, ..bias }),
                        block,
                    )
                },
            )
        };
    }
    if let Some(transposed) = &controller.transposed
        && L::SHUFFLES
        && block.len() > FEW_UPDATES
    {
        l.enable(
            #[inline(always)]
            || transposed.differences(l, block),
        );
        return with!(Biases::Found(Bias::new(controller, 0)));
    }
    match (controller.counter_count(), controller.states()) {
        (0, _) => with!(Biases::None),
        (1, 2) => with_states!(2),
        (1, 3) => with_states!(3),
        (1, 4) => with_states!(4),
        (1, 8) => with_states!(8),
        (1, _) => with!(Biases::One(Bias::new(controller, 0))),
        _ => with!(Biases::Many(controller)),
    }
}

#[inline(always)]
fn with_biases<L: Lanes>(l: L, beta: Beta, biases: Biases, block: &mut Block) {
    for (position, update) in block.updates() {
        let gain = l.load(&update.gain.0);
        let drive = match beta.factor {
            Some(factor) => l.mul_low(gain, l.words(factor)),
            None => beta.drive(l, gain),
        };
        update.logit = l.word_row(biases.add_to(l, drive, position, update));
    }
}
