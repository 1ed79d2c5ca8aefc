//! Saleae Logic 2's binary export: for each channel, a file of the times at which it toggles.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{BufReader, Read};
use std::path::Path;

use nom::Parser;
use nom::number::complete::{le_f64, le_i32, le_u32, le_u64};
use norcheck_spec_tables::{Rate, Time};

use super::{Body, Input, Opened, Samples};
use crate::collector::{Collector, Flow, Halt};
use crate::limits::SAMPLED_CHANNELS;
use crate::{Channel, Format, Header, Timebase};

pub(super) const MAGIC: &[u8] = b"<SALEAE>";

/// The N of `digital_N.bin`.
pub(super) fn channel_number(file_name: &str) -> Option<usize> {
    file_name.to_lowercase().strip_prefix("digital_")?.strip_suffix(".bin")?.parse().ok()
}

pub(super) fn open_folder(folder: &Path) -> Opened {
    let mut files: Vec<(usize, Input)> = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        if let Some(number) = channel_number(&entry.file_name().to_string_lossy()) {
            files.push((number, Box::new(std::fs::File::open(entry.path())?)));
        }
    }
    if !(1..=SAMPLED_CHANNELS).contains(&files.len()) {
        return Err(Halt::bad(format!("a folder must hold 1 to {SAMPLED_CHANNELS} of Saleae's digital_N.bin files")));
    }
    files.sort_by_key(|&(number, _)| number);
    open(files)
}

pub(super) fn open(files: Vec<(usize, Input)>) -> Opened {
    let lanes: Vec<Lane> = files.into_iter().map(|(number, input)| Lane::open(number, input)).collect::<Flow<_>>()?;
    let channels = lanes.iter().enumerate().map(|(n, lane)| Channel::new(format!("Channel {}", lane.number), n));
    let timebase = lanes[0].rate.map(Timebase::Stated);
    Ok((Header::new(Format::SaleaeBinary, channels.collect(), timebase), Body::Samples(Box::new(Export(lanes)))))
}

struct Lane {
    number: usize,
    input: BufReader<Input>,
    rate: Option<Rate>,
    high: bool,
    last: Time,
    end: Time,
    left: u64,
}

fn seconds(value: f64) -> Option<Time> {
    ((value * 1e12).abs() < Time::MAX.0 as f64).then(|| Time((value * 1e12).round() as i64))
}

impl Lane {
    fn open(number: usize, input: Input) -> Flow<Self> {
        let bad = |why: &str| Halt::bad(format!("digital_{number}.bin {why}"));
        let mut input = BufReader::new(input);
        let mut take = |count| {
            let mut bytes = vec![0; count];
            input.read_exact(&mut bytes).map(|()| bytes).map_err(|_| bad("ends inside its header"))
        };
        let start = take(16)?;
        let kind = start.strip_prefix(MAGIC).and_then(|rest| (le_i32::<_, ()>, le_i32).parse(rest).ok());
        let fields = match kind.map(|(_, version_and_type)| version_and_type) {
            Some((0, 0)) => {
                let bytes = take(28)?;
                let parsed = (le_u32::<_, ()>, le_f64, le_f64, le_u64).parse(&bytes[..]).map(|(_, fields)| fields);
                parsed.ok().map(|(initial, begin, end, left)| (initial, 0.0, begin, end, left))
            }
            Some((1, 0)) => {
                let bytes = take(44)?;
                let parsed = (le_u64::<_, ()>, (le_u32, le_f64, le_f64, le_f64, le_u64)).parse(&bytes[..]);
                let only_chunk = parsed.ok().and_then(|(_, (chunks, fields))| (chunks == 1).then_some(fields));
                Some(only_chunk.ok_or_else(|| bad("has gaps in time; export one continuous range"))?)
            }
            Some((0 | 1, 1)) => return Err(bad("holds an analog channel; export the digital channels")),
            _ => None,
        };
        let (initial, rate, begin, end, left) =
            fields.ok_or_else(|| bad("is not a binary export of version 0 or 1"))?;
        let (last, end) = seconds(begin).zip(seconds(end)).ok_or_else(|| bad("has times out of range"))?;
        Ok(Self { number, input, rate: Rate::from_hertz(rate as i64), high: initial != 0, last, end, left })
    }

    fn next_toggle(&mut self) -> Flow<Option<Time>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        let (mut bytes, file) = ([0; 8], format_args!("digital_{}.bin", self.number));
        self.input.read_exact(&mut bytes).map_err(|_| Halt::Cut(format!("in {file}")))?;
        let time = seconds(f64::from_le_bytes(bytes)).filter(|&time| time >= self.last);
        self.last = time.ok_or_else(|| Halt::bad(format!("time runs backwards in {file}")))?;
        self.left = left;
        Ok(time)
    }
}

struct Export(Vec<Lane>);

impl Samples for Export {
    fn read(&mut self, out: &mut Collector) -> Flow {
        let mut now = self.0.iter().map(|lane| lane.last).min().unwrap_or_default();
        let end = self.0.iter().map(|lane| lane.end).max().unwrap_or_default();
        let mut due = BinaryHeap::new();
        for (signal, lane) in self.0.iter_mut().enumerate() {
            out.set(signal, lane.high.into());
            due.extend(lane.next_toggle()?.map(|time| Reverse((time, signal))));
        }
        while let Some(Reverse((time, signal))) = due.pop() {
            if time > now {
                out.commit(std::mem::replace(&mut now, time))?;
            }
            let lane = &mut self.0[signal];
            lane.high = !lane.high;
            out.set(signal, lane.high.into());
            due.extend(lane.next_toggle()?.map(|time| Reverse((time, signal))));
        }
        out.commit(now)?;
        out.commit(end.max(now))
    }
}
