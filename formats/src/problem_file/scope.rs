//! The variables and states that a problem file declares, and references to them.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::HashSet;

use pdit_model::memory;

use super::MAX_PROBLEM_VALUES;
use super::value::Value;
use crate::Names;
use crate::error::{Result, quoted};

/// Reads a count, whose members are numbered from 0, or a list of names.
pub(super) fn declare(value: Value, most: usize) -> Result<Names> {
    let out_of_range = || value.expected(&format!("a number from 1 to {most}, or a list of names"));
    if !value.is_list() {
        let count = value.whole().ok().and_then(|count| usize::try_from(count).ok());
        let count = count.filter(|count| (1..=most).contains(count)).ok_or_else(out_of_range)?;
        return Ok(Names::Numbered { first: 0, count });
    }
    let (mut names, mut seen) = (Vec::new(), HashSet::new());
    for item in value.items()? {
        let name = item.name()?;
        if name.is_empty() || name.trim() != name {
            return Err(item.expected("a name with no blanks around it"));
        }
        if !seen.insert(name.clone()) {
            return Err(item.fault(format!("{} is listed twice", quoted(&name))));
        }
        names.push(name);
    }
    if (1..=most).contains(&names.len()) { Ok(Names::Text(names)) } else { Err(out_of_range()) }
}

type Finder<'a> = Box<dyn Fn(&str) -> Option<usize> + 'a>;

/// The variables, or the states.
pub(super) struct Members<'a> {
    noun: &'static str,
    names: &'a Names,
    find: Finder<'a>,
}

impl<'a> Members<'a> {
    fn new(noun: &'static str, names: &'a Names) -> Self {
        Self { noun, names, find: Box::new(names.finder()) }
    }

    pub fn count(&self) -> usize {
        self.names.count()
    }

    pub fn name(&self, index: usize) -> Cow<'a, str> {
        self.names.get(index)
    }

    /// The member called `name`, which is written at `place`.
    pub fn named(&self, name: &str, place: Value) -> Result<usize> {
        (self.find)(name).ok_or_else(|| {
            place.fault(format!("{} is not a {}: {}", quoted(name), self.noun, self.names.hint()))
        })
    }

    pub fn index(&self, reference: Value) -> Result<usize> {
        self.named(&reference.name()?, reference)
    }

    /// A list of members, none of them twice.
    pub fn subset(&self, list: Value) -> Result<Vec<usize>> {
        let mut seen = HashSet::new();
        let distinct = |item: Value| match self.index(item)? {
            index if seen.insert(index) => Ok(index),
            _ => Err(item.fault(format!("{} is listed twice", quoted(&item.name()?)))),
        };
        list.items()?.into_iter().map(distinct).collect()
    }

    /// The items of a list that has one for each member, or of a table keyed by some of them.
    pub fn each<'v>(&self, value: Value<'v>) -> Result<Vec<(usize, Value<'v>)>> {
        if !value.is_table() {
            return Ok(value.items_for(self.count(), self.noun)?.into_iter().enumerate().collect());
        }
        let mut seen = HashSet::new();
        let keyed = |entry: Value<'v>| match self.named(entry.key, entry)? {
            index if seen.insert(index) => Ok((index, entry)),
            _ => Err(entry.fault(format!("{} is listed twice", quoted(entry.key)))),
        };
        value.entries()?.into_iter().map(keyed).collect()
    }
}

pub(super) struct Scope<'a> {
    pub variables: Members<'a>,
    pub states: Members<'a>,
    /// How many more numbers the problem may hold.
    room: Cell<usize>,
}

impl<'a> Scope<'a> {
    pub fn new(variables: &'a Names, states: &'a Names) -> Self {
        let (variables, states) =
            (Members::new("variable", variables), Members::new("state", states));
        Self { variables, states, room: Cell::new(MAX_PROBLEM_VALUES) }
    }

    /// Accounts for `count` numbers before they are allocated: a line can ask for billions.
    pub fn reserve(&self, count: usize, place: Value) -> Result<()> {
        let cause = || {
            format!(
                "the fields, tables and constraints would hold more than {MAX_PROBLEM_VALUES} numbers, which is the limit"
            )
        };
        self.room.set(self.room.get().checked_sub(count).ok_or_else(|| place.fault(cause()))?);
        memory::check("the problem", 8 * count as u128).map_err(|error| place.fault(error))
    }

    /// Two different variables, and a weight that is 1 unless it is written.
    pub fn weighted_pair(&self, list: Value) -> Result<([usize; 2], f64)> {
        let (ends, rest) =
            self.pair(list, &[0, 1], "[first, second] or [first, second, weight]")?;
        if ends[0] == ends[1] {
            return Err(list.fault("a pair needs two different variables; use `fields` for one"));
        }
        Ok((ends, rest.first().map_or(Ok(1.0), |weight| weight.number())?))
    }

    /// The variables of `[first, second, ...]`, and the items after them.
    pub fn pair<'v>(
        &self,
        list: Value<'v>,
        more: &[usize],
        form: &str,
    ) -> Result<([usize; 2], Vec<Value<'v>>)> {
        let items =
            list.items().ok().filter(|items| more.iter().any(|more| items.len() == 2 + more));
        let mut items = items.ok_or_else(|| list.expected(form))?;
        let rest = items.split_off(2);
        Ok(([self.variables.index(items[0])?, self.variables.index(items[1])?], rest))
    }
}
