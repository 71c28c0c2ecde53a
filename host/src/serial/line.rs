//! An open serial port with a board behind it: requests, replies, and a launch made of them.

use std::fs::{File, TryLockError};
use std::hash::BuildHasher;
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::time::{Duration, Instant};

use pdit_model::kernel::serial::{BUSY, END, WINDOW, header};
use pdit_model::kernel::{Report, status};
use pdit_model::launch::{ENQUIRY, FRAME_WORDS, join};
use serial2::SerialPort;

use super::frame;

/// The bytes of a frame with every byte escaped.
const LONGEST_FRAME: usize = 8 * (WINDOW + Report::WORDS + 1) + 1;
/// The replies to earlier requests, whole or not, that may stand before the first that is awaited.
const MOST_STALE_REPLIES: usize = 16;
/// The longest pause between requests while the core is at work.
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// Why a launch over a serial port failed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum LineError {
    #[error("the port cannot be opened: {0}")]
    Open(io::Error),
    #[error("another process is using the port")]
    Held,
    #[error("the port has gone, as when the board is unplugged: {0}")]
    Gone(io::Error),
    #[error("the board has not answered for {:.1} s", .0.as_secs_f64())]
    Silent(Duration),
    #[error("a reply arrived with lost, extra or damaged bytes")]
    DamagedReply,
    #[error(
        "a request reached the board with lost, extra or damaged bytes, or the board was reset"
    )]
    DamagedRequest,
    #[error("the core hangs: it has moved no word for {0} clocks")]
    Hung(u64),
    #[error("the board holds design {found:016x}, not {expected:016x}")]
    WrongDesign { expected: u64, found: u64 },
}

/// What a launch is to do.
pub(super) struct Launch<'a> {
    pub image: &'a [u32],
    pub answer_words: usize,
    /// The clocks without a word, in or out, after which the core is taken to hang.
    pub most_clocks: u64,
    /// Whether the replicas are to end now.
    pub should_stop: &'a dyn Fn() -> bool,
}

/// After any error it must be dropped, and opened again.
pub(super) struct Line {
    port: SerialPort,
    /// What has been read beyond the last frame.
    unread: Vec<u8>,
    sequence: u32,
    fingerprint: u64,
    patience: Duration,
}

impl Line {
    /// Takes the port for this process alone, brings the board to rest whatever it was doing, and
    /// checks that it holds the design with this `fingerprint`.
    pub fn open(
        path: &Path,
        baud: u32,
        fingerprint: u64,
        patience: Duration,
    ) -> Result<Self, LineError> {
        // The settings are left alone until the port is known to be free.
        let port = SerialPort::open(path, serial2::KeepSettings).map_err(LineError::Open)?;
        let file = File::from(OwnedFd::from(port));
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(LineError::Held);
        }
        let mut port = SerialPort::from(OwnedFd::from(file));
        // The reply cannot begin until the whole request has crossed the line.
        let patience = patience + Duration::from_secs(10 * LONGEST_FRAME as u64) / baud;
        configure(&mut port, baud, patience).map_err(LineError::Open)?;
        // No reply to an earlier process is likely to have this number.
        let sequence = std::hash::RandomState::new().hash_one(()) as u32;
        let mut line = Self { port, unread: Vec::new(), sequence, fingerprint, patience };
        line.synchronise()?;
        let (image, should_stop) = (&ENQUIRY, &|| false);
        line.launch(&Launch { image, answer_words: FRAME_WORDS, most_clocks: 1000, should_stop })?;
        Ok(line)
    }

    /// Ends any request that was left half sent, and skips the replies to all that came before.
    fn synchronise(&mut self) -> Result<(), LineError> {
        self.write(&[END])?;
        let mut awaited = self.request(header::START, &[])?;
        for _ in 0..MOST_STALE_REPLIES {
            match self.reply() {
                Ok((_, report)) if report.tag == awaited => return Ok(()),
                Ok(_) => {}
                // It may be the awaited one, joined to the rest of another.
                Err(LineError::DamagedReply) => awaited = self.request(header::START, &[])?,
                Err(other) => return Err(other),
            }
        }
        Err(LineError::DamagedReply)
    }

    /// The answer, and the report as it stood after that.
    pub fn launch(&mut self, launch: &Launch) -> Result<(Vec<u32>, Report), LineError> {
        let (mut unsent, mut answer) = (launch.image, Vec::with_capacity(launch.answer_words));
        let (mut start, mut is_busy) = (header::START, false);
        // When a word last moved, by both clocks, and the board's clocks without one since then.
        let (mut moved_at, mut moved_clocks, mut idle) = (Instant::now(), 0, 0);
        loop {
            let words;
            (words, unsent) = unsent.split_at(if is_busy { 0 } else { unsent.len().min(WINDOW) });
            let stop = if (launch.should_stop)() { header::STOP } else { 0 };
            let sent = self.request(std::mem::take(&mut start) | stop, words)?;
            let (received, mut report) = self.reply()?;
            if report.tag != sent || report.status & status::READ_ERROR != 0 {
                return Err(LineError::DamagedRequest);
            }
            answer.extend(&received);
            if let [low, high, ..] = answer[..]
                && join(low, high) != self.fingerprint
            {
                let (expected, found) = (self.fingerprint, join(low, high));
                return Err(LineError::WrongDesign { expected, found });
            }
            is_busy = report.status & BUSY != 0;
            if answer.len() >= launch.answer_words {
                report.status &= !BUSY;
                return Ok((answer, report));
            }
            if !words.is_empty() || !received.is_empty() {
                (moved_at, moved_clocks, idle) = (Instant::now(), report.clocks, 0);
            } else if !is_busy && !unsent.is_empty() {
                continue;
            } else if idle > launch.most_clocks {
                // The time was up before this request, so a slow host is not taken for a slow core.
                return Err(LineError::Hung(idle));
            } else {
                idle = report.clocks.saturating_sub(moved_clocks);
                std::thread::sleep((moved_at.elapsed() / 16).min(LONGEST_PAUSE));
            }
        }
    }

    /// Sends a request, and gives its header.
    fn request(&mut self, orders: u32, words: &[u32]) -> Result<u32, LineError> {
        self.sequence = self.sequence.wrapping_add(1) & header::SEQUENCE;
        let header = self.sequence | orders;
        self.write(&frame::encode([header].into_iter().chain(words.iter().copied())))?;
        Ok(header)
    }

    fn reply(&mut self) -> Result<(Vec<u32>, Report), LineError> {
        let mut words = frame::decode(&self.frame()?).ok_or(LineError::DamagedReply)?;
        let report = words.split_off(words.len().saturating_sub(Report::WORDS));
        Ok((words, Report::read(&report).ok_or(LineError::DamagedReply)?))
    }

    /// The bytes up to the next `END`.
    fn frame(&mut self) -> Result<Vec<u8>, LineError> {
        let (mut buffer, deadline) = ([0; 4096], Instant::now() + 4 * self.patience);
        loop {
            if let Some(end) = self.unread.iter().position(|&byte| byte == END) {
                return Ok(self.unread.drain(..=end).take(end).collect());
            }
            // Something that is no pdit design may talk for ever.
            if self.unread.len() > LONGEST_FRAME || Instant::now() > deadline {
                self.unread.clear();
                return Err(LineError::DamagedReply);
            }
            match self.port.read(&mut buffer) {
                Ok(0) => return Err(LineError::Gone(ErrorKind::UnexpectedEof.into())),
                Ok(count) => self.unread.extend(&buffer[..count]),
                Err(cause) => self.tolerate(cause)?,
            }
        }
    }

    fn write(&mut self, mut bytes: &[u8]) -> Result<(), LineError> {
        while !bytes.is_empty() {
            match self.port.write(bytes) {
                Ok(0) => return Err(LineError::Gone(ErrorKind::WriteZero.into())),
                Ok(count) => bytes = &bytes[count..],
                Err(cause) => self.tolerate(cause)?,
            }
        }
        Ok(())
    }

    /// Passes a call that Ctrl-C has cut short, which is then made again.
    fn tolerate(&self, cause: io::Error) -> Result<(), LineError> {
        match cause.kind() {
            ErrorKind::Interrupted | ErrorKind::WouldBlock => Ok(()),
            ErrorKind::TimedOut if self.unread.is_empty() => Err(LineError::Silent(self.patience)),
            ErrorKind::TimedOut => Err(LineError::DamagedReply),
            _ => Err(LineError::Gone(cause)),
        }
    }
}

/// 8 data bits, no parity, 1 stop bit, and no byte with a meaning of its own.
fn configure(port: &mut SerialPort, baud: u32, patience: Duration) -> io::Result<()> {
    let mut settings = port.get_configuration()?;
    settings.set_raw();
    settings.set_baud_rate(baud)?;
    port.set_configuration(&settings)?;
    port.set_read_timeout(patience)?;
    port.set_write_timeout(patience)?;
    port.discard_buffers()
}
