//! GTKWave's FST, through `fst-reader`. That crate trusts a file's sizes, so they are checked first.

mod sizes;

use std::cell::Cell;
use std::fs::File;
use std::io::{BufReader, Read};
use std::panic;
use std::sync::Once;

use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, FstVarType, ReadSignalsError,
};
use norcheck_spec_tables::Time;

use self::sizes::{check_sizes, number_at};
use super::vars::{Declarations, Var};
use super::{Body, Opened, Samples};
use crate::collector::{Collector, Flow, Halt};
use crate::{Format, Header, Timebase};

const HEADER_LENGTH: u64 = 329;
const GZIP_WRAPPER: u8 = 254;

pub(super) fn recognises(head: &[u8]) -> bool {
    head.len() > 9
        && (head[0] == 0 && head[1..9] == HEADER_LENGTH.to_be_bytes() || head[..4] == [GZIP_WRAPPER, 0, 0, 0])
}

fn damaged(why: impl std::fmt::Display) -> Halt {
    Halt::bad(format!("damaged FST file: {why}"))
}

/// Runs a call into `fst-reader`, which panics on some damaged files. Such a panic is not printed.
fn guarded<T>(call: impl FnOnce() -> Flow<T>) -> Flow<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                usual(panic);
            }
        }));
    });
    GUARDED.set(true);
    let result = panic::catch_unwind(panic::AssertUnwindSafe(call));
    GUARDED.set(false);
    result.unwrap_or_else(|_| Err(damaged("it contradicts itself")))
}

pub(super) fn open(mut file: File) -> Opened {
    if number_at(&mut file, 0)? >> 56 == u64::from(GZIP_WRAPPER) {
        let length = number_at(&mut file, 9)?;
        let mut inner = tempfile::tempfile()?;
        std::io::copy(&mut flate2::read::GzDecoder::new(file).take(length), &mut inner).map_err(damaged)?;
        file = inner;
    }
    if number_at(&mut file, 0)? >> 56 != 0 {
        return Err(damaged("it does not start with a header"));
    }
    let switches = check_sizes(&mut file)?;
    let mut reader = guarded(|| FstReader::open(BufReader::new(file)).map_err(damaged))?;
    let (mut declared, mut vars, mut fault) = (Declarations::default(), Vec::<Var>::new(), Ok(()));
    let mut declare = |entry| match entry {
        FstHierarchyEntry::Scope { name, .. } => declared.enter(&name),
        FstHierarchyEntry::UpScope => {
            declared.leave();
            Ok(())
        }
        FstHierarchyEntry::Var { tpe, name, length, handle, .. } => {
            let alias = vars.get(handle.get_index()).copied();
            let var = match tpe {
                FstVarType::GenericString | FstVarType::Event => Var::default(),
                _ => declared.declare(&name, length as usize, tpe.is_real(), alias)?,
            };
            vars.extend(alias.is_none().then_some(var));
            Ok(())
        }
        _ => Ok(()),
    };
    let each = |entry| fault = std::mem::replace(&mut fault, Ok(())).and_then(|()| declare(entry));
    guarded(|| reader.read_hierarchy(each).map_err(damaged))?;
    fault.map_err(Halt::bad)?;
    let header = Header::new(Format::Fst, declared.channels, Some(Timebase::Exact));
    Ok((header, Body::Samples(Box::new(Dump { reader, vars, switches }))))
}

struct Dump {
    reader: FstReader<BufReader<File>>,
    vars: Vec<Var>,
    switches: Vec<u64>,
}

impl Samples for Dump {
    fn read(&mut self, out: &mut Collector) -> Flow {
        let header = self.reader.get_header();
        let exponent = i32::from(header.timescale_exponent) + 12;
        if !(-9..=14).contains(&exponent) {
            return Err(damaged("its timescale is out of range"));
        }
        let power = 10_u128.pow(exponent.unsigned_abs());
        let time = |ticks: u64| {
            let picoseconds = if exponent < 0 { u128::from(ticks) / power } else { u128::from(ticks) * power };
            Time(i64::try_from(picoseconds).unwrap_or(i64::MAX))
        };
        let wanted = |(_, var): &(usize, &Var)| (var.first..var.first + var.width).any(|signal| out.wants(signal));
        let handles = self.vars.iter().enumerate().filter(wanted).map(|(index, _)| FstSignalHandle::from_index(index));
        let filter = FstFilter::filter_signals(handles.collect());
        let (mut now, mut switches) = (None, self.switches.iter().peekable());
        let each = |ticks, handle: FstSignalHandle, value: FstSignalValue| {
            match now.replace(time(ticks)) {
                Some(before) if before > time(ticks) => return Err(damaged("time runs backwards")),
                Some(before) if before < time(ticks) => out.commit(before)?,
                _ => {}
            }
            if std::iter::from_fn(|| switches.next_if(|&&at| at <= ticks)).count() > 0 {
                out.now.follow_gap();
            }
            let var = self.vars.get(handle.get_index()).filter(|var| var.width > 0);
            match (var, value) {
                (Some(var), FstSignalValue::String(digits)) => {
                    var.set(digits, out).ok_or_else(|| damaged("a bad value"))?
                }
                (Some(var), FstSignalValue::Real(volts)) => out.set_volts(var.first, volts),
                (None, _) => {}
            }
            Ok(())
        };
        guarded(|| {
            self.reader.read_signals(&filter, each).map_err(|error| match error {
                ReadSignalsError::CallbackError(halt) => halt,
                ReadSignalsError::ReadError(error) => damaged(error),
            })
        })?;
        now.map_or(Ok(()), |last| out.commit(last).and_then(|()| out.commit(last.max(time(header.end_time)))))
    }
}
