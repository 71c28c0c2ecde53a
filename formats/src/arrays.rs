//! Makes graphs of arrays in memory, under the files' rules for loops, repeats and weights.

use super::adjacency::Adjacency;
use super::edges::Edges;
use super::error::{Fault, Result, counted};
use super::{GraphFile, Names, ReadError, ReadOptions};
use pdit_model::{Graph, GraphError, memory};

/// What errors call the arrays.
const SOURCE: &str = "the graph";

/// The graph of a list of edges between vertices numbered from 0, with a weight for each or none.
pub fn graph_of_edges(
    vertices: usize,
    ends: Vec<[u32; 2]>,
    weights: Option<Vec<f64>>,
    options: &ReadOptions,
) -> std::result::Result<GraphFile, ReadError> {
    let build = || {
        check(vertices, ends.as_flattened(), weights.as_deref(), ends.len(), options)?;
        let (graph, merging) = Edges { ends, weights }.finish(vertices, options)?;
        Ok(numbered(graph).warning(merging.warning()).adapted(options))
    };
    build().map_err(|fault: Fault| fault.in_file(SOURCE))
}

/// The graph of a square matrix in compressed rows. Entry (i, j) or (j, i) makes an edge.
pub fn graph_of_rows(
    mut offsets: Vec<u32>,
    mut targets: Vec<u32>,
    weights: Option<&[f64]>,
    options: &ReadOptions,
) -> std::result::Result<GraphFile, ReadError> {
    let vertices = offsets.len().saturating_sub(1);
    let check_all = || {
        let ends = offsets.first().zip(offsets.last());
        if !offsets.is_sorted() || ends != Some((&0, &(targets.len() as u32))) {
            return Err(Fault::new(
                "the rows' offsets must ascend from 0 to the number of entries",
            ));
        }
        check(vertices, &targets, weights, targets.len(), options)
    };
    check_all().map_err(|fault| fault.in_file(SOURCE))?;
    if weights.is_none() {
        [offsets, targets] = match Adjacency::adopt(offsets, targets) {
            Ok(graph) => return Ok(numbered(graph).adapted(options)),
            Err(rows) => rows,
        };
    }
    let (offsets, targets) = (&offsets, &targets);
    let row = |vertex: usize| offsets[vertex] as usize..offsets[vertex + 1] as usize;
    let mut rows = Adjacency::new(vertices, targets.len(), weights.is_some());
    for vertex in 0..vertices {
        rows.start_row(vertex);
        let mut start = row(vertex).start;
        for run in targets[row(vertex)].split(|&target| target as usize == vertex) {
            rows.targets.extend_from_slice(run);
            if let Some((kept, all)) = rows.weights.as_mut().zip(weights) {
                kept.extend_from_slice(&all[start..][..run.len()]);
            }
            start += run.len() + 1;
        }
    }
    let loops = targets.len() - rows.targets.len();
    // Only a symmetric matrix already is the graph's own rows.
    if let Ok((graph, merging)) = rows.finish(&from_zero(vertices), options) {
        let loops = (loops > 0).then(|| format!("dropped {}", counted(loops, "loop")));
        return Ok(numbered(graph).warning(loops).warning(merging.warning()).adapted(options));
    }
    let ends = (0..vertices).flat_map(|v| row(v).map(move |arc| [v as u32, targets[arc]]));
    let file = graph_of_edges(vertices, ends.collect(), weights.map(Vec::from), options)?;
    Ok(file.warning(Some("the graph is not symmetric: (i, j) or (j, i) makes an edge".into())))
}

fn check(
    vertices: usize,
    ends: &[u32],
    weights: Option<&[f64]>,
    edges: usize,
    options: &ReadOptions,
) -> Result<()> {
    let flags = [
        options.format.map(|_| "--format"),
        options.decimal.map(|_| "--decimal"),
        options.encoding.map(|_| "--encoding"),
        options.edge_list_flag(),
    ];
    if let Some(flag) = flags.into_iter().flatten().next() {
        return Err(Fault::new(format!("{flag} is for files")));
    }
    Graph::check_size(vertices as u128, edges as u128).map_err(Fault::new)?;
    memory::check_search(vertices as u128, edges as u128).map_err(Fault::new)?;
    let last = ends.iter().copied().max().map(|vertex| vertex as usize);
    if let Some(vertex) = last.filter(|&vertex| vertex >= vertices) {
        return Err(Fault::new(GraphError::NoSuchVertex { vertex, count: vertices }));
    }
    let Some(weights) = weights else { return Ok(()) };
    if weights.len() != edges {
        return Err(Fault::new(format!("{edges} edges have {}", counted(weights.len(), "weight"))));
    }
    match weights.iter().find(|weight| !weight.is_finite()) {
        Some(weight) => Err(Fault::new(format!("a weight is {weight}, and not a finite number"))),
        None => Ok(()),
    }
}

fn from_zero(count: usize) -> Names {
    Names::Numbered { first: 0, count }
}

fn numbered(graph: Graph) -> GraphFile {
    let (names, vertex_weights, warnings) =
        (from_zero(graph.vertex_count()), Vec::new(), Vec::new());
    GraphFile { graph, vertex_weights, names, lattice: None, format: None, warnings }
}
