//! Graphs, from files and from arrays.

use std::collections::HashMap;
use std::fmt::{Display, Write};
use std::path::PathBuf;
use std::str::FromStr;

use pdit_formats::{GraphFile, Purpose, ReadOptions, graph_of_edges, graph_of_rows, read_graph};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use crate::crossing::{bad_input, detached, reworded};
use crate::task::labels;

#[pyclass(frozen)]
pub struct Graph(pub GraphFile);

/// The command that a graph is for, and its options for reading, spelt as their flags' values.
#[derive(FromPyObject)]
struct Reading(String, HashMap<String, String>);

impl Reading {
    fn options(&self) -> PyResult<ReadOptions> {
        let header = |word: String| match word.as_str() {
            "true" | "yes" => Ok(true),
            "false" | "no" => Ok(false),
            _ => Err(bad_input(format!("`header` must be True or False, not {word}"))),
        };
        Ok(ReadOptions {
            purpose: match self.0.as_str() {
                "partition" => Purpose::Partition,
                "color" => Purpose::Color,
                _ => Purpose::Signed,
            },
            format: self.get("format")?,
            edge_weights: self.get("edge_weights")?,
            repeats: self.get("repeats")?,
            header: self.get("header")?.map(header).transpose()?,
            columns: self.get("columns")?,
            delimiter: self.get("delimiter")?,
            decimal: self.get("decimal")?,
            encoding: self.get("encoding")?,
        })
    }

    fn get<T: FromStr<Err: Display>>(&self, key: &str) -> PyResult<Option<T>> {
        let parsed = self.1.get(key).map(|value| value.parse()).transpose();
        parsed.map_err(|cause| bad_input(format!("`{key}`: {cause}")))
    }
}

#[pymethods]
impl Graph {
    #[staticmethod]
    fn read(py: Python, path: PathBuf, reading: Reading) -> PyResult<Self> {
        detached(py, None, || read_graph(&path, &reading.options()?).map(Self).map_err(bad_input))
    }

    #[staticmethod]
    fn of_edges(
        py: Python,
        vertices: usize,
        ends: PyBuffer<u32>,
        weights: Option<PyBuffer<f64>>,
        reading: Reading,
    ) -> PyResult<Self> {
        let (ends, weights) = (ends.to_vec(py)?, weights.map(|w| w.to_vec(py)).transpose()?);
        detached(py, None, move || {
            let ends = ends.as_chunks().0.to_vec();
            graph_of_edges(vertices, ends, weights, &reading.options()?)
                .map(Self)
                .map_err(bad_input)
        })
    }

    #[staticmethod]
    fn of_rows(
        py: Python,
        offsets: PyBuffer<u32>,
        targets: PyBuffer<u32>,
        weights: Option<PyBuffer<f64>>,
        reading: Reading,
    ) -> PyResult<Self> {
        let (offsets, targets) = (offsets.to_vec(py)?, targets.to_vec(py)?);
        let weights = weights.map(|weights| weights.to_vec(py)).transpose()?;
        detached(py, None, move || {
            let file = graph_of_rows(offsets, targets, weights.as_deref(), &reading.options()?);
            file.map(Self).map_err(bad_input)
        })
    }

    fn labels<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        labels(py, &self.0.names)
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings.iter().map(|warning| reworded(warning)).collect()
    }

    /// The text of a G-set file of its edges.
    fn gset(&self, py: Python) -> PyResult<String> {
        let graph = &self.0.graph;
        detached(py, Some(1), || {
            let mut text = format!("{} {}\n", graph.vertex_count(), graph.edge_count());
            for (a, b, weight) in graph.edges() {
                writeln!(text, "{} {} {weight:e}", a + 1, b + 1).map_err(bad_input)?;
            }
            Ok(text)
        })
    }
}
