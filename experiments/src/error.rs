//! Why an experiment or a plot gave no result.

use std::io;
use std::path::{Path, PathBuf};

use pdit_formats::ReadError;
use pdit_model::BackendError;

/// Why an experiment or a plot gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options do not suit the experiment.
    #[error("{0}")]
    Usage(String),
    /// The graph cannot be read.
    #[error(transparent)]
    Graph(#[from] ReadError),
    /// A file or folder cannot be used.
    #[error("cannot use {}: {cause}", path.display())]
    File {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The checkpoint in the folder is not this run's. It is left as it is.
    #[error("{} {reason}", path.display())]
    Checkpoint {
        /// The checkpoint.
        path: PathBuf,
        /// What is wrong with it, and what to do.
        reason: String,
    },
    /// The progress callback stopped the run.
    #[error(
        "interrupted with {done} of {total} batches of trials saved; run the same command again to \
         go on"
    )]
    Interrupted {
        /// The batches in the checkpoint.
        done: usize,
        /// The batches in all.
        total: usize,
    },
    /// A back end refused a job.
    #[error(transparent)]
    Backend(#[from] BackendError),
    /// The default solver failed.
    #[error(transparent)]
    Solver(#[from] pdit_solve::SolveError),
    /// The Tabu script started, and then failed.
    #[error("the Tabu script failed: {0}")]
    Tabu(String),
    /// What was given cannot be drawn.
    #[error("cannot plot: {0}")]
    Plot(String),
}

impl Error {
    /// Whether the cause lies in what the user gave, rather than in the run.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Interrupted { .. } | Self::Tabu(_) | Self::Backend(_))
    }

    pub(crate) fn in_file(path: &Path) -> impl Fn(io::Error) -> Self + '_ {
        move |cause| Self::File { path: path.to_owned(), cause }
    }
}
