//! The rules for loops and repeated edges, which all formats share.

use super::error::counted;
use super::{EdgeWeights, ReadOptions, Repeats};

/// What is done to make a file's edges a simple undirected graph.
#[derive(Debug, Default)]
pub(super) struct Merging {
    /// `None` drops repeats.
    rule: Option<Repeats>,
    pub loops: usize,
    /// Listings that `rule` merged into another.
    repeats: usize,
    /// Edges listed in both directions that count once.
    pub mirrored: usize,
}

impl Merging {
    /// Applies `--edge-weights`. Unless the user chooses, the weights of repeats will add up and
    /// unweighted repeats will be dropped.
    pub fn new(weights: &mut Option<Vec<f64>>, options: &ReadOptions) -> Self {
        match options.edge_weights {
            Some(EdgeWeights::Ignore) => *weights = None,
            Some(EdgeWeights::Absolute) => weights.iter_mut().flatten().for_each(|w| *w = w.abs()),
            Some(EdgeWeights::Values) | None => {}
        }
        let rule = options.repeats.or(weights.as_ref().map(|_| Repeats::Sum));
        Self { rule, ..Self::default() }
    }

    /// Whether the merged edges can weigh anything but 1.
    pub fn gives_weights(&self) -> bool {
        self.rule.is_some()
    }

    /// The weight of an edge with the `listed` weights.
    #[inline]
    pub fn weight(&self, listed: impl Iterator<Item = f64>) -> f64 {
        let larger = |a: &f64, b: &f64| a.abs().total_cmp(&b.abs()).then(a.total_cmp(b));
        match self.rule {
            None => 1.0,
            Some(Repeats::Sum) => listed.sum(),
            Some(Repeats::Max) => listed.max_by(larger).unwrap_or_default(),
        }
    }

    /// Notes that `listings` became one edge.
    #[inline]
    pub fn count(&mut self, listings: usize) {
        self.repeats += listings - 1;
    }

    /// A diagonal and a second triangle are normal in a matrix, so they are not called loops and
    /// repeats. One that should have `both_triangles` of its `edges` is told if it has not.
    pub fn matrix_warnings(mut self, both_triangles: bool, edges: usize) -> Vec<String> {
        let (diagonal, mirrored) =
            (std::mem::take(&mut self.loops), std::mem::take(&mut self.mirrored));
        let warnings = [
            (diagonal > 0)
                .then(|| format!("dropped {} on the diagonal", counted(diagonal, "entry"))),
            (both_triangles && mirrored < edges).then(|| {
                "the matrix is not symmetric: entry (i, j) or (j, i) makes an edge".into()
            }),
            self.warning(),
        ];
        warnings.into_iter().flatten().collect()
    }

    pub fn warning(&self) -> Option<String> {
        let dropped = self.mirrored + if self.rule.is_none() { self.repeats } else { 0 };
        let mut gone = Vec::new();
        gone.extend((self.loops > 0).then(|| counted(self.loops, "loop")));
        gone.extend((dropped > 0).then(|| counted(dropped, "repeated edge")));
        let mut clauses = Vec::new();
        if !gone.is_empty() {
            let reversed = format!(" ({} listed in reverse; direction is ignored)", self.mirrored);
            let reversed = if self.mirrored > 0 { &reversed } else { "" };
            clauses.push(format!("dropped {}{reversed}", gone.join(" and ")));
        }
        if let Some(rule) = self.rule.filter(|_| self.repeats > 0) {
            let how = match rule {
                Repeats::Sum => "adding up the weights",
                Repeats::Max => "keeping the largest weight",
            };
            let repeats = counted(self.repeats, "repeated edge");
            clauses.push(format!("merged {repeats} by {how} (--repeats {rule})"));
        }
        (!clauses.is_empty()).then(|| clauses.join("; "))
    }
}
