//! toulbar2's `.wcsp`: a domain for each variable, and cost functions that list their tuples.
//!
//! Functions of one and two variables become fields and tables. A forbidden tuple becomes a hard
//! row, so that its cost takes no resolution from the others.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use pdit_model::{Bounds, Domain, Graph, PairTable, Problem, Row, SoftRow, State, Term, memory};

use crate::error::{Fault, Result, counted, quoted};
use crate::scanner::Scanner;
use crate::{MAX_PROBLEM_VALUES, Names, ProblemFile};

/// A function of three or more variables may list this many tuples.
const MOST_TUPLES: usize = 10_000;

/// Whether the first line is a name and four numbers, and the domains that follow fit them.
pub(super) fn is_marked(text: &str) -> bool {
    let mut scanner = Scanner::new(text);
    let is_headed = scanner.next_filled_line()
        && scanner.words().take(6).count() == 5
        && scanner.words().next().is_some_and(|name| name.parse::<f64>().is_err());
    is_headed && Header::read(&mut Scanner::new(text)).is_ok()
}

struct Header {
    domains: Vec<State>,
    functions: u64,
    /// A cost of this or more forbids.
    top: u64,
}

impl Header {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.ahead().required("the problem's name")?;
        let count = scanner.ahead().whole("the number of variables")?;
        let largest = scanner.ahead().whole("the size of the largest domain")?;
        let functions = scanner.ahead().whole("the number of cost functions")?;
        let top = scanner.ahead().whole("the upper bound")?;
        let most = largest.min(Problem::MAX_STATES as u64);
        let domain = |_| match scanner.ahead().whole("the size of a domain")? {
            size if (1..=most).contains(&size) => Ok(size as State),
            size => Err(scanner.fault(format!("a domain has from 1 to {most} values, not {size}"))),
        };
        Ok(Self { domains: (0..count).map(domain).collect::<Result<_>>()?, functions, top })
    }
}

/// The costs of a function, where infinity forbids.
#[derive(Clone)]
struct Costs {
    /// The size of each variable's domain.
    sizes: Vec<State>,
    default: f64,
    tuples: BTreeMap<Vec<State>, f64>,
}

pub(super) fn read(text: &str) -> Result<ProblemFile> {
    memory::check("the problem", 16 * text.len() as u128).map_err(Fault::new)?;
    let mut scanner = Scanner::new(text);
    let header = Header::read(&mut scanner)?;
    let mut network = Network::new(&header.domains)?;
    let mut shared = Vec::new();
    for number in 1..=header.functions {
        if !scanner.find_word() {
            scanner.check_count("cost function", header.functions, number - 1)?;
        }
        let (line, name) = (scanner.line(), format!("function {number}"));
        let (scope, costs) = read_function(&mut scanner, &header, &mut shared, &name)?;
        network.add(name, &scope, &costs).map_err(|cause| Fault::at(line, cause))?;
    }
    if scanner.find_word() {
        let claimed = counted(header.functions, "cost function");
        return Err(scanner.fault(format!("the header gives {claimed}, and more follows them")));
    }
    let warnings = (network.most_cost >= header.top as f64).then(|| {
        format!(
            "a total cost of {} or more counts as feasible, unless one function has it",
            header.top
        )
    });
    let problem = network.finish();
    problem.validate().map_err(Fault::new)?;
    Ok(ProblemFile {
        variables: Names::Numbered { first: 0, count: problem.vertex_count() },
        states: Names::Numbered { first: 0, count: problem.states },
        problem,
        maximise: false,
        encoded: None,
        sources: Vec::new(),
        warnings: warnings.into_iter().collect(),
    })
}

/// A negative arity marks costs that later functions share, by a negative number of tuples.
fn read_function(
    scanner: &mut Scanner,
    header: &Header,
    shared: &mut Vec<Arc<Costs>>,
    name: &str,
) -> Result<(Vec<usize>, Arc<Costs>)> {
    let signed = |scanner: &mut Scanner, what: &str| {
        let word = scanner.ahead().required(what)?;
        let cause = || format!("{what} must be a whole number, but is {}", quoted(word));
        word.parse::<i64>().map_err(|_| scanner.fault(cause()))
    };
    let below = |scanner: &mut Scanner, what: &str, count: usize| {
        let index = scanner.ahead().whole(what)? as usize;
        let cause = || format!("{what} of {name} must be below {count}, but is {index}");
        if index < count { Ok(index) } else { Err(scanner.fault(cause())) }
    };
    let cost = |scanner: &mut Scanner| {
        let cost = scanner.ahead().whole("a cost")?;
        Ok(if cost >= header.top { f64::INFINITY } else { cost as f64 })
    };
    let arity = signed(scanner, "the arity of a cost function")?;
    let scope =
        (0..arity.unsigned_abs()).map(|_| below(scanner, "a variable", header.domains.len()));
    let scope = scope.collect::<Result<Vec<_>>>()?;
    let mut sorted = scope.clone();
    sorted.sort_unstable();
    if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(scanner.fault(format!("{name} has variable {} twice", pair[0])));
    }
    if scanner.ahead().words().next() == Some("-1") {
        scanner.word();
        let keyword = quoted(scanner.ahead().required("the function's keyword")?);
        let cause = format!("{name} is {keyword}, and pdit takes functions that list their tuples");
        return Err(scanner.fault(cause));
    }
    let (default, count) = (cost(scanner)?, signed(scanner, "the number of tuples")?);
    let sizes = Vec::from_iter(scope.iter().map(|&x| header.domains[x]));
    let costs = if count < 0 {
        let number = count.unsigned_abs() as usize;
        let costs = shared.get(number - 1).filter(|costs| costs.sizes == sizes);
        let cause =
            format!("{name} reuses shared function {number}, and none such has its domains");
        costs.cloned().ok_or_else(|| scanner.fault(cause))?
    } else {
        let mut tuples = BTreeMap::new();
        for _ in 0..count {
            let value = |&size: &State| Ok(below(scanner, "a value", size.into())? as State);
            let tuple = sizes.iter().map(value).collect::<Result<_>>()?;
            tuples.insert(tuple, cost(scanner)?);
        }
        Arc::new(Costs { sizes, default, tuples })
    };
    shared.extend((arity < 0).then(|| costs.clone()));
    Ok((scope, costs))
}

/// The sum of the functions so far.
struct Network {
    problem: Problem,
    /// The costs of each pair, the lesser variable first.
    pairs: BTreeMap<(usize, usize), Vec<f64>>,
    /// No assignment that every function allows costs more.
    most_cost: f64,
    /// The numbers in fields, tables and rows.
    held: usize,
}

impl Network {
    fn new(sizes: &[State]) -> Result<Self> {
        let states = sizes.iter().copied().max().unwrap_or(1);
        let graph = Graph::from_edges(sizes.len(), &[]).map_err(Fault::new)?;
        let mut problem = Problem::new(graph, states.into());
        problem.set_domains(sizes.iter().map(|&size| Domain::of(size.into())).collect());
        Ok(Self { problem, pairs: BTreeMap::new(), most_cost: 0.0, held: 0 })
    }

    /// Refuses to hold `count` more numbers if they are too many. The memory is asked whenever the
    /// total doubles.
    fn reserve(&mut self, count: usize) -> std::result::Result<(), String> {
        let before = self.held;
        self.held = before.saturating_add(count);
        if self.held > MAX_PROBLEM_VALUES {
            return Err(format!("the functions expand to more than {MAX_PROBLEM_VALUES} numbers"));
        }
        let has_doubled = self.held.leading_zeros() < before.leading_zeros();
        let needed = if has_doubled { 32 * self.held as u128 } else { 0 };
        memory::check("the problem", needed).map_err(|shortage| shortage.to_string())
    }

    fn add(
        &mut self,
        name: String,
        scope: &[usize],
        costs: &Costs,
    ) -> std::result::Result<(), String> {
        let states = self.problem.states;
        let allowed = |cost: f64| if cost.is_finite() { cost } else { 0.0 };
        let all = costs.sizes.iter().fold(1, |all: usize, &size| all.saturating_mul(size.into()));
        let default = (costs.tuples.len() < all).then_some(&costs.default);
        let used = || costs.tuples.values().chain(default).copied();
        self.most_cost += used().map(allowed).fold(0.0, f64::max);
        let place = self.problem.rows.last().map_or(0, |row| row.place + 1);
        match *scope {
            [] if used().all(f64::is_finite) => self.problem.offset += used().sum::<f64>(),
            [] => return Err(format!("{name} is a constant that forbids every assignment")),
            [x] => {
                let count = self.problem.vertex_count() * states;
                if self.problem.fields.is_none() {
                    self.reserve(count)?;
                }
                let fields = self.problem.fields.get_or_insert_with(|| vec![0.0; count]);
                let own = costs.dense(states);
                let pairs = fields[x * states..].iter_mut().zip(&own);
                pairs.for_each(|(field, &cost)| *field -= allowed(cost));
                let forbidden = (0..costs.sizes[0]).filter(|&a| own[usize::from(a)].is_infinite());
                let terms = Vec::from_iter(forbidden.map(|state| term(x, state)));
                if !terms.is_empty() {
                    self.problem.rows.push(Row::whole(name, place, terms, Bounds::at_most(0)));
                }
            }
            [x, y] => {
                let key = (x.min(y), x.max(y));
                let is_new = !self.pairs.contains_key(&key);
                let is_hard = used().any(f64::is_infinite);
                let is_costly = used().any(|cost| allowed(cost) > 0.0);
                self.reserve(
                    (usize::from(is_costly && is_new) + usize::from(is_hard)) * states * states,
                )?;
                let own = if is_hard || is_costly { costs.dense(states) } else { Vec::new() };
                if is_costly {
                    let sum = self.pairs.entry(key).or_insert_with(|| vec![0.0; states * states]);
                    for (at, &cost) in own.iter().enumerate() {
                        let at = if x < y { at } else { at % states * states + at / states };
                        sum[at] += allowed(cost);
                    }
                }
                let forbidden = own.iter().enumerate().filter(|each| each.1.is_infinite());
                let pairs =
                    forbidden.map(|(at, _)| ((at / states) as State, (at % states) as State));
                self.problem.forbid(&name, (x, y), pairs);
            }
            _ if costs.tuples.len() > MOST_TUPLES => {
                return Err(format!(
                    "{name} has {} variables and lists {} tuples; beyond two variables, pdit takes \
                     up to {MOST_TUPLES}",
                    scope.len(),
                    costs.tuples.len()
                ));
            }
            _ => self.add_rows(&name, place, scope, costs)?,
        }
        Ok(())
    }

    /// Covers the assignments of `scope` with rows, of which each assignment breaks at most one. A
    /// row is a prefix of some listed tuple, and the next variable's values that settle one cost.
    fn add_rows(
        &mut self,
        name: &str,
        place: usize,
        scope: &[usize],
        costs: &Costs,
    ) -> std::result::Result<(), String> {
        let tuples = Vec::from_iter(&costs.tuples);
        let mut open = vec![(0, &tuples[..])];
        while let Some((depth, tuples)) = open.pop() {
            let mut settled = vec![costs.default; costs.sizes[depth].into()];
            for same in tuples.chunk_by(|a, b| a.0[depth] == b.0[depth]) {
                let is_last = depth + 1 == scope.len();
                settled[usize::from(same[0].0[depth])] = if is_last { *same[0].1 } else { 0.0 };
                open.extend((!is_last).then_some((depth + 1, same)));
            }
            let mut settled = Vec::from_iter((0..).zip(settled).filter(|each| each.1 > 0.0));
            settled.sort_by(|a, b| a.1.total_cmp(&b.1));
            for alike in settled.chunk_by(|a, b| a.1 == b.1) {
                self.reserve(2 * (depth + alike.len()) + 16)?;
                let prefix = (0..depth).map(|at| term(scope[at], tuples[0].0[at]));
                let terms = prefix.chain(alike.iter().map(|each| term(scope[depth], each.0)));
                let bounds = Bounds::at_most(depth as i64);
                let row = Row::whole(name.into(), place, terms.collect(), bounds);
                match alike[0].1 {
                    f64::INFINITY => self.problem.rows.push(row),
                    cost => self.problem.soft.push(SoftRow { row, cost }),
                }
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Problem {
        let mut alike = HashMap::<Vec<u64>, Vec<(usize, usize)>>::new();
        for (pair, costs) in self.pairs {
            alike.entry(costs.into_iter().map(f64::to_bits).collect()).or_default().push(pair);
        }
        let mut alike = Vec::from_iter(alike);
        alike.sort_unstable_by_key(|each| each.1[0]);
        for (bits, pairs) in alike {
            let values: Arc<[f64]> = bits.into_iter().map(f64::from_bits).collect();
            let table =
                |(first, second)| PairTable { first, second, values: values.clone(), weight: -1.0 };
            self.problem.tables.extend(pairs.into_iter().map(table));
        }
        self.problem
    }
}

impl Costs {
    /// The costs of a function of one or two variables, in rows of `states`; 0 beyond the domains.
    fn dense(&self, states: usize) -> Vec<f64> {
        let (rows, columns) = match self.sizes[..] {
            [rows, columns] => (rows.into(), columns.into()),
            _ => (1, self.sizes[0].into()),
        };
        let mut dense = vec![0.0; rows * states];
        dense.chunks_mut(states).for_each(|row| row[..columns].fill(self.default));
        for (tuple, &cost) in &self.tuples {
            dense[tuple.iter().fold(0, |at, &value| at * states + usize::from(value))] = cost;
        }
        dense
    }
}

fn term(vertex: usize, state: State) -> Term {
    Term { vertex: vertex as u32, state, weight: 1 }
}
