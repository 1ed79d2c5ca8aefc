//! GTKWave's FST, through `fst-reader`. That crate trusts a file's sizes, so they are checked first.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, FstVarType, ReadSignalsError,
};
use norcheck_spec_tables::Time;

use super::vars::{Declarations, Var};
use super::{Body, Opened, Samples};
use crate::collector::{Collector, Flow, Halt};
use crate::limits::{CHANNELS, FST_BLOCK_BYTES, HEADER_BYTES};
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

/// Runs a call into `fst-reader`, which panics on some damaged files.
fn guarded<T>(call: impl FnOnce() -> Flow<T>) -> Flow<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(call))
        .unwrap_or_else(|_| Err(damaged("it contradicts itself")))
}

fn number_at(file: &mut File, offset: u64) -> Flow<u64> {
    let mut bytes = [0; 8];
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(&mut bytes).map_err(|_| damaged(format!("it ends inside the block at byte {offset}")))?;
    Ok(u64::from_be_bytes(bytes))
}

/// Walks the blocks, and refuses any that claims more than the file or the limits allow.
fn check_sizes(file: &mut File) -> Flow {
    let (size, mut block) = (file.metadata()?.len(), 0);
    while block < size {
        let kind = (number_at(file, block)? >> 56) as u8;
        let length = number_at(file, block + 1)?;
        if length < 8 || length > size - block - 1 {
            return Err(damaged(format!("the block at byte {block} runs past the end; FST keeps its names last")));
        }
        let end = block + 1 + length;
        let (header, unpacked) = (HEADER_BYTES as u64, FST_BLOCK_BYTES);
        let claims = match kind {
            // Counts of scopes, variables, signals and blocks.
            0 => vec![
                (block + 41, header),
                (block + 49, CHANNELS as u64),
                (block + 57, CHANNELS as u64),
                (block + 65, size),
            ],
            3 => vec![(block + 9, header), (block + 17, CHANNELS as u64)],
            4 | 6 | 7 => vec![(block + 9, header)],
            1 | 5 | 8 if length >= 56 => {
                vec![(block + 25, unpacked), (end - 24, unpacked), (end - 16, length), (end - 8, unpacked / 8)]
            }
            _ => vec![],
        };
        for (offset, limit) in claims {
            if number_at(file, offset)? > limit {
                return Err(damaged(format!("the size at byte {offset} is over the limit of {limit}")));
            }
        }
        block = end;
    }
    Ok(file.rewind()?)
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
    check_sizes(&mut file)?;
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
    Ok((header, Body::Samples(Box::new(Dump { reader, vars }))))
}

struct Dump {
    reader: FstReader<BufReader<File>>,
    vars: Vec<Var>,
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
        let mut now = None;
        let each = |ticks, handle: FstSignalHandle, value: FstSignalValue| {
            match now.replace(time(ticks)) {
                Some(before) if before > time(ticks) => return Err(damaged("time runs backwards")),
                Some(before) if before < time(ticks) => out.commit(before)?,
                _ => {}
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
