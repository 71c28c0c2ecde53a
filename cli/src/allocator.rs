//! Ends the command with a message and status 2, rather than an abort, when the memory runs out.
//!
//! Most needs are estimated and refused beforehand. This catches what the estimates miss.
#![allow(unsafe_code, reason = "an allocator is the system's, behind an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether the process is the command's own to end. A Python interpreter is not.
pub(crate) static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);
static HAS_FAILED: AtomicBool = AtomicBool::new(false);

/// The system's allocator, but for its failures.
pub struct Allocator;

#[inline]
fn checked(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() && OWNS_PROCESS.load(Relaxed) {
        give_up(bytes)
    }
    memory
}

/// Allocates nothing.
#[cold]
fn give_up(bytes: usize) -> ! {
    while HAS_FAILED.swap(true, Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let _ = writeln!(
        std::io::stderr(),
        "error: out of memory: a further {bytes} bytes were refused; raise the limit, or use fewer \
         threads or replicas"
    );
    std::process::exit(2)
}

// SAFETY: every call goes to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(memory, layout) }
    }
}
