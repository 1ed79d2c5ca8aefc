//! A byte stream to a target, over a child's pipes, TCP or a serial port, on which no wait is endless.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use norcheck_spec_tables::text::printable;

use crate::{Error, Result};

/// How long a target may take over one reply, and over being connected to.
pub const REPLY_TIMEOUT: Duration = Duration::from_secs(5);
/// How often a blocked read looks at the clock.
const TICK: Duration = Duration::from_millis(100);
/// How much of a child's standard error is kept for error messages.
const STDERR_KEPT: usize = 400;

/// A connection to a target.
pub struct Link {
    name: String,
    input: Box<dyn Read>,
    output: Box<dyn Write>,
    received: VecDeque<u8>,
    child: Option<(Child, Arc<Mutex<Vec<u8>>>)>,
    /// Once an exchange has failed, requests and replies may be out of step for good.
    broken: Option<Error>,
}

impl Link {
    /// Opens `exec=COMMAND`, `ip=HOST:PORT` or `dev=TTY:BAUD`. `name` names the target in errors.
    pub fn open(name: &str, address: &str) -> Result<Self> {
        let fail = |why: String| Error::new(format!("{name}: {why}"));
        let new = |input, output| Self {
            name: name.into(),
            input,
            output,
            received: VecDeque::new(),
            child: None,
            broken: None,
        };
        match address.split_once('=') {
            Some(("ip", host)) => {
                let stream = connect(host).map_err(|error| fail(format!("cannot connect: {error}")))?;
                Ok(new(Box::new(stream.try_clone().map_err(|error| fail(error.to_string()))?), Box::new(stream)))
            }
            Some(("dev", device)) => {
                let with_baud = device.rsplit_once(':').and_then(|(path, baud)| Some((path, baud.parse().ok()?)));
                let (path, baud) =
                    with_baud.ok_or_else(|| fail("write dev=TTY:BAUD, such as dev=/dev/ttyACM0:115200".into()))?;
                let builder = serialport::new(path, baud).timeout(TICK);
                // A port that a killed run left marked exclusive could not be opened to restore the chip.
                #[cfg(unix)]
                let builder = builder.exclusive(false);
                let ports = builder.open().and_then(|port| Ok((port.try_clone()?, port)));
                let (input, mut output) = ports.map_err(|error| fail(format!("cannot open the port: {error}")))?;
                let _ = output.set_timeout(REPLY_TIMEOUT);
                Ok(new(Box::new(input), Box::new(output)))
            }
            Some(("exec", line)) => {
                let mut child = spawn(line).map_err(|error| fail(format!("cannot start the command: {error}")))?;
                let pipes = child.stdout.take().zip(child.stdin.take()).zip(child.stderr.take());
                let ((stdout, stdin), stderr) = pipes.ok_or_else(|| fail("the command has no pipes".into()))?;
                let mut link = new(Box::new(Piped::new(stdout)), Box::new(stdin));
                link.child = Some((child, keep_tail(stderr)));
                Ok(link)
            }
            _ => Err(fail("after the colon comes exec=COMMAND, ip=HOST:PORT or dev=TTY:BAUD".into())),
        }
    }

    /// Whether requests can be sent ahead of their answers. A serial adapter may have no room for them.
    pub(super) fn is_buffered(&self) -> bool {
        !self.name.contains(":dev=")
    }

    /// Gives the link up, with this reason.
    pub(super) fn fail(&mut self, why: impl std::fmt::Display) -> Error {
        let mut said = String::new();
        if let Some((child, stderr)) = &mut self.child {
            std::thread::sleep(TICK);
            if let Ok(Some(status)) = child.try_wait() {
                let tail = String::from_utf8_lossy(&stderr.lock().unwrap_or_else(PoisonError::into_inner)).into_owned();
                let last =
                    tail.lines().rfind(|line| !line.trim().is_empty()).map(|line| format!(": {}", printable(line)));
                said = format!(" (the command ended with {status}{})", last.unwrap_or_default());
            }
        }
        self.broken.get_or_insert(Error::new(format!("{}: {why}{said}", self.name))).clone()
    }

    /// Takes the link up again, for a protocol that can get back in step.
    pub(super) fn forgive(&mut self) {
        self.broken = None;
    }

    pub(super) fn send(&mut self, bytes: &[u8]) -> Result<()> {
        self.broken.clone().map_or(Ok(()), Err)?;
        self.output.write_all(bytes).map_err(|error| self.fail(format!("cannot send: {error}")))
    }

    /// The next byte, or `None` if there is none by `deadline`.
    pub(super) fn byte_by(&mut self, deadline: Instant) -> Result<Option<u8>> {
        let mut buffer = [0; 4096];
        while self.received.is_empty() {
            if Instant::now() >= deadline {
                return Ok(None);
            }
            match self.input.read(&mut buffer) {
                Ok(0) => return Err(self.fail("the target closed the connection")),
                Ok(count) => self.received.extend(&buffer[..count]),
                Err(error)
                    if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                }
                Err(error) => return Err(self.fail(format!("cannot receive: {error}"))),
            }
        }
        Ok(self.received.pop_front())
    }

    #[inline]
    pub(super) fn byte(&mut self, deadline: Instant) -> Result<u8> {
        if let Some(byte) = self.received.pop_front() {
            return Ok(byte);
        }
        self.byte_by(deadline)?.ok_or_else(|| self.fail(format!("no answer within {} s", REPLY_TIMEOUT.as_secs())))
    }

    /// Whether bytes have come that nothing asked for.
    pub(super) fn has_surplus(&self) -> bool {
        !self.received.is_empty()
    }
}

fn connect(host: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("the name has no address"));
    for address in host.to_socket_addrs()?.take(2) {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, REPLY_TIMEOUT));
    }
    let stream = outcome?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(TICK))?;
    stream.set_write_timeout(Some(REPLY_TIMEOUT))?;
    Ok(stream)
}

/// Splits the line as a shell would, but runs no shell.
fn spawn(line: &str) -> io::Result<Child> {
    let words = shlex::split(line)
        .filter(|words| !words.is_empty())
        .ok_or_else(|| io::Error::other("it is empty, or its quotes do not match"))?;
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // In a group of its own it outlives Ctrl-C, and is there for the chip to be restored.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command.spawn()
}

fn keep_tail(mut stderr: impl Read + Send + 'static) -> Arc<Mutex<Vec<u8>>> {
    let tail = Arc::new(Mutex::new(Vec::new()));
    let shared = tail.clone();
    std::thread::spawn(move || {
        let mut buffer = [0; 8192];
        while let Ok(count @ 1..) = stderr.read(&mut buffer) {
            let mut tail = shared.lock().unwrap_or_else(PoisonError::into_inner);
            tail.extend(&buffer[..count]);
            let surplus = tail.len().saturating_sub(STDERR_KEPT);
            tail.drain(..surplus);
        }
    });
    tail
}

/// A pipe read by a thread, since pipes have no timeout of their own.
struct Piped(Receiver<Vec<u8>>);

impl Piped {
    fn new(mut pipe: impl Read + Send + 'static) -> Self {
        let (sender, receiver) = sync_channel(4);
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = pipe.read(&mut buffer)
                && sender.send(buffer[..count].to_vec()).is_ok()
            {}
        });
        Self(receiver)
    }
}

impl Read for Piped {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.recv_timeout(TICK) {
            Ok(bytes) => (&bytes[..]).read(buffer),
            Err(RecvTimeoutError::Timeout) => Err(ErrorKind::TimedOut.into()),
            Err(RecvTimeoutError::Disconnected) => Ok(0),
        }
    }
}

impl Drop for Link {
    /// Closes the child's input, then asks it to end, then kills it; and always reaps it.
    fn drop(&mut self) {
        let Some((child, _)) = &mut self.child else { return };
        self.output = Box::new(io::sink());
        for (step, grace) in [(0, 300), (1, 2000), (2, 0)] {
            #[cfg(unix)]
            if let Some(signal) = [None, Some(rustix::process::Signal::TERM), Some(rustix::process::Signal::KILL)][step]
            {
                let _ = rustix::process::kill_process_group(rustix::process::Pid::from_child(child), signal);
            }
            let deadline = Instant::now() + Duration::from_millis(grace);
            while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
                std::thread::sleep(Duration::from_millis(5));
            }
        }
        let _ = child.kill();
        let _ = child.wait();
    }
}
