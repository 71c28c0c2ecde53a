//! Each block's own `#[hdl_gen]` code, run as Rust, against the model's arithmetic.

use pdit_hdl::netlist::signed_cast as value;
use pdit_hdl::{BiasController, Compact, KeyGenerator, Pdit, PditParameters, PopulationCounter};
use pdit_model::arithmetic::{damping, filter, pressure};
use pdit_model::machine::{Replica, Step};
use pdit_model::multiplier::charge;
use pdit_model::noise::Key;
use pdit_model::samples::Sample;
use pdit_model::{Bounds, Compiled, State};
use rust_hdl::prelude::*;

use crate::tick;

/// Gives a p-dit the bias that `replica` has before a sweep.
fn bias(pdit: &mut Pdit<3>, compiled: &Compiled, replica: &Replica, step: &Step, vertex: usize) {
    let (machine, mut unit, mut weighted) = (&compiled.machine, 0, 0);
    pdit.beta.next = step.beta.to_bits();
    for (index, filtered) in replica.filtered.chunks(machine.states).enumerate() {
        let damping = damping(step.beta_lambda[index], compiled.program.goals[index].damped);
        for &filtered in filtered {
            let pressure = i64::from(pressure(step.beta_lambda[index], filtered));
            if machine.counters[index].weights.is_none() {
                pdit.pressures[unit].next = signed(pressure);
                pdit.exit_costs[unit].next = signed(i64::from(damping) - pressure);
                unit += 1;
            } else {
                pdit.weighted_pressures[weighted].next = signed(pressure);
                pdit.dampings[weighted / machine.states].next = bits(damping as u64);
                weighted += 1;
            }
        }
    }
    for (state, port) in (0..).zip(&mut pdit.charges) {
        let terms = machine.terms_of(vertex).iter().filter(|term| term.state == state);
        let charges = terms.map(|t| charge(t.response, replica.controls[t.row as usize].price));
        port.next = signed(charges.sum::<i32>().into());
    }
}

/// Updates or seeds a p-dit, and returns its state.
fn turn(pdit: &mut Compact<Pdit<3>>, key: Key, seed: bool) -> State {
    (0..4).for_each(|word| pdit.key[word].next = key.0[word].to_bits());
    for is_due in [false, true] {
        (pdit.seed.next, pdit.update.next) = (is_due && seed, is_due);
        tick(pdit, |pdit| &mut pdit.clock);
    }
    pdit.state.val().to_u16()
}

#[test]
fn pdits_follow_the_reference_with_every_option() {
    let mut moves = 0;
    for (seed, states) in (0..36).zip([2, 3, 5, 8].into_iter().cycle()) {
        let sample = if seed % 3 == 2 { Sample::with_rows } else { Sample::new }(seed, states, 8);
        let compiled = sample.job(seed, 0..1).compile().unwrap();
        let (machine, mut key) = (&compiled.machine, Key::seed(seed, 0));
        let mut replica = Replica::new(machine, &compiled.program, key, None);
        let mut pdits = Vec::new();
        for vertex in machine.groups.iter().flatten().map(|&vertex| vertex as usize) {
            let mut parameters = PditParameters::of(machine, vertex);
            parameters.spare_dsp = vertex % 2 == 0;
            let mut pdit = Pdit::<3>::new(&parameters).unwrap();
            assert_eq!(turn(&mut pdit, key, true), replica.states[vertex]);
            pdits.push((vertex, pdit));
        }
        for step in compiled.program.sweep_steps().take(12) {
            let mut states = replica.states.clone();
            key = key.next();
            for (vertex, pdit) in &mut pdits {
                bias(pdit, &compiled, &replica, step, *vertex);
                pdit.current.next = states[*vertex].to_bits();
                for (at, &other) in machine.graph.neighbours(*vertex).iter().enumerate() {
                    pdit.neighbours[at].next = states[other as usize].to_bits();
                }
                states[*vertex] = turn(pdit, key, false);
            }
            moves += usize::from(states != replica.states);
            replica.sweep(step);
            assert_eq!(states, replica.states, "seed {seed}");
        }
    }
    assert!(moves > 100);
}

#[test]
fn a_count_takes_32_clocks_for_any_number_of_vertices() {
    let weights: [fn(usize) -> i32; 2] = [|_| 1, |vertex| 1000 - 37 * vertex as i32];
    for (vertices, weight) in [0, 1, 31, 33, 200].into_iter().flat_map(|n| weights.map(|w| (n, w)))
    {
        let mut counter =
            PopulationCounter::<2>::new(3, &Vec::from_iter((0..vertices).map(weight))).unwrap();
        // The first count is abandoned half-way.
        for round in 0..3 {
            let state = |vertex: usize| (vertex * vertex / 3 + round) % 3;
            (0..vertices).for_each(|vertex| counter.states[vertex].next = state(vertex).to_bits());
            for clock in 0..35 {
                (counter.start.next, counter.reset.next) = (clock == 0, (round, clock) == (0, 20));
                tick(&mut counter, |counter| &mut counter.clock);
                assert_eq!(counter.done.val(), clock == 31 && round > 0);
            }
            for (wanted, found) in counter.populations.iter().enumerate().filter(|_| round > 0) {
                let members = (0..vertices).filter(|&vertex| state(vertex) == wanted);
                assert_eq!(value(found.val()), members.map(weight).sum::<i32>().into());
            }
        }
    }
}

#[test]
fn the_controller_filters_and_scales_as_the_model_does() {
    for (unit_shift, spread) in [(0, 8), (0, 30), (7, 20)] {
        let (mut controller, mut key) =
            (BiasController::new(2, unit_shift).unwrap(), Key::seed(1, 0));
        let (aim, mut filtered) = (Bounds { low: -20, high: 45 }, 0);
        (controller.aim_low[1].next, controller.aim_high[1].next) = (signed(-20), signed(45));
        for round in 0..200 {
            key = key.next();
            let [population, strength, scale, _] = key.0;
            let population = i64::from(population as i32 >> (31 - spread));
            let (beta_lambda, alpha_shift, damped) =
                (strength >> (scale % 24), round % 11, scale > 1 << 31);
            controller.populations[1].next = signed(population);
            controller.beta_lambda.next = beta_lambda.to_bits();
            (controller.alpha_shift.next, controller.damped.next) = (alpha_shift.to_bits(), damped);
            for sample in [true, false] {
                (controller.sample.next, controller.clear.next) = (sample, sample && round == 99);
                tick(&mut controller, |controller| &mut controller.clock);
            }
            filtered = filter(filtered, aim.excess(population), unit_shift, alpha_shift);
            filtered *= i32::from(round != 99);
            let (pressure, damping) =
                (pressure(beta_lambda, filtered), damping(beta_lambda, damped));
            assert_eq!(value(controller.filtered[1].val()), filtered.into());
            assert_eq!(value(controller.pressures[1].val()), pressure.into());
            assert_eq!(value(controller.exit_costs[1].val()), (damping - pressure).into());
            assert_eq!(controller.damping.val().to_u16(), damping as u16);
        }
    }
}

#[test]
fn bad_parameters_are_refused_with_the_rule() {
    let pdit = |states, fields: &[i16]| {
        let mut parameters = PditParameters::new(0, states, vec![1]);
        parameters.fields = fields.to_vec();
        Pdit::<2>::new(&parameters).err()
    };
    for (error, rule) in [
        (pdit(1, &[]), "from 2 to 256 states, not 1"),
        (pdit(5, &[]), "enough for all 5; not 2"),
        (pdit(3, &[1]), "each of its 3 states; not 1"),
        (pdit(2, &[1, -4]), "cannot be negative, as -4 is"),
        (PopulationCounter::<1>::new(2, &[i32::MAX, 1]).err(), "from 0 to 2147483648"),
        (BiasController::new(2, 32).err(), "unit_shift is at most 31, not 32"),
    ] {
        let error = error.expect(rule).to_string();
        assert!(error.contains(rule), "{error}");
    }
}

#[test]
fn the_key_generator_starts_holds_advances_and_loads() {
    let (first, loaded) = (Key::seed(1, 0), Key::seed(2, 5));
    let mut keys = KeyGenerator::new(first);
    (0..4).for_each(|word| keys.new_key[word].next = loaded.0[word].to_bits());
    for (advance, load, expected) in [
        (false, false, first),
        (true, false, first.next()),
        (true, false, first.next().next()),
        (true, true, loaded),
        (false, false, loaded),
        (true, false, loaded.next()),
    ] {
        (keys.advance.next, keys.load.next) = (advance, load);
        tick(&mut keys, |keys| &mut keys.clock);
        assert_eq!(keys.key.each_ref().map(|word| word.val().to_u32()), expected.0);
    }
}
