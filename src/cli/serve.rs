//! `norcheck serve`.

use std::cell::RefCell;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpListener;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use norcheck_model::{Bench, Level, Line, Narrator, Sim};
use norcheck_report::{Activity, Verdict};
use norcheck_spec_tables::{Conditions, Part, Scheme, Width};
use norcheck_suites::serve::{Protocol, Server};

use super::args::Serve;
use super::output::{Reports, create_file};
use super::source::read_image;
use super::{Result, interruption};

/// How often a wait looks whether Ctrl-C was pressed.
const TICK: Duration = Duration::from_millis(20);
/// Answers are sent after at most this many request bytes, so that they cannot pile up.
const PIECE: usize = 64;

fn chip(args: &Serve, part: &Part, conditions: &Conditions) -> Result<Sim> {
    let width = args.chip.width.unwrap_or(if args.protocol == Protocol::Serprog { Width::X8 } else { part.widest() });
    if args.protocol == Protocol::Serprog && (width != Width::X8 || !part.widths().contains(&width)) {
        return Err("serprog has only eight data lines".into());
    }
    let mut sim = Sim::new(part, conditions, width);
    sim.set_pace(args.timing);
    if let Some(image) = args.image.as_deref().map(|path| read_image(path, part)).transpose()? {
        sim.contents_mut()[..image.len()].copy_from_slice(&image);
    }
    for block in args.locked.iter().cloned().flatten() {
        let found = part
            .blocks
            .iter()
            .nth(block)
            .ok_or_else(|| format!("--locked {block}: the last block is {}", part.blocks.count() - 1))?;
        let lockable = match part.protection.scheme {
            Scheme::BootBlocks => found.kind == norcheck_spec_tables::BlockKind::Boot,
            scheme => scheme != Scheme::None,
        };
        if !lockable {
            return Err(format!("--locked {block}: the {} cannot lock that block", part.name).into());
        }
        sim.set_lock(block, true);
        sim.set(Line::Wp, Level::Low);
    }
    Ok(sim)
}

/// Answers one client until it goes away. `receive` gives `None` when nothing has come yet.
fn converse(
    server: &mut Server,
    stop: &AtomicBool,
    mut receive: impl FnMut(&mut [u8]) -> Option<usize>,
    mut out: impl Write,
) {
    let (mut buffer, mut answers) = ([0; 4096], Vec::new());
    let mut send = |answers: &mut Vec<u8>| out.write_all(&std::mem::take(answers)).and_then(|()| out.flush()).is_ok();
    'client: while !stop.load(Ordering::Relaxed) {
        match receive(&mut buffer) {
            Some(0) => break,
            Some(count) => {
                for (index, piece) in buffer[..count].chunks(PIECE).enumerate() {
                    server.feed(piece, &mut answers);
                    if (answers.len() > 1 << 16 || (index + 1) * PIECE >= count) && !send(&mut answers) {
                        break 'client;
                    }
                }
            }
            None => {}
        }
    }
    server.hang_up(&mut answers);
    send(&mut answers);
}

fn over_stdio(server: &mut Server, stop: &AtomicBool) {
    let (sender, receiver) = sync_channel::<Vec<u8>>(4);
    std::thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(count @ 1..) = io::stdin().read(&mut buffer)
            && sender.send(buffer[..count].to_vec()).is_ok()
        {}
    });
    let receive = |buffer: &mut [u8]| match receiver.recv_timeout(TICK) {
        Ok(bytes) => (&bytes[..]).read(buffer).ok(),
        Err(RecvTimeoutError::Timeout) => None,
        Err(RecvTimeoutError::Disconnected) => Some(0),
    };
    converse(server, stop, receive, io::stdout());
}

fn over_tcp(server: &mut Server, stop: &AtomicBool, listen: &str, keep_serving: bool) -> io::Result<()> {
    let port_alone = listen.trim_start_matches(':').parse::<u16>().map(|port| format!("127.0.0.1:{port}"));
    let listener = TcpListener::bind(port_alone.unwrap_or_else(|_| listen.into()))?;
    listener.set_nonblocking(true)?;
    let _ = writeln!(io::stderr(), "listening on {}", listener.local_addr()?);
    while !stop.load(Ordering::Relaxed) {
        let stream = match listener.accept() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                std::thread::sleep(TICK);
                continue;
            }
            accepted => accepted?.0,
        };
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(TICK))?;
        stream.set_write_timeout(Some(Duration::from_secs(30)))?;
        let receive = |buffer: &mut [u8]| match (&stream).read(buffer) {
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) =>
            {
                None
            }
            read => Some(read.unwrap_or(0)),
        };
        converse(server, stop, receive, &stream);
        if !keep_serving {
            break;
        }
    }
    Ok(())
}

pub fn run(args: &Serve) -> Result<Verdict> {
    let (part, conditions) = args.chip.load()?;
    let part = part.ok_or("give --part (`norcheck parts` lists them)")?;
    let sim = chip(args, &part, &conditions)?;
    let listen = args.listen.as_deref().or((args.protocol == Protocol::Serprog).then_some("0"));
    let outputs = Reports::open(&args.reports, &[], &[args.chip.file(), args.image.as_deref()], listen.is_none())?;
    let save = args.save.as_deref().map(|path| create_file(path, args.chip.file())).transpose()?;
    let activity = outputs.wants_activity().then(|| Rc::new(RefCell::new(Activity::new(&part))));
    let narrator = activity.clone().map(|activity| {
        Narrator::new(&part, &sim.conditions(), true, Box::new(move |act| activity.borrow_mut().add(act)))
    });
    let (mut server, stop) = (Server::new(Bench::new(sim), args.protocol, args.base, narrator), interruption());
    let served = match listen {
        Some(listen) => over_tcp(&mut server, &stop, listen, args.keep_serving)
            .map_err(|error| format!("cannot listen on {listen}: {error}")),
        None => {
            over_stdio(&mut server, &stop);
            Ok(())
        }
    };
    let (bench, mut report) = (server.finish(), outputs.start(&format!("the {} client", args.protocol), None));
    let (sim, counts) = (bench.sim(), bench.counts());
    if let Some(mut file) = save.filter(|_| served.is_ok() || counts.total() > 0) {
        file.write_all(sim.contents()).and_then(|()| file.commit())?;
    }
    let locked: Vec<String> =
        (0..part.blocks.count()).filter(|&block| sim.is_locked(block)).map(|block| block.to_string()).collect();
    report.notes.extend((!locked.is_empty()).then(|| format!("blocks locked at the end: {}", locked.join(", "))));
    (report.judgement.findings, report.judgement.counts, report.judgement.sightings) =
        (bench.findings(), counts, bench.sightings().clone());
    report.judgement.unjudged.push("AC limits: the protocol carries no edges".into());
    (report.part, report.conditions, report.width, report.simulated) =
        (Some(part), sim.conditions(), Some(sim.width()), true);
    report.activity = activity.map(|activity| activity.borrow().clone());
    report.error = served.err().or_else(|| (counts.total() == 0).then(|| "the client made no bus cycle".into()));
    outputs.finish(vec![report])
}
