//! XRT's handles, each closed when it is dropped.

use std::ffi::{CString, c_int, c_uint, c_void};
use std::sync::atomic::Ordering;
use std::time::Duration;

use pdit_model::kernel::Argument;
use xrt_sys::ert_cmd_state::*;
use xrt_sys::xclBOSyncDirection::{XCL_BO_SYNC_BO_FROM_DEVICE, XCL_BO_SYNC_BO_TO_DEVICE};

use super::{Api, CallError};
use crate::xclbin::Xclbin;

/// A handle that is not null.
#[derive(Clone, Copy)]
struct Handle(*mut c_void);

// SAFETY: XRT's objects belong to no thread, and it guards those that several share.
unsafe impl Send for Handle {}
// SAFETY: as above.
unsafe impl Sync for Handle {}

impl Handle {
    fn new(call: &'static str, raw: *mut c_void) -> Result<Self, CallError> {
        if raw.is_null() { Err(CallError { call, code: 0 }) } else { Ok(Self(raw)) }
    }
}

fn check(call: &'static str, code: c_int) -> Result<(), CallError> {
    if code == 0 { Ok(()) } else { Err(CallError { call, code }) }
}

/// An open card.
pub(crate) struct Device {
    api: Api,
    handle: Handle,
}

impl Device {
    pub fn open(api: Api, index: u32) -> Result<Self, CallError> {
        // SAFETY: any index is allowed.
        let handle = Handle::new("xrtDeviceOpen", unsafe { api.call().xrtDeviceOpen(index) })?;
        Ok(Self { api, handle })
    }

    /// The XRT calls made so far.
    pub fn calls(&self) -> u64 {
        self.api.calls.load(Ordering::Relaxed)
    }

    /// Programs the card. No kernel or buffer can be open meanwhile.
    pub fn load(&mut self, xclbin: &Xclbin) -> Result<(), CallError> {
        // SAFETY: an `Xclbin` is aligned, and its header and sections lie within it.
        let code = unsafe { self.api.call().xrtDeviceLoadXclbin(self.handle.0, xclbin.as_ptr()) };
        check("xrtDeviceLoadXclbin", code)
    }

    /// The UUID of the xclbin on the card; all zeros if there is none.
    pub fn uuid(&self) -> Result<[u8; 16], CallError> {
        let mut uuid = [0; 16];
        // SAFETY: the device is open, and a UUID has 16 bytes.
        let code =
            unsafe { self.api.call().xrtDeviceGetXclbinUUID(self.handle.0, uuid.as_mut_ptr()) };
        check("xrtDeviceGetXclbinUUID", code).map(|()| uuid)
    }

    /// The name of the shell on the card, if XRT tells.
    pub fn shell(&self, shim: &xrt_sys::shim::Shim) -> Option<String> {
        use xrt_sys::shim::xclDeviceInfo2;
        // SAFETY: the device is open. The structure is plain data, and the spare copies make room
        // for the fields that later releases have added at its end.
        let name = unsafe {
            let lower = self.api.call().xrtDeviceToXclDevice(self.handle.0);
            let mut info: [xclDeviceInfo2; 8] = std::mem::zeroed();
            let found = !lower.is_null() && shim.xclGetDeviceInfo2(lower, info.as_mut_ptr()) == 0;
            found.then_some(info[0].mName)?
        };
        Some(crate::xclbin::text(&name.map(|byte| byte as u8))).filter(|name| !name.is_empty())
    }

    /// Takes a compute unit, named as `kernel:{unit}`, for this process alone.
    pub fn kernel(&self, uuid: &[u8; 16], name: &str) -> Result<Kernel<'_>, CallError> {
        const CALL: &str = "xrtPLKernelOpenExclusive";
        let name = CString::new(name).map_err(|_| CallError { call: CALL, code: 0 })?;
        // SAFETY: the device is open, the UUID has 16 bytes and the name ends in a zero.
        let raw = unsafe {
            self.api.call().xrtPLKernelOpenExclusive(self.handle.0, uuid.as_ptr(), name.as_ptr())
        };
        Ok(Kernel { device: self, handle: Handle::new(CALL, raw)? })
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: everything that borrowed the device is closed.
        self.api.close().map(|xrt| unsafe { xrt.xrtDeviceClose(self.handle.0) });
    }
}

/// One compute unit.
pub(crate) struct Kernel<'d> {
    device: &'d Device,
    handle: Handle,
}

impl<'d> Kernel<'d> {
    /// A buffer in the memory bank that a pointer argument reaches.
    fn buffer(&self, argument: Argument, words: usize) -> Result<Buffer<'d>, CallError> {
        let Device { api, handle } = self.device;
        // SAFETY: the kernel is open, and XRT checks the argument's number.
        let code = unsafe { api.call().xrtKernelArgGroupId(self.handle.0, argument as c_int) };
        let bank = code.try_into().map_err(|_| CallError { call: "xrtKernelArgGroupId", code })?;
        // SAFETY: the device is open.
        let raw = unsafe { api.call().xrtBOAlloc(handle.0, 4 * words, 0, bank) };
        Ok(Buffer { api, handle: Handle::new("xrtBOAlloc", raw)?, words })
    }

    pub fn write_register(&self, offset: u32, value: u32) -> Result<(), CallError> {
        // SAFETY: the kernel is open, and XRT checks the offset.
        let code =
            unsafe { self.device.api.call().xrtKernelWriteRegister(self.handle.0, offset, value) };
        check("xrtKernelWriteRegister", code)
    }

    /// The clocks simulated so far, if this is a model.
    pub fn simulated_clocks(&self) -> Option<u64> {
        // SAFETY: the kernel is open, and the call reads an atomic counter.
        self.device.api.model_clocks.map(|read| unsafe { read(self.handle.0) })
    }

    /// A run with buffers of these lengths.
    pub fn run(&self, image_words: usize, answer_words: usize) -> Result<Run<'_>, CallError> {
        let api = &self.device.api;
        let image = self.buffer(Argument::Image, image_words)?;
        let answer = self.buffer(Argument::Answer, answer_words)?;
        // SAFETY: the kernel is open.
        let handle = Handle::new("xrtRunOpen", unsafe { api.call().xrtRunOpen(self.handle.0) })?;
        let run = Run { api, handle, image, answer, in_progress: false };
        for (argument, buffer) in [(Argument::Image, &run.image), (Argument::Answer, &run.answer)] {
            let set = api.call().xrtRunSetArg;
            // SAFETY: the call is variadic, and reads a buffer, as kernel.xml declares for these two
            // arguments. The run owns the buffer.
            check("xrtRunSetArg", unsafe { set(handle.0, argument as c_int, buffer.handle.0) })?;
        }
        Ok(run)
    }
}

impl Drop for Kernel<'_> {
    fn drop(&mut self) {
        // SAFETY: every run that borrowed the kernel is closed.
        self.device.api.close().map(|xrt| unsafe { xrt.xrtKernelClose(self.handle.0) });
    }
}

/// Memory on the card, with a copy on the host that XRT owns.
pub(crate) struct Buffer<'d> {
    api: &'d Api,
    handle: Handle,
    words: usize,
}

impl Buffer<'_> {
    /// Copies `words` to the start of the buffer on the card.
    pub fn upload(&self, words: &[u32]) -> Result<(), CallError> {
        assert!(words.len() <= self.words);
        let (raw, size) = (self.handle.0, size_of_val(words));
        // SAFETY: both the slice and the buffer hold `size` bytes.
        unsafe {
            check("xrtBOWrite", self.api.call().xrtBOWrite(raw, words.as_ptr().cast(), size, 0))?;
            check("xrtBOSync", self.api.call().xrtBOSync(raw, XCL_BO_SYNC_BO_TO_DEVICE, size, 0))
        }
    }

    /// The first `count` words of the buffer on the card.
    pub fn download(&self, count: usize) -> Result<Vec<u32>, CallError> {
        assert!(count <= self.words);
        let mut words = vec![0u32; count];
        let (raw, size) = (self.handle.0, 4 * count);
        // SAFETY: both the vector and the buffer hold `size` bytes.
        unsafe {
            check(
                "xrtBOSync",
                self.api.call().xrtBOSync(raw, XCL_BO_SYNC_BO_FROM_DEVICE, size, 0),
            )?;
            check("xrtBORead", self.api.call().xrtBORead(raw, words.as_mut_ptr().cast(), size, 0))?;
        }
        Ok(words)
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        // SAFETY: the run that owned the buffer is closed.
        self.api.close().map(|xrt| unsafe { xrt.xrtBOFree(self.handle.0) });
    }
}

/// How a wait ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RunState {
    Completed,
    /// The run goes on, and cannot be started again.
    TimedOut,
    /// XRT gave the run up, in this `ert_cmd_state`.
    Failed(u32),
}

/// A set of arguments and their buffers, which can be launched again and again.
pub(crate) struct Run<'k> {
    api: &'k Api,
    handle: Handle,
    image: Buffer<'k>,
    answer: Buffer<'k>,
    in_progress: bool,
}

impl<'k> Run<'k> {
    pub fn image(&self) -> &Buffer<'k> {
        &self.image
    }

    pub fn answer(&self) -> &Buffer<'k> {
        &self.answer
    }

    pub fn set(&mut self, argument: Argument, word: u32) -> Result<(), CallError> {
        assert!(!argument.is_pointer());
        let set = self.api.call().xrtRunSetArg;
        // SAFETY: the call is variadic, and reads the type that kernel.xml declares, which comes
        // from the same register map as `argument`.
        check("xrtRunSetArg", unsafe { set(self.handle.0, argument as c_int, word as c_uint) })
    }

    pub fn launch(&mut self) -> Result<(), CallError> {
        // SAFETY: the run is open.
        check("xrtRunStart", unsafe { self.api.call().xrtRunStart(self.handle.0) })?;
        self.in_progress = true;
        Ok(())
    }

    pub fn wait(&mut self, limit: Duration) -> RunState {
        let state = self.state_after(limit);
        self.in_progress = state == RunState::TimedOut;
        state
    }

    fn state_after(&self, limit: Duration) -> RunState {
        // Emulation sleeps for all of a wait, even if the run has ended. A wait of 0 has no end.
        const SLICE_MILLISECONDS: u128 = 1000;
        let mut left = limit.as_millis().max(1);
        while left > 0 {
            let slice = left.min(SLICE_MILLISECONDS);
            left -= slice;
            // SAFETY: the run is open.
            match unsafe { self.api.call().xrtRunWaitFor(self.handle.0, slice as c_uint) } {
                ERT_CMD_STATE_COMPLETED => return RunState::Completed,
                ERT_CMD_STATE_NEW
                | ERT_CMD_STATE_QUEUED
                | ERT_CMD_STATE_SUBMITTED
                | ERT_CMD_STATE_RUNNING
                | ERT_CMD_STATE_TIMEOUT => {}
                state => return RunState::Failed(state),
            }
        }
        RunState::TimedOut
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        if self.in_progress {
            return self.api.strand();
        }
        // SAFETY: the run is open and at rest, and its kernel and buffers are open too.
        unsafe { self.api.call().xrtRunClose(self.handle.0) };
    }
}
