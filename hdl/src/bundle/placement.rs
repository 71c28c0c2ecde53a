//! Which compute units fit the card: those that fill it, and what to say of those that do not.

use std::fmt;

use pdit_model::board::{Board, Family, Room};
use pdit_model::machine::Capacity;
use pdit_model::machine::streamed::TEAM;
use pdit_model::{Machine, kernel};

use super::engines::MOST_REPLICAS;
use super::{Bundle, BundleError};
use crate::CoreError;
use crate::netlist::Module;

/// What the bus wrapper or the serial port adds to a core, rounded up. Its block RAMs are in halves.
const WRAPPER: Room = Room { luts: 2000, flip_flops: 2000, dsps: 0, block_rams: 2, ultra_rams: 0 };

/// After so many guesses at the lanes that fit, bisection takes over.
const AIMED_FORECASTS: usize = 8;

/// What a compute unit of `machine` is likely to take. It needs no Yosys.
pub fn forecast(machine: &Machine) -> Result<Room, CoreError> {
    crate::core::module(machine).map(|core| forecast_around(&core, machine.board.family))
}

/// The same for a core that has been built.
pub(super) fn forecast_around(core: &Module, family: Family) -> Room {
    let core = core.forecast(family);
    let wrapper = Room { block_rams: WRAPPER.block_rams / family.halves_a_block_ram(), ..WRAPPER };
    // Yosys spends LUTs on inverters and on shallower logic, which the count leaves out.
    Room { luts: core.luts * 9 / 8, ..core } + wrapper
}

fn has_engines(machine: &Machine) -> bool {
    machine.capacity.is_some_and(|capacity| capacity.engines > 1)
}

/// The lanes that `room` would hold, if they took it in the proportion in which `lanes` take `need`.
pub(super) fn in_proportion(lanes: usize, need: Room, room: Room) -> usize {
    let held = |(has, needs): (u64, u64)| (has * lanes as u64).checked_div(needs);
    room.amounts().into_iter().zip(need.amounts()).filter_map(held).min().unwrap_or(0) as usize
}

/// The most replicas that a unit of `machine` can have in `room`, or 0 if it does not fit at all.
/// Only a streamed machine has a choice.
fn most_replicas(machine: &Machine, room: Room) -> Result<usize, CoreError> {
    let fits = |lanes| Ok(room.holds(forecast(&machine.with_lanes(lanes))?));
    if machine.arch.is_wired() {
        return Ok(if fits(1)? { machine.replicas_in_flight() } else { 0 });
    }
    let (mut fitting, mut beyond) = (0, Capacity::MOST_LANES + 1);
    // The forecasts of several engines are slow, so the first few aim at the answer.
    let mut lanes = TEAM;
    for _ in (0..AIMED_FORECASTS).filter(|_| has_engines(machine)) {
        let need = forecast(&machine.with_lanes(lanes))?;
        *(if room.holds(need) { &mut fitting } else { &mut beyond }) = lanes;
        if fitting + 1 == beyond {
            break;
        }
        lanes = in_proportion(lanes, need, room).clamp(fitting + 1, beyond - 1);
    }
    while fitting + 1 < beyond {
        let lanes = usize::midpoint(fitting, beyond);
        *(if fits(lanes)? { &mut fitting } else { &mut beyond }) = lanes;
    }
    Ok(fitting)
}

/// The SLR of each of `count` equal units. A lone one has none, so that it may spread.
pub(super) fn slrs(board: &Board, count: usize) -> impl Iterator<Item = Option<usize>> {
    board.order().into_iter().take(count).map(move |slr| (count > 1).then_some(slr))
}

/// What each of `count` equal units can use: that of the tightest of their places.
pub fn usable_by_each(board: &Board, count: usize) -> Room {
    slrs(board, count).map(|slr| board.room(slr)).reduce(Room::least).unwrap_or_default().usable()
}

/// `machine` with no more lanes than `count` equal units have room for, if they have room for any.
pub fn narrowed_for(machine: &Machine, count: usize) -> Result<Machine, CoreError> {
    let (lanes, most) = (
        machine.replicas_in_flight(),
        most_replicas(machine, usable_by_each(&machine.board, count))?,
    );
    Ok(machine.with_lanes(if most == 0 { lanes } else { lanes.min(most) }))
}

/// What a unit that fills the card may take of an SLR. Lanes give way to the memory controller; a
/// wired unit cannot, and needs only to fit beside it.
pub(super) fn filled(machine: &Machine, slr: usize) -> Room {
    let room = machine.board.room(Some(slr));
    match machine.arch.is_wired() {
        true => machine.board.slrs[slr].free.filled().least(room),
        false => room.filled(),
    }
}

/// The SLR and the replicas of each unit that fills the card, the largest first.
pub fn fill(machine: &Machine) -> Result<Vec<(usize, usize)>, BundleError> {
    let (board, mut units) = (&machine.board, Vec::new());
    // SLRs that differ only a little share a kernel, which saves a synthesis.
    let is_alike = |&a: &usize, &b: &usize| {
        let mut pairs =
            std::iter::zip(board.room(Some(a)).amounts(), board.room(Some(b)).amounts());
        pairs.all(|(a, b)| a.abs_diff(b) <= a.max(b) / 8)
    };
    for alike in board.order().chunk_by(is_alike) {
        let room = alike.iter().map(|&slr| filled(machine, slr)).reduce(Room::least);
        let replicas = most_replicas(machine, room.unwrap_or_default())?;
        units.extend(alike.iter().filter(|_| replicas > 0).map(|&slr| (slr, replicas)));
    }
    units.sort_by_key(|unit| std::cmp::Reverse(unit.1));
    let all: usize = units.iter().map(|unit| unit.1).sum();
    if has_engines(machine) && all > MOST_REPLICAS {
        units.iter_mut().for_each(|unit| unit.1 = (unit.1 * MOST_REPLICAS / all).max(1));
    }
    if units.is_empty() {
        let (need, room) = (forecast(&machine.with_lanes(1))?, usable_by_each(board, 1));
        let slr = board.order()[0];
        let advice = match room.holds(need) {
            true => "Leave out --fill-card, and one unit may spread over the card; or ",
            false => "To make it smaller, ",
        };
        return Err(BundleError::Placement(format!(
            "no SLR holds this design: even the least unit takes about {} that --fill-card uses of \
             SLR{slr}. {advice}{}",
            excesses(need, filled(machine, slr)),
            smaller(machine)
        )));
    }
    Ok(units)
}

/// `units` in proportion, so that the first has `largest` replicas.
pub fn scaled(units: Vec<(usize, usize)>, largest: usize) -> Vec<(usize, usize)> {
    let most = units.first().map_or(1, |unit| unit.1);
    units.into_iter().map(|(slr, replicas)| (slr, (replicas * largest).div_ceil(most))).collect()
}

fn smaller(machine: &Machine) -> &'static str {
    match machine.arch.is_wired() {
        true => {
            "use --arch folded with few --cells, or --arch streamed, which keeps the graph in memory"
        }
        false => {
            "lower --max-vertices, --max-edges, --max-states, --max-rows, --max-terms or the weights' bits"
        }
    }
}

/// Each resource of which `need` takes more than `room` has.
fn excesses(need: Room, room: Room) -> String {
    let all = Room::NAMES.into_iter().zip(need.amounts()).zip(room.amounts());
    let over = all.filter(|((_, needs), has)| needs > has);
    let each = over.map(|((name, needs), has)| format!("{needs} {name} against the {has}"));
    each.collect::<Vec<_>>().join(", and ")
}

/// Why a unit is unlikely to fit its place. It displays as a message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Misfit {
    /// Whether it takes more than there is, and not only more than is likely to route.
    pub is_past_room: bool,
    /// Flags with which it would fit, each enough by itself.
    pub flags: Vec<String>,
    excess: String,
    /// What to try if no flags are known.
    hint: &'static str,
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.flags[..] {
            [] => write!(f, "{}; {}", self.excess, self.hint),
            flags => write!(f, "{}; it would fit with {}", self.excess, flags.join(" or ")),
        }
    }
}

impl Bundle {
    /// What to tell someone who is about to build this design of `machine`, if a unit is unlikely to
    /// fit. `needs` has what each unit takes.
    pub fn misfit(&self, machine: &Machine, needs: &[Room]) -> Result<Option<Misfit>, CoreError> {
        let is_over = |(unit, need): &(&kernel::Unit, &Room)| {
            !self.board.room(unit.slr).usable().holds(**need)
        };
        let crowded = self.manifest.units.iter().zip(needs).filter(is_over);
        let Some((unit, &need)) = crowded.min_by_key(|(unit, _)| self.board.room(unit.slr).luts)
        else {
            return Ok(None);
        };
        let (count, room) = (needs.len(), self.board.room(unit.slr).usable());
        let lanes = match machine.arch.is_wired() {
            true => 0,
            false => most_replicas(machine, usable_by_each(&machine.board, count))?,
        };
        let fewer_units =
            (1..count).rev().find(|&count| usable_by_each(&machine.board, count).holds(needs[0]));
        let has_fewer_lanes = (1..unit.replicas).contains(&lanes);
        let mut flags = Vec::from_iter(has_fewer_lanes.then(|| format!("--lanes {lanes}")));
        flags.extend(fewer_units.map(|count| format!("--compute-units {count}")));
        let place = unit.slr.map_or(format!("the {}", self.board.name), |slr| format!("SLR{slr}"));
        let beside = if self.manifest.serial.is_some() { "" } else { " beside the shell" };
        Ok(Some(Misfit {
            is_past_room: !self.board.room(unit.slr).holds(need),
            flags,
            excess: format!(
                "a compute unit takes about {} that it can use{beside} in {place}",
                excesses(need, room)
            ),
            hint: smaller(machine),
        }))
    }
}
