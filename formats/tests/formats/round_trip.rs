//! Random graphs, written here in each format, must be detected and read back unchanged.

use std::collections::BTreeMap;

use pdit_formats::{Format, GraphFile};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;

use crate::encodings::saved_forms;
use crate::{read, seeded};

#[derive(Debug, Clone)]
struct Sample {
    vertices: usize,
    /// In any order and direction, with no repeats.
    edges: Vec<(usize, usize, f64)>,
    weighted: bool,
    vertex_weights: Vec<Vec<i64>>,
}

fn samples() -> impl Strategy<Value = Sample> {
    let weight = prop_oneof![(-9..99).prop_map(f64::from), -1e-3..1e-3, 1e9..1e15];
    (2..30usize, any::<bool>(), 0..4usize).prop_flat_map(move |(vertices, weighted, kinds)| {
        let pair = (0..vertices, 1..vertices).prop_map(move |(a, step)| {
            let b = (a + step) % vertices;
            (a.min(b), a.max(b))
        });
        let edges =
            btree_map(pair, (weight.clone(), any::<bool>()), 1..=vertices * (vertices - 1) / 8 + 1)
                .prop_map(move |edges| {
                    let directed = |((a, b), (weight, flip))| {
                        let weight = if weighted { weight } else { 1.0 };
                        if flip { (b, a, weight) } else { (a, b, weight) }
                    };
                    edges.into_iter().map(directed).collect::<Vec<_>>()
                });
        (edges.prop_shuffle(), vec(vec(0..1i64 << 40, vertices), kinds)).prop_map(
            move |(edges, vertex_weights)| Sample { vertices, edges, weighted, vertex_weights },
        )
    })
}

impl Sample {
    fn arcs(&self, vertex: usize) -> Vec<(usize, f64)> {
        let both = self.edges.iter().flat_map(|&(a, b, weight)| [(a, b, weight), (b, a, weight)]);
        both.filter(|arc| arc.0 == vertex).map(|arc| (arc.1, arc.2)).collect()
    }

    /// A weight with its leading blank, if the graph has weights.
    fn weight(&self, weight: f64) -> String {
        if self.weighted { format!(" {weight}") } else { String::new() }
    }

    fn edge_lines(&self, prefix: &str) -> String {
        let line = |&(a, b, weight): &_| {
            format!("{prefix}{} {}{}\n", a + 1usize, b + 1usize, self.weight(weight))
        };
        self.edges.iter().map(line).collect()
    }

    fn metis(&self, leading: Option<fn(usize) -> usize>) -> String {
        let kinds = self.vertex_weights.len();
        let code =
            [leading.is_some(), kinds > 0, self.weighted].map(|flag| u8::from(flag).to_string());
        let ncon = if kinds > 1 { format!(" {kinds}") } else { String::new() };
        let mut text = format!("{} {} {}{ncon}\n", self.vertices, self.edges.len(), code.concat());
        for vertex in 0..self.vertices {
            text.extend(leading.map(|leading| leading(vertex).to_string()));
            text.extend(self.vertex_weights.iter().map(|weights| format!(" {}", weights[vertex])));
            text.extend(
                self.arcs(vertex).iter().map(|&(b, w)| format!(" {}{}", b + 1, self.weight(w))),
            );
            text.push('\n');
        }
        text
    }

    fn scotch(&self, base: usize, labelled: bool) -> String {
        let id = |vertex: usize| if labelled { (vertex * 37 + 11) % 101 } else { vertex + base };
        let flags = [labelled, self.weighted, !self.vertex_weights.is_empty()]
            .map(|flag| u8::from(flag).to_string());
        let mut text =
            format!("0\n{} {}\n{base} {}\n", self.vertices, 2 * self.edges.len(), flags.concat());
        for vertex in 0..self.vertices {
            text.extend(labelled.then(|| format!("{}\t", id(vertex))));
            text.extend(
                self.vertex_weights.first().map(|weights| format!("{}\t", weights[vertex])),
            );
            text += &self.arcs(vertex).len().to_string();
            text.extend(
                self.arcs(vertex).iter().map(|&(b, w)| format!("{} {}", self.weight(w), id(b))),
            );
            text.push('\n');
        }
        text
    }

    /// The edges between `name`d vertices, in a form that ignores order.
    fn named_edges(&self, name: impl Fn(usize) -> String) -> BTreeMap<[String; 2], f64> {
        by_name(self.edges.iter().copied(), name)
    }

    /// Checks every saved form of `text`, of which the first `kinds` vertex weights are kept.
    fn check(&self, text: &str, flags: &str, format: Format, kinds: usize) {
        let file = read(text, flags);
        assert_eq!((file.format, file.graph.vertex_count()), (Some(format), self.vertices));
        assert_eq!(
            by_name(file.graph.edges(), |v| v.to_string()),
            self.named_edges(|v| v.to_string())
        );
        assert_eq!(
            file.vertex_weights,
            self.vertex_weights[..kinds.min(self.vertex_weights.len())]
        );
        assert_well_formed(&file);
        for bytes in saved_forms(text) {
            assert_eq!(read(bytes, flags), file);
        }
    }
}

fn by_name(
    edges: impl Iterator<Item = (usize, usize, f64)>,
    name: impl Fn(usize) -> String,
) -> BTreeMap<[String; 2], f64> {
    edges.flat_map(|(a, b, w)| [([name(a), name(b)], w), ([name(b), name(a)], w)]).collect()
}

/// The rows must be those of the plain builder: sorted and symmetric.
fn assert_well_formed(file: &GraphFile) {
    let edges: Vec<_> = file.graph.edges().collect();
    assert_eq!(
        file.graph,
        pdit_model::Graph::from_edges(file.graph.vertex_count(), &edges).unwrap()
    );
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn metis(sample in samples(), sizes in any::<bool>()) {
        sample.check(&sample.metis(sizes.then_some(|vertex| vertex % 3)), "", Format::Metis, 3);
    }

    #[test]
    fn chaco(sample in samples()) {
        sample.check(&sample.metis(Some(|vertex| vertex + 1)), "format=chaco", Format::Chaco, 3);
    }

    #[test]
    fn scotch(sample in samples(), base in 0..2usize, labelled in any::<bool>()) {
        sample.check(&sample.scotch(base, labelled), "", Format::Scotch, 1);
    }

    #[test]
    fn gset(sample in samples()) {
        let sample = Sample { weighted: true, ..sample };
        let text = format!("{} {}\n{}", sample.vertices, sample.edges.len(), sample.edge_lines(""));
        sample.check(&text, "", Format::Gset, 0);
    }

    #[test]
    fn dimacs(sample in samples()) {
        let mut text = format!("c random\np edge {} {}\n", sample.vertices, sample.edges.len());
        for (vertex, weight) in (1..).zip(sample.vertex_weights.first().into_iter().flatten()) {
            text += &format!("n {vertex} {weight}\n");
        }
        sample.check(&(text + &sample.edge_lines("e ")), "", Format::Dimacs, 1);
    }

    #[test]
    fn matrix_market(sample in samples(), general in any::<bool>()) {
        let mut entries = sample.clone();
        if general {
            entries.edges.extend(sample.edges.iter().map(|&(a, b, weight)| (b, a, weight)));
        }
        let field = if sample.weighted { "real" } else { "pattern" };
        let symmetry = if general { "general" } else { "symmetric" };
        let (order, count, lines) = (sample.vertices, entries.edges.len(), entries.edge_lines(""));
        let text = format!("%%MatrixMarket matrix coordinate {field} {symmetry}\n{order} {order} {count}\n{lines}");
        sample.check(&text, "signed", Format::MatrixMarket, 0);
    }

    #[test]
    fn snap(sample in samples(), stride in prop_oneof![Just(1u64), 2..50u64, 1u64 << 20..1 << 40]) {
        let id = |vertex: usize| (vertex as u64 * stride).to_string();
        let lines = sample.edges.iter().map(|&(a, b, w)| format!("{}\t{}{}\n", id(a), id(b), sample.weight(w)));
        let file = read(lines.collect::<String>(), "format=snap");
        assert_well_formed(&file);
        prop_assert_eq!(by_name(file.graph.edges(), |v| file.names.get(v).into()), sample.named_edges(id));
        prop_assert!(file.names.iter().map(|id| id.parse::<u64>().unwrap()).is_sorted());
    }

    /// The `csv` crate writes these.
    #[test]
    fn tables_of_names(
        sample in samples(),
        names in vec("[a-zé東=@'\"<(][ ,;|\t\"#%a-z0-9\n]{0,5}", 30),
        delimiter in prop::sample::select(&b",;\t"[..]),
    ) {
        let name = |vertex: usize| format!("{}{vertex}x", names[vertex]);
        let mut table = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        table.write_record(["Source", "Target", "Weight"]).unwrap();
        for &(a, b, weight) in &sample.edges {
            let weight = weight.to_string().replace('.', if delimiter == b';' { "," } else { "." });
            table.write_record([name(a), name(b), weight]).unwrap();
        }
        let file = read(table.into_inner().unwrap(), "");
        assert_well_formed(&file);
        prop_assert_eq!(by_name(file.graph.edges(), |v| file.names.get(v).into()), sample.named_edges(name));
    }

    /// The quick test of symmetry must catch what a comparison of every arc would.
    #[test]
    fn one_wrong_neighbour_is_caught(sample in samples(), pick in any::<prop::sample::Index>()) {
        let sample = Sample { weighted: false, vertex_weights: Vec::new(), ..sample };
        let (a, b, _) = *pick.get(&sample.edges);
        let mut lines: Vec<String> = sample.metis(None).lines().map(|line| format!("{line} ")).collect();
        let wrong = (b + 1) % sample.vertices;
        lines[a + 1] = lines[a + 1].replace(&format!(" {} ", b + 1), &format!(" {} ", wrong + 1));
        crate::assert_refused(&[(&(lines.join("\n") + "\n"), "format=metis", "is missing")]);
    }
}
