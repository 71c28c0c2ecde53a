//! The number of the batch at each stage, and the choices that it makes.

use std::collections::HashMap;

use crate::netlist::prelude::*;
use crate::wired::broadcast::Copies;

const SELECTOR: Contract = Contract::new(
    "pdit_selector",
    "The input that has the number `batch`, or any input if none has. No clock.",
);

/// An entry for each batch, or `None` where any will do.
pub(super) type ByBatch<T> = Vec<Option<T>>;

/// What changes from batch to batch.
pub(super) struct Batches {
    /// The batch's number, at a stage before all that need it.
    early: Net,
    /// Its registers, by stage.
    copies: HashMap<usize, Copies>,
    /// By stage and contents.
    tables: HashMap<(usize, Vec<i128>), Net>,
}

impl Batches {
    pub fn new(early: Net) -> Self {
        Self { early, copies: HashMap::new(), tables: HashMap::new() }
    }

    fn number(&mut self, net: &mut Netlist, stage: usize, loads: usize) -> Net {
        let next = net.at(self.early, stage as i32 - 1);
        let copies = self.copies.entry(stage).or_insert_with(|| Copies::new("batch", next));
        copies.driving(net, loads as u32)
    }

    /// The entry of the batch that is at `stage`: a ROM, or a constant if all are alike.
    pub fn table(
        &mut self,
        net: &mut Netlist,
        name: &str,
        stage: usize,
        entries: impl IntoIterator<Item = Option<impl Into<i128>>>,
    ) -> Net {
        let entries: ByBatch<i128> = entries.into_iter().map(|it| it.map(Into::into)).collect();
        let first = entries.iter().flatten().next().copied().unwrap_or(0);
        let key = (stage, Vec::from_iter(entries.iter().map(|entry| entry.unwrap_or(first))));
        let span = key.1.iter().fold(Span::only(first), |span, &it| span.union(Span::only(it)));
        if span.constant().is_some() {
            return Net::constant(first);
        } else if let Some(&known) = self.tables.get(&key) {
            return known;
        }
        let number = self.number(net, stage, span.bits() as usize * key.1.len().div_ceil(64));
        let constants = Vec::from_iter(key.1.iter().map(|&entry| Net::constant(entry)));
        let entry = net.select(name, number, &constants);
        *self.tables.entry(key).or_insert(entry)
    }

    /// The option of the batch that is at `stage`. The options have no time.
    pub fn select(
        &mut self,
        net: &mut Netlist,
        name: &str,
        stage: usize,
        options: &[Option<Net>],
    ) -> Net {
        let given = |(batch, option): (usize, &Option<Net>)| Some((batch, (*option)?));
        let given = Vec::from_iter(options.iter().enumerate().filter_map(given));
        let first = given.first().map_or(Net::constant(0), |option| option.1);
        if given.iter().all(|option| option.1 == first) {
            return net.retime(first, stage as i32);
        }
        let number = self.number(net, stage, first.span.bits() as usize * given.len().div_ceil(4));
        let mut inputs = named([("batch", number)]);
        inputs.extend(given.iter().map(|&(batch, option)| (format!("in_{batch}"), option)));
        let build = |net: &mut Netlist, ports: &Outputs| {
            let mut inner = ports.list("in").into_iter();
            let options = options.iter().map(|option| option.and_then(|_| inner.next()));
            named([("chosen", multiplexer(net, ports["batch"], options.collect()))])
        };
        let chosen = net.module(name, SELECTOR, &inputs, build).only();
        net.retime(chosen, stage as i32)
    }
}

/// A tree of four-way choices, without the branches that have no option. There is one at least.
fn multiplexer(net: &mut Netlist, index: Net, mut level: ByBatch<Net>) -> Net {
    for offset in (0..index.span.bits()).step_by(2) {
        let digit = net.bits(index, offset, 2);
        let choose = |four: &[Option<Net>]| {
            let any = *four.iter().flatten().next()?;
            let sibling = |at: usize| four.get(at ^ 1).copied().flatten();
            let filled = (0..four.len()).map(|at| four[at].or(sibling(at)).unwrap_or(any));
            Some(net.select("batch", digit, &Vec::from_iter(filled)))
        };
        level = level.chunks(4).map(choose).collect();
    }
    level[0].expect("the root has every option below it")
}
