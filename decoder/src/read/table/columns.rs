//! Working out what each column of a CSV holds, from its name and its first rows.

use std::borrow::Cow;
use std::collections::HashSet;

use norcheck_spec_tables::Rate;

use super::body::{Column, Radix, Table, Times};
use super::{Preamble, Rows};
use crate::collector::Halt;
use crate::limits::{CHANNELS, NAME_BYTES, VECTOR_BITS};
use crate::read::vars::{bit_names, split_range};
use crate::read::{Body, Clock, Opened, number};
use crate::{Channel, Format, Header, Options, Timebase};

/// Columns that number the rows or mark the trigger.
const BOOKKEEPING: [&str; 9] =
    ["sample in buffer", "sample in window", "trigger", "sample number", "sample", "samples", "index", "#", ""];

pub(super) fn open(rows: Rows, mut preamble: Preamble, options: &Options) -> Opened {
    let line = preamble.line;
    let whole_rows = rows.ahead.iter().filter(|(.., whole)| *whole || rows.ahead.len() == 1);
    let sample: Vec<Vec<Cow<[u8]>>> = whole_rows.filter_map(|(text, ..)| rows.splitter.cells(text)).collect();
    let cells = |index: usize| sample.iter().filter_map(move |row| row.get(index)).map(|cell| &cell[..]);
    name_sigrok_columns(&mut preamble);
    let names = &preamble.names;
    let lower: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    let stated = preamble.remarks.iter().find_map(|remark| stated_rate(remark));
    let clock = Clock::new(stated, options);

    let time_column = lower.iter().position(|name| is_time(name));
    let counter = lower.iter().position(|name| matches!(name.as_str(), "sample" | "samples" | "sample number"));
    let times = match time_column {
        // SignalTap calls its sample numbers seconds.
        Some(index) if lower[index].starts_with("time unit") => Times::Rows(clock),
        Some(index) => match unit_of(&lower[index]) {
            Some(exponent) => Times::Stamps(index, exponent),
            None if cells(index)
                .any(|cell| number::has_unit(cell) || !cell.iter().all(|b| b"-0123456789".contains(b))) =>
            {
                Times::Stamps(index, number::SECONDS)
            }
            None => Times::Numbers(index, clock),
        },
        None => counter.map_or(Times::Rows(clock), |index| Times::Numbers(index, clock)),
    };
    let timebase = if let Times::Stamps(..) = times { stated.map(Timebase::Stated) } else { clock.timebase() };
    let mut header = Header::new(Format::Csv, Vec::new(), timebase);
    if matches!(times, Times::Numbers(..)) && time_column.is_some() {
        header
            .notes
            .push("the time column has no unit, so it is taken as sample numbers; name it like `Time [ns]`".into());
    }

    let scalars: HashSet<&str> = names.iter().map(String::as_str).collect();
    let mut columns = Vec::new();
    for (index, name) in names.iter().enumerate() {
        if Some(index) == time_column || BOOKKEEPING.contains(&lower[index].as_str()) && is_bookkeeping(&lower, index) {
            columns.push(Column::Skip);
            continue;
        }
        let signal = header.channels.len();
        let declared = split_range(name).map(|(_, first, last)| first.abs_diff(last) as usize + 1);
        let (column, width) = match declared {
            None if is_analog(&lower[index], cells(index)) => (Column::Volts(signal), 1),
            None if cells(index).all(|cell| super::body::level(cell).is_some()) => (Column::Bit(signal), 1),
            _ => {
                let longest = cells(index).map(|cell| number::after_0x(cell).unwrap_or(cell).len()).max().unwrap_or(1);
                let stated = stated_radix(&preamble, index);
                let radix = stated.unwrap_or_else(|| guess_radix(declared, longest, cells(index)));
                match declared {
                    // One bad cell among levels is an error in its row, not a sign of a bus.
                    None if is_mostly_bits(cells(index)) && !names_a_bus(&lower[index]) => (Column::Bit(signal), 1),
                    _ => {
                        let width =
                            declared.unwrap_or(if radix == Radix::Binary { longest } else { (longest * 4).max(8) });
                        (Column::Bus { first: signal, width, radix }, width)
                    }
                }
            }
        };
        if width > VECTOR_BITS || signal + width > CHANNELS || name.len() > NAME_BYTES {
            let limits = format!("{CHANNELS} channels, {VECTOR_BITS} bits in a bus and {NAME_BYTES} bytes in a name");
            return Err(Halt::at(line, format!("column {} is past the limits of {limits}", index + 1)));
        }
        let bits = bit_names(name, width);
        // SignalTap lists a bus and then each of its bits.
        if declared.is_some() && width > 1 && bits.iter().all(|bit| scalars.contains(bit.as_str())) {
            columns.push(Column::Skip);
            continue;
        }
        let analog = matches!(column, Column::Volts(_));
        header
            .channels
            .extend(bits.into_iter().zip(signal..).map(|(name, n)| Channel { analog, ..Channel::new(name, n) }));
        columns.push(column);
    }
    drop(sample);
    Ok((header, Body::Samples(Box::new(Table { rows, columns, names: preamble.names, times }))))
}

fn is_time(name: &str) -> bool {
    let word = name.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    matches!(word, "time" | "times" | "timestamp" | "zeit")
        || name.ends_with("seconds")
        || word == "t" && name.len() > 3
}

/// The unit in `Time [ns]`, `time_us` or `nanoseconds`.
fn unit_of(name: &str) -> Option<i32> {
    name.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic()).find_map(number::unit_exponent)
}

/// A probe may be called Trigger; Vivado's own column comes after its two counters.
fn is_bookkeeping(names: &[String], index: usize) -> bool {
    names[index] != "trigger" || names[0] == "sample in buffer"
}

/// The rate in `; Samplerate: 20 MHz` or `#Sample rate: 1e+08Hz`.
fn stated_rate(remark: &str) -> Option<Rate> {
    let lower = remark.to_lowercase().replace("sample rate", "samplerate");
    let value = lower.split_once("samplerate")?.1.trim_matches([':', '=', ' ', '"', ',', ';', '\t']);
    value.parse().ok().or_else(|| Rate::from_hertz(value.strip_suffix("hz")?.trim().parse::<f64>().ok()? as i64))
}

/// sigrok heads each column `logic`, and lists the names in a comment.
fn name_sigrok_columns(preamble: &mut Preamble) {
    let listed = preamble.remarks.iter().find_map(|remark| {
        let start = remark.to_ascii_lowercase().find("channels (")?;
        Some(remark[start..].split_once("):")?.1.to_owned())
    });
    let listed = listed.unwrap_or_default();
    let mut listed =
        listed.split([',', ';', '\t']).map(|name| name.trim_matches([' ', '"'])).filter(|name| !name.is_empty());
    if preamble.names.iter().any(|name| name.eq_ignore_ascii_case("logic")) {
        for (index, name) in preamble.names.iter_mut().filter(|name| !is_time(&name.to_lowercase())).enumerate() {
            if !name.eq_ignore_ascii_case("samples") {
                *name = listed.next().map_or_else(|| format!("Channel {index}"), str::to_owned);
            }
        }
    }
}

fn is_analog<'a>(name: &str, mut cells: impl Iterator<Item = &'a [u8]>) -> bool {
    let rail = ["vcc", "vpp", "vdd"].iter().any(|rail| name.contains(rail));
    let reset = name.split(|c: char| !c.is_alphabetic()).any(|word| matches!(word, "rp" | "nrp" | "rpn"));
    let volts = |cell: &[u8]| number::volts(cell).is_some_and(|volts| volts != 0.0 && volts != 1.0);
    let fractional = |cell: &[u8]| cell.iter().any(|byte| b".,Vv".contains(byte)) && !cell.contains(&b'+');
    name.ends_with("[v]")
        || name.ends_with("(v)")
        || cells.any(|cell| volts(cell) && (rail || reset || fractional(cell)))
}

fn is_mostly_bits<'a>(cells: impl Iterator<Item = &'a [u8]>) -> bool {
    let (bits, others) = cells.fold((0, 0), |(bits, others), cell| match super::body::level(cell) {
        Some(_) => (bits + 1, others),
        None => (bits, others + 1),
    });
    others <= 2 && bits > others
}

fn names_a_bus(name: &str) -> bool {
    ["addr", "address", "data", "dq", "bus"].iter().any(|word| name.ends_with(word))
}

/// The radix in Vivado's second row, or at the end of a SignalTap group's line.
fn stated_radix(preamble: &Preamble, index: usize) -> Option<Radix> {
    let group = || preamble.remarks.iter().find(|remark| remark.starts_with(&format!("{} =", preamble.names[index])));
    let text = preamble.radixes.get(index).or_else(group)?.to_lowercase();
    let word = text.rsplit([',', ';', '-']).map(str::trim).find(|word| !word.is_empty())?;
    let kinds = [("hex", Radix::Hex), ("bin", Radix::Binary), ("oct", Radix::Octal)];
    let decimal = ["signed", "dec"].iter().any(|name| word.contains(name)).then_some(Radix::Decimal);
    kinds.into_iter().find(|(name, _)| word.starts_with(name)).map(|(_, radix)| radix).or(decimal)
}

/// Digits that are all 0 or 1, and too many for hex, are binary.
fn guess_radix<'a>(width: Option<usize>, longest: usize, mut cells: impl Iterator<Item = &'a [u8]>) -> Radix {
    let binary = cells.all(|cell| number::after_0x(cell).is_none() && cell.iter().all(|byte| b"01xXzZ".contains(byte)));
    if binary && longest > width.map_or(7, |width| width.div_ceil(4)) { Radix::Binary } else { Radix::Hex }
}
