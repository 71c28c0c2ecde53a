//! A safe wrapper of XRT's C API.
//!
//! XRT crashes at exit if a buffer outlives its device. Here each handle borrows those that it
//! depends on, so they can only be closed in order: runs, then buffers and kernels, then the device.
//! A run that never ends cannot be closed, so from then on nothing of its device is.

#![allow(unsafe_code)]

mod exit;
mod handles;
mod installation;

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

pub(crate) use handles::{Device, Kernel, Run, RunState};
pub(crate) use installation::{Installation, Mode};
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
use xrt_sys::CoreUtil;

/// Keeps a library mapped when its last handle closes: XRT leaves threads running in it.
const RTLD_NODELETE: i32 = 0x1000;

/// An XRT call that failed. XRT prints its own reason, and often leaves `errno` at 0.
#[derive(Debug, thiserror::Error)]
#[error("{call} failed{}", match code { 0 => String::new(), code => format!(" with code {code}") })]
pub(crate) struct CallError {
    call: &'static str,
    code: i32,
}

/// A library that exports XRT's calls: XRT itself, or a Verilator model.
pub(crate) struct Api {
    functions: CoreUtil,
    /// Only a model has this call, which reads the clocks that a compute unit has run.
    model_clocks: Option<unsafe extern "C" fn(xrt_sys::xrtKernelHandle) -> u64>,
    calls: AtomicU64,
    /// A run is still in progress, and nobody waits for it.
    stranded: AtomicBool,
}

impl Api {
    pub fn load(path: &Path) -> Result<Self, libloading::Error> {
        let library = open_library(path)?;
        // SAFETY: the signatures are those of XRT's headers and of the model's harness.
        unsafe {
            let model_clocks = library.get(b"pditModelClocks\0").ok().map(|symbol| *symbol);
            let functions = CoreUtil::from_library(library)?;
            Ok(Self {
                functions,
                model_clocks,
                calls: AtomicU64::new(0),
                stranded: AtomicBool::new(false),
            })
        }
    }

    /// The functions, for one call.
    fn call(&self) -> &CoreUtil {
        self.calls.fetch_add(1, Ordering::Relaxed);
        &self.functions
    }

    /// The functions, for a call that closes a handle, unless a stranded run may depend on it.
    fn close(&self) -> Option<&CoreUtil> {
        (!self.stranded.load(Ordering::Relaxed)).then(|| self.call())
    }

    /// Leaves a run in progress open for the rest of the process.
    fn strand(&self) {
        self.stranded.store(true, Ordering::Relaxed);
        exit::skip_destructors();
    }
}

fn open_library(path: &Path) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: the path names XRT or a model built from our harness, whose initialisers are sound.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE) }.map(Into::into)
}
