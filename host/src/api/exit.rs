//! Lets a process end in good order although a run of XRT's never will.
//!
//! From release 2.23, XRT aborts the process when a run in progress is destroyed. Its C API cannot
//! cancel one, and keeps every open run in a static table, which `exit` destroys. So leaving the run
//! open is not enough: the process must also end before XRT's destructors begin.

use std::ffi::{c_int, c_void};
use std::sync::Once;

use libloading::os::unix::Library;

type Handler = extern "C" fn(c_int, *mut c_void);

unsafe extern "C" {
    fn fflush(stream: *mut c_void) -> c_int;
    safe fn _exit(status: c_int) -> !;
}

extern "C" fn leave(status: c_int, _: *mut c_void) {
    // SAFETY: a null stream stands for all of them.
    unsafe { fflush(std::ptr::null_mut()) };
    _exit(status)
}

/// Makes `exit` flush the C streams and end the process, with its own status, before the handlers
/// and destructors that are registered by now.
pub(super) fn skip_destructors() {
    static REGISTERED: Once = Once::new();
    // SAFETY: this is the signature of glibc's `on_exit`. It is looked up because other C libraries
    // lack it; XRT runs on none of them.
    REGISTERED.call_once(|| unsafe {
        let program = Library::this();
        let found =
            program.get::<unsafe extern "C" fn(Handler, *mut c_void) -> c_int>(b"on_exit\0");
        if let Ok(on_exit) = found {
            on_exit(leave, std::ptr::null_mut());
        }
    });
}
