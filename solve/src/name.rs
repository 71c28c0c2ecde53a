//! The names under which operators and presolve rules are reported and switched off.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Makes the enumeration and its spellings from one table.
macro_rules! names {
    ($($is_machine:literal { $($variant:ident $text:literal,)* })*) => {
        /// An operator, a step that several operators share, or a presolve rule.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Name { $($($variant,)*)* }

        impl Name {
            pub const ALL: &[Self] = &[$($(Self::$variant,)*)*];

            pub fn text(self) -> &'static str {
                match self { $($(Self::$variant => $text,)*)* }
            }

            /// Whether its work is in jobs of the machine.
            pub fn is_on_machine(self) -> bool {
                match self { $($(Self::$variant => $is_machine,)*)* }
            }
        }
    };
}

names! {
    false {
        Lift "lift",
        LowestTerms "lowest-terms",
        Propagate "propagate",
        Slack "slack",
        Substitute "substitute",
        OneHot "one-hot",
        Pairs "pairs",
        Conflicts "conflicts",
        Eliminate "eliminate",
        Pdits "p-dits",
        Probe "probe",
        Trivial "trivial",
    }
    true {
        Anneal "anneal",
        Weighting "weighting",
        Reheating "reheating",
        Multiscale "multiscale",
        PopulationAnnealing "population-annealing",
        Renormalisation "renormalisation",
        Gpx "gpx",
        Multilevel "multilevel",
        Repartition "repartition",
        Combine "combine",
        VCycle "v-cycle",
    }
    false {
        Coarsening "coarsening",
        PartitionCrossover "partition-crossover",
        Repair "repair",
        Rebalance "rebalance",
        Swaps "swaps",
        Descent "descent",
        Connect "connect",
        Tabu "tabu",
        Enumeration "enumeration",
        Subgradient "subgradient",
        EjectionChains "ejection-chains",
        ChainSearch "chain-search",
        Bookkeeping "bookkeeping",
    }
}

impl Name {
    /// Whether a search can do without it.
    fn is_optional(self) -> bool {
        !matches!(self, Self::Multilevel | Self::Coarsening | Self::Bookkeeping)
    }
}

/// A set of operators and presolve rules, written as their names with commas between them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Names(u64);

impl Names {
    pub(crate) fn contains(self, name: Name) -> bool {
        self.0 >> name as u32 & 1 == 1
    }
}

impl FromStr for Names {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let optional = || Name::ALL.iter().copied().filter(|name| name.is_optional());
        let mut words = text.split(',').map(str::trim).filter(|word| !word.is_empty());
        words.try_fold(Self(0), |set, word| match optional().find(|name| name.text() == word) {
            Some(name) => Ok(Self(set.0 | 1 << name as u32)),
            None => Err(format!(
                "`{word}` cannot be switched off; these can: {}",
                Vec::from_iter(optional().map(Name::text)).join(", ")
            )),
        })
    }
}

impl TryFrom<String> for Names {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Names> for String {
    fn from(set: Names) -> Self {
        let members = Name::ALL.iter().filter(|&&name| set.contains(name));
        Vec::from_iter(members.map(|name| name.text())).join(",")
    }
}
