//! A machine and its program as the shader reads them. All batches of a job share them.

use pdit_model::arithmetic::THRESHOLDS;
use pdit_model::machine::RowTerm;
use pdit_model::multiplier::RowGoal;
use pdit_model::{BackendError, Compiled, Machine, Program, Proposal};

use super::device::Device;
use super::registers;
use super::work::Work;

/// One thread visits all of a vertex's neighbours, and its terms twice. This keeps its gain within
/// 32 bits and, with the next limit, its loops within the 65,535 turns after which Mesa's software
/// drivers end them.
const MAX_DEGREE: usize = 50_000;
/// The most populations, over all constraints, which one thread filters for each replica.
const MAX_POPULATIONS: usize = 4096;

/// Declares a structure of words for both the host and the shader.
macro_rules! shared_structure {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy)]
        pub struct $name {
            $($(#[$field_doc])* pub $field: u32,)*
        }

        impl $name {
            pub const DECLARATION: &str =
                concat!("struct ", stringify!($name), " {", $(stringify!($field), ": u32,",)* "}\n");

            pub fn words(&self) -> Vec<u32> {
                let mut words = vec![$(self.$field),*];
                words.resize(words.len().next_multiple_of(4), 0);
                words
            }
        }
    };
}

shared_structure! {
    /// The job's settings, and where each list starts in the image. An absent list is at 0.
    Parameters {
        /// The replicas of a batch, in fours.
        quads,
        vertices,
        states,
        counters,
        rows,
        /// Whether the length of a step around the ring is drawn.
        any_distance,
        copies_neighbours,
        keep_best,
        /// Whether anything reads the cost.
        follow_cost,
        beta_fraction,
        gain_shift,
        alpha_shift,
        has_target,
        target_low,
        target_high,
        /// The weight of every arc, if there is no list of them.
        uniform_weight,
        /// The free vertices, in the order of a sweep.
        order_at,
        /// Where each vertex's arcs start, and where the last one's end.
        arc_starts_at,
        targets_at,
        weights_at,
        fields_at,
        /// For each counter, its `unit_shift`, whether it is damped, and where its weights start.
        counters_at,
        /// For each state of each counter, the ends of its aim and of its allowed range.
        bounds_at,
        /// Where each vertex's terms start, and where the last one's end.
        term_starts_at,
        /// For each term: its row, its response above its state, and its weight.
        terms_at,
        /// For each row, its bounds and the shifts of its unit, its λ and its η.
        goals_at,
        /// For each step, its sweeps, its β, its cooling shift and each counter's βλ. A blank step
        /// follows, for the pressures that the last sweep sets.
        steps_at,
    }
}

pub struct Image {
    /// With no replicas, and no cost followed.
    pub parameters: Parameters,
    /// The sigmoid's thresholds, then the lists.
    pub words: wgpu::Buffer,
    /// For each color group, where it starts in the order and its length.
    pub groups: wgpu::Buffer,
    /// The most replicas in a batch.
    pub batch_size: usize,
}

struct Lists(Vec<u32>);

impl Lists {
    /// Appends a list and returns where it starts. Negative values wrap.
    fn add<T: Into<i64>>(&mut self, values: impl IntoIterator<Item = T>) -> u32 {
        let start = self.0.len() as u32;
        self.0.extend(values.into_iter().map(|value| value.into() as u32));
        start
    }
}

fn refuse<T>(feature: String) -> Result<T, BackendError> {
    Err(BackendError::Unsupported { backend: "gpu", feature: format!("{feature}; use sim") })
}

fn terms_of(machine: &Machine, vertex: usize) -> &[RowTerm] {
    machine.rows.as_ref().map_or(&[], |rows| rows.terms_of(vertex))
}

fn check_limits(machine: &Machine) -> Result<(), BackendError> {
    let free = machine.groups.iter().flatten();
    let degree = free.map(|&vertex| machine.graph.degree(vertex as usize)).max().unwrap_or(0);
    if degree > MAX_DEGREE {
        return refuse(format!(
            "update a vertex of {degree} neighbours, as its limit is {MAX_DEGREE}"
        ));
    }
    let vertices = 0..machine.vertex_count();
    let terms = vertices.map(|vertex| terms_of(machine, vertex).len()).max().unwrap_or(0);
    let most_terms = (MAX_DEGREE - degree) / 2;
    if terms > most_terms {
        return refuse(format!(
            "update a vertex with {terms} terms in rows, as its limit on this graph is {most_terms}"
        ));
    }
    let (counters, states) = (machine.counters.len(), machine.states);
    if counters * states > MAX_POPULATIONS {
        return refuse(format!(
            "count {states} states in each of {counters} constraints, as its limit is \
             {MAX_POPULATIONS} counts"
        ));
    }
    Ok(())
}

impl Image {
    pub fn new(
        device: &Device,
        Compiled { machine, program, .. }: &Compiled,
    ) -> Result<Self, BackendError> {
        check_limits(machine)?;
        let mut lists = Lists(THRESHOLDS.map(u32::from).to_vec());
        let parameters = lay_out(&mut lists, machine, program);
        let (needed, room) = (lists.0.len(), device.buffer_words());
        if needed > room {
            let [needed, room] = [needed, room].map(|words| words.div_ceil(1 << 18));
            return refuse(format!(
                "hold a problem of {needed} MiB in this adapter's {room} MiB buffers"
            ));
        }
        let mut groups = vec![0; device.group_stride() * machine.groups.len().max(1)];
        let mut first = 0;
        for (entry, group) in groups.chunks_mut(device.group_stride()).zip(&machine.groups) {
            entry[..2].copy_from_slice(&[first, group.len() as u32]);
            first += group.len() as u32;
        }
        Ok(Self {
            parameters,
            words: device.upload(&lists.0),
            groups: device.upload(&groups),
            batch_size: Work::of(machine).batch_size(room),
        })
    }
}

fn lay_out(lists: &mut Lists, machine: &Machine, program: &Program) -> Parameters {
    let (graph, vertices) = (&machine.graph, 0..machine.vertex_count());
    let mut counters = Vec::new();
    for (counter, goal) in machine.counters.iter().zip(&program.goals) {
        let weights_at = counter.weights.as_ref().map_or(0, |weights| {
            lists.add(vertices.clone().flat_map(|v| [weights[v], counter.response(v).into()]))
        });
        counters.extend([counter.unit_shift, goal.damped.into(), weights_at]);
    }
    let bounds = program.goals.iter().flat_map(|goal| goal.aim.iter().zip(&goal.allowed));
    let steps = program.steps.iter().flat_map(|step| {
        let first = [step.sweeps, step.beta.into(), step.cooling_shift];
        first.into_iter().chain(step.beta_lambda.iter().copied())
    });
    let term_ends = vertices.clone().scan(0, |end, vertex| {
        *end += terms_of(machine, vertex).len() as u32;
        Some(*end)
    });
    let terms = vertices.clone().flat_map(|vertex| terms_of(machine, vertex)).flat_map(|term| {
        [term.row as i32, i32::from(term.response) << 16 | i32::from(term.state), term.weight]
    });
    let goals = program.row_goals.iter().flat_map(|goal| {
        let &RowGoal { bounds, unit_shift, lambda_shift, eta_shift } = goal;
        [bounds.low, bounds.high, unit_shift.into(), lambda_shift.into(), eta_shift.into()]
    });
    let (any_distance, copies_neighbours) = match machine.proposal {
        Proposal::Ring => (0, 0),
        Proposal::Any => (1, 0),
        Proposal::Neighbour => (1, 1),
    };
    let [target_low, target_high] = registers::split(program.target.unwrap_or(0));
    Parameters {
        quads: 0,
        vertices: vertices.end as u32,
        states: machine.states as u32,
        counters: machine.counters.len() as u32,
        rows: machine.row_count() as u32,
        any_distance,
        copies_neighbours,
        keep_best: machine.keep_best.into(),
        follow_cost: 0,
        beta_fraction: machine.drive_format().fraction(),
        gain_shift: machine.rows.as_ref().map_or(0, |rows| rows.gain_shift),
        alpha_shift: program.alpha_shift,
        has_target: program.target.is_some().into(),
        target_low,
        target_high,
        uniform_weight: graph.uniform_weight().unwrap_or(0) as u32,
        order_at: lists.add(machine.groups.iter().flatten().copied()),
        arc_starts_at: lists
            .add([0].into_iter().chain(vertices.clone().map(|v| graph.arc_range(v).end as u32))),
        targets_at: lists.add(vertices.flat_map(|vertex| graph.neighbours(vertex)).copied()),
        weights_at: match graph.uniform_weight() {
            Some(_) => 0,
            None => lists.add(graph.stored_weights().iter().copied()),
        },
        fields_at: machine.fields.as_ref().map_or(0, |fields| lists.add(fields.iter().copied())),
        counters_at: lists.add(counters),
        bounds_at: lists
            .add(bounds.flat_map(|(aim, allowed)| [aim.low, aim.high, allowed.low, allowed.high])),
        term_starts_at: machine
            .rows
            .as_ref()
            .map_or(0, |_| lists.add([0].into_iter().chain(term_ends))),
        terms_at: lists.add(terms),
        goals_at: lists.add(goals),
        steps_at: lists.add(steps.chain(std::iter::repeat_n(0, 3 + machine.counters.len()))),
    }
}
