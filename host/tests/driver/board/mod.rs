//! A Verilator model of a small board's top level, on a pseudo-terminal of the test's own, with a
//! cable that can be made to fail.

use std::io::{ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use pdit_hdl::bundle::Bundle;
use pdit_host::verilator::Build;
use pdit_host::{Serial, Sources};
use pdit_model::board::{Board, Link};
use pdit_model::kernel::Target;
use pdit_model::samples::Sample;
use serial2::SerialPort;

/// SLIP's delimiter.
pub const END: u8 = 0xc0;
/// A longer request carries an image.
const LONGEST_POLL: usize = 40;
/// The adapter's clock is not the board's.
const BAUD_ERROR: f64 = 1.015;
/// A busy machine may hold the model up for long.
const PATIENCE: Duration = Duration::from_secs(120);

/// What happens to one frame on the cable. It gets the frame's bytes, its `END` included.
pub type Damage = fn(&mut Vec<u8>);

#[derive(Clone, Copy)]
pub enum Mishap {
    Request(Damage),
    Reply(Damage),
    Unplugged,
}

/// A mishap, and the requests with an image that are to pass before it.
type Planned = Arc<Mutex<Option<(Mishap, usize)>>>;

/// A generated folder, and a model of the board that holds its design.
pub struct Bench {
    pub folder: tempfile::TempDir,
    pub bundle: Bundle,
    oscillator_mhz: u32,
    planned: Planned,
    plugged: Option<Plugged>,
}

struct Plugged {
    model: Child,
    /// Keeps the terminal alive between the back end's connections, as an adapter's driver does.
    terminal: SerialPort,
    relays: [JoinHandle<()>; 2],
}

impl Bench {
    /// Generates the design of `sample`, with nothing plugged in yet.
    pub fn new(sample: &Sample, board: &str, clock_mhz: u32) -> Self {
        let board = Board::open(board).unwrap();
        let Link::Serial(port) = &board.link else { panic!("{} is a card", board.name) };
        let machine = sample.job(0, 0..1).compile().unwrap().machine.on(&board);
        let bundle = Bundle::new(&machine, Target { clock_mhz, compute_units: 1 }).unwrap();
        let folder = tempfile::tempdir().unwrap();
        bundle.write(folder.path()).unwrap();
        let (planned, plugged) = Default::default();
        Self { folder, bundle, oscillator_mhz: port.oscillator_mhz, planned, plugged }
    }

    pub fn verilog(&self) -> Sources {
        let text = |name: &String| (name.clone(), self.bundle.file(name).unwrap().to_owned());
        self.bundle.manifest().files.iter().map(text).collect()
    }

    /// The name under which the board appears, whenever it is plugged in.
    pub fn port(&self) -> PathBuf {
        self.folder.path().join("ttyUSB0")
    }

    pub fn backend(&self) -> Serial {
        Serial::with_patience(&self.port(), self.folder.path(), PATIENCE).unwrap()
    }

    /// The speed that the back end has set.
    pub fn baud(&self) -> u32 {
        let terminal = &self.plugged.as_ref().unwrap().terminal;
        terminal.get_configuration().unwrap().get_baud_rate().unwrap()
    }

    /// Has `mishap` befall the launch after the next `launches`, which have one such request each.
    pub fn plan(&self, mishap: Mishap, launches: usize) {
        *self.planned.lock().unwrap() = Some((mishap, launches + 1));
    }

    /// Plugs in a board that has just been loaded with `verilog`.
    pub fn plug_in(&mut self, verilog: &Sources) {
        self.unplug();
        let build = Build::new("pdit_top", include_str!("harness.cpp"));
        let build = build.file("plls.sv", include_str!("plls.sv"));
        let build = verilog.iter().fold(build, |build, (name, text)| build.file(name, text));
        let baud = BAUD_ERROR * f64::from(self.bundle.manifest().serial.unwrap().baud);
        let mut command = Command::new(build.executable().unwrap());
        command.args([self.oscillator_mhz.to_string(), baud.to_string()]);
        let mut model = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();

        let (mut adapter, terminal) = SerialPort::pair().unwrap();
        adapter.set_write_timeout(PATIENCE).unwrap();
        let device = std::fs::read_link(format!("/proc/self/fd/{}", terminal.as_raw_fd()));
        std::os::unix::fs::symlink(device.unwrap(), self.port()).unwrap();
        let (rx, tx) = (model.stdin.take().unwrap(), model.stdout.take().unwrap());
        let (planned, from_host) = (self.planned.clone(), adapter.try_clone().unwrap());
        let requests = move |frame: &mut Vec<u8>| {
            let mut planned = planned.lock().unwrap();
            if let Some((_, ahead)) = planned.as_mut().filter(|_| frame.len() > LONGEST_POLL) {
                *ahead = ahead.saturating_sub(1);
            }
            match planned
                .take_if(|(mishap, ahead)| *ahead == 0 && !matches!(mishap, Mishap::Reply(_)))
            {
                Some((Mishap::Request(damage), _)) => damage(frame),
                Some(_) => return false,
                None => {}
            }
            true
        };
        let planned = self.planned.clone();
        let replies = move |frame: &mut Vec<u8>| {
            let mut planned = planned.lock().unwrap();
            if let Some((Mishap::Reply(damage), _)) = planned.take_if(|plan| plan.1 == 0) {
                damage(frame);
            }
            true
        };
        let relays = [
            std::thread::spawn(|| relay(from_host, rx, requests)),
            std::thread::spawn(|| relay(tx, adapter, replies)),
        ];
        self.plugged = Some(Plugged { model, terminal, relays });
    }

    pub fn unplug(&mut self) {
        let Some(Plugged { mut model, terminal, relays }) = self.plugged.take() else { return };
        std::fs::remove_file(self.port()).unwrap();
        model.kill().unwrap();
        model.wait().unwrap();
        // This ends the relay of requests, whose next write fails.
        let _ = terminal.write(&[END]);
        relays.into_iter().for_each(|relay| drop(relay.join()));
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        self.unplug();
    }
}

/// Passes whole frames on, until either end closes or `passes` says that the cable is pulled.
fn relay(mut from: impl Read, mut to: impl Write, mut passes: impl FnMut(&mut Vec<u8>) -> bool) {
    let (mut frame, mut buffer) = (Vec::new(), [0; 4096]);
    loop {
        let count = match from.read(&mut buffer) {
            Err(cause) if cause.kind() == ErrorKind::TimedOut => continue,
            Ok(0) | Err(_) => return,
            Ok(count) => count,
        };
        for &byte in &buffer[..count] {
            frame.push(byte);
            if byte == END {
                if !passes(&mut frame) || to.write_all(&frame).is_err() {
                    return;
                }
                frame.clear();
            }
        }
    }
}
