//! Changes to the tuning, as `--tune` takes them.

use std::sync::Arc;

use super::{Tuning, USUAL};

impl Tuning {
    /// The usual tuning with `changes`, such as `level.cold=0.05,multilevel.cycle_heat.end=0.25`.
    /// It is for the project's benchmarks: the values are not checked for sense, and the names may change.
    pub fn parse(changes: &str) -> Result<Arc<Self>, String> {
        let mut all = serde_json::to_value(&USUAL).map_err(|cause| cause.to_string())?;
        for change in changes.split(',') {
            let (name, value) = change.split_once('=').ok_or("expected SECTION.NAME=NUMBER")?;
            let place = all.pointer_mut(&format!("/{}", name.replace('.', "/")));
            *place.ok_or_else(|| format!("there is no tuned value `{name}`"))? =
                value.parse().map_err(|_| format!("`{value}` is not a number"))?;
        }
        serde_json::from_value(all).map(Arc::new).map_err(|cause| cause.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_is_made_or_refused_by_name() {
        let mut expected = USUAL.clone();
        (expected.level.cold, expected.multilevel.cycle_heat.end) = (0.5, 2.0);
        assert_eq!(*Tuning::parse("level.cold=0.5,multilevel.cycle_heat.end=2").unwrap(), expected);
        assert_eq!(
            Tuning::parse("level.wet=1").unwrap_err(),
            "there is no tuned value `level.wet`"
        );
    }
}
