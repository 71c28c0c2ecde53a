//! The switches that settle what a file leaves open. Messages name each by its flag.

use std::fmt;
use std::str::FromStr;

/// Why a text is not a value of a switch.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{given}` is not {expected}")]
pub struct OptionError {
    given: String,
    expected: String,
}

impl OptionError {
    fn new(given: &str, expected: impl Into<String>) -> Self {
        Self { given: given.to_owned(), expected: expected.into() }
    }
}

/// Defines an enum whose values have names, and further spellings after `|`.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident {
        $($(#[$value_doc:meta])* $value:ident = $text:literal $(| $alias:literal)*,)+
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $name {
            $($(#[$value_doc])* $value,)+
        }

        impl $name {
            /// The name of each value, as `from_str` takes it.
            pub const NAMES: &[&str] = &[$($text),+];
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(Self::NAMES[*self as usize])
            }
        }

        impl FromStr for $name {
            type Err = OptionError;

            fn from_str(text: &str) -> Result<Self, OptionError> {
                match text.to_ascii_lowercase().as_str() {
                    $($text $(| $alias)* => Ok(Self::$value),)+
                    _ => Err(OptionError::new(text, format!("one of {}", Self::NAMES.join(", ")))),
                }
            }
        }
    };
}

choice! {
    /// A format of graph files.
    Format {
        /// A header, then one line of neighbours for each vertex.
        Metis = "metis" | "graph",
        /// As METIS, but the first digit of `fmt` announces vertex numbers rather than sizes.
        Chaco = "chaco",
        /// A square Matrix Market matrix.
        MatrixMarket = "mtx" | "matrix-market" | "matrixmarket" | "mm",
        /// A `p` line, then an `e` line for each edge.
        Dimacs = "dimacs" | "col",
        /// The numbers of vertices and edges, then one edge a line.
        Gset = "gset" | "g-set" | "rudy",
        /// A Scotch source graph.
        Scotch = "scotch" | "grf",
        /// One edge a row, between numbers or names.
        EdgeList = "edges" | "edgelist" | "edge-list" | "snap" | "csv" | "tsv",
        /// An adjacency matrix as a table, with or without labels.
        Matrix = "matrix" | "adjacency-matrix",
        /// On each line a vertex and its neighbours, as NetworkX writes them.
        AdjacencyList = "adjlist" | "adjacency-list",
    }
}

choice! {
    /// What becomes of a file's edge weights or a matrix's values.
    EdgeWeights {
        /// They are the weights, signs included.
        Values = "values",
        /// Their magnitudes are the weights.
        Absolute = "absolute" | "abs",
        /// Every edge weighs 1.
        Ignore = "ignore" | "unit",
    }
}

choice! {
    /// The weight of an edge that a file lists more than once, in either direction.
    Repeats {
        /// The sum of its listings.
        Sum = "sum",
        /// The listing of the greatest magnitude.
        Max = "max",
    }
}

choice! {
    /// What separates the cells of a row.
    Delimiter {
        /// Any run of spaces and tabs.
        Space = "space" | " ",
        /// One tab.
        Tab = "tab" | "\t" | "\\t",
        /// `,`
        Comma = "comma" | ",",
        /// `;`
        Semicolon = "semicolon" | ";",
        /// `|`
        Bar = "bar" | "|",
    }
}

choice! {
    /// The decimal mark. The other mark may group thousands.
    Decimal {
        /// 1,234.5
        Point = "point" | ".",
        /// 1.234,5
        Comma = "comma" | ",",
    }
}

/// A text encoding, named by one of its WHATWG labels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        let label = match text.to_ascii_lowercase().as_str() {
            "latin-1" => "latin1",
            "mac-roman" | "macroman" => "macintosh",
            "cp932" => "shift_jis",
            _ => text,
        };
        let expected = "an encoding such as utf-8, utf-16le, windows-1252, macintosh or shift_jis";
        let encoding = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        encoding.map(Self).ok_or_else(|| OptionError::new(text, expected))
    }
}

/// The columns of an edge list that hold the two ends and, if there is a third, the weight: each
/// a number from 1 or a heading, as in `2,3` or `caller,callee,minutes`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Columns(pub(super) Vec<String>);

impl FromStr for Columns {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        let columns: Vec<String> = text.split(',').map(|name| name.trim().to_owned()).collect();
        if !(2..=3).contains(&columns.len()) || columns.iter().any(|c| c.is_empty() || c == "0") {
            let expected = "two or three columns, by heading or by number from 1, as in 1,2,4";
            return Err(OptionError::new(text, expected));
        }
        Ok(Self(columns))
    }
}

/// What a graph is read for, which decides the default for [`EdgeWeights`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Purpose {
    /// Edge weights count, but of a matrix only the pattern does.
    #[default]
    Partition,
    /// Max-cut or couplings: edge weights and a matrix's values count, with their signs.
    Signed,
    /// Only the edges count.
    Color,
}

/// How to read a file. Whatever is `None` is detected.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct ReadOptions {
    /// What the graph is for.
    pub purpose: Purpose,
    /// `--format`
    pub format: Option<Format>,
    /// `--edge-weights`
    pub edge_weights: Option<EdgeWeights>,
    /// `--repeats`
    pub repeats: Option<Repeats>,
    /// `--header yes|no`: whether the first row of an edge list holds headings.
    pub header: Option<bool>,
    /// `--columns`, for edge lists.
    pub columns: Option<Columns>,
    /// `--delimiter`, for edge lists, matrices and adjacency lists.
    pub delimiter: Option<Delimiter>,
    /// `--decimal`
    pub decimal: Option<Decimal>,
    /// `--encoding`
    pub encoding: Option<Encoding>,
}

impl ReadOptions {
    /// A switch that is set and that only edge lists have a use for.
    pub(super) fn edge_list_flag(&self) -> Option<&'static str> {
        self.header.map(|_| "--header").or(self.columns.as_ref().map(|_| "--columns"))
    }

    /// A switch that is set and that only tables, such as edge lists, have a use for.
    pub(super) fn table_flag(&self) -> Option<&'static str> {
        self.edge_list_flag().or(self.delimiter.map(|_| "--delimiter"))
    }
}
