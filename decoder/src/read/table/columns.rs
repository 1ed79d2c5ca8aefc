//! Working out what each column of a CSV holds, from its name and its first rows.

use std::borrow::Cow;
use std::collections::HashSet;

use norcheck_spec_tables::text::excerpt;
use norcheck_spec_tables::{Rate, Time};

use super::body::{Column, Radix, Table, Times, bare_digits, marked_hex};
use super::{Preamble, Rows, is_value};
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
    time_column.map_or(Ok(()), |index| rows.refuse_grouped_digits(index))?;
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
    let timebase = match times {
        Times::Stamps(index, exponent) => {
            stated.map(Timebase::Stated).or_else(|| row_period(&sample, index, exponent).map(Timebase::Estimated))
        }
        _ => clock.timebase(),
    };
    let mut header = Header::new(Format::Csv, Vec::new(), timebase);
    if matches!(times, Times::Numbers(..)) && time_column.is_some() {
        header
            .notes
            .push("the time column has no unit, so it is taken as sample numbers; name it like `Time [ns]`".into());
    }

    let scalars: HashSet<&str> = names.iter().map(String::as_str).collect();
    let waveforms = preamble.remarks.iter().any(|remark| remark.to_lowercase().contains("waveforms"));
    // One bus that can only be decimal speaks for those that could be.
    let decimal = names.iter().enumerate().any(|(index, name)| {
        let longest = || cells(index).map(<[u8]>::len).max().unwrap_or(1);
        declared_width(name).is_some_and(|width| guess_radix(Some(width), longest(), cells(index)) == Radix::Decimal)
    });
    let has_bare_levels = sample.iter().flatten().any(|cell| cell[..] == *b"1");
    let (mut columns, mut doubtful, mut unused) = (Vec::new(), Vec::new(), Vec::new());
    for (index, name) in names.iter().enumerate() {
        if Some(index) == time_column || BOOKKEEPING.contains(&lower[index].as_str()) && is_bookkeeping(&lower, index) {
            columns.push(if lower[index] == "sample in window" { Column::InWindow } else { Column::Skip });
            continue;
        }
        // A row's empty cells at its end are dropped, so a column of remarks may have no cells at all.
        let values = cells(index).filter(|cell| !cell.is_empty() && is_value(cell)).count();
        if values * 2 < sample.len() && sample.len() > 2 || values == 0 && sample.len() > 1 {
            unused.push(format!("the column `{}` holds no levels, so it is not used", excerpt(name.as_bytes())));
            columns.push(Column::Skip);
            continue;
        }
        let signal = header.channels.len();
        let declared = declared_width(name);
        let (column, width) = match declared {
            None if is_analog(&lower[index], cells(index), has_bare_levels) => {
                (Column::Volts(signal, is_in(&lower[index], "mv")), 1)
            }
            None if cells(index).all(|cell| super::body::level(cell).is_some()) => (Column::Bit(signal), 1),
            _ => {
                // WaveForms marks binary with a `b`, which anywhere else is a hex digit.
                let marked_binary =
                    waveforms && cells(index).any(|cell| matches!(cell, [b'b' | b'B', b'0' | b'1', ..]));
                let longest = cells(index).map(|cell| bare_digits(cell).len()).max().unwrap_or(1);
                let longest = longest - usize::from(marked_binary);
                let stated = stated_radix(&preamble, index).or(marked_binary.then_some(Radix::Binary));
                let mut radix = stated.unwrap_or_else(|| guess_radix(declared, longest, cells(index)));
                if stated.is_none() && radix == Radix::Hex && could_be_decimal(cells(index)) {
                    if decimal && declared.is_some() {
                        radix = Radix::Decimal;
                    } else {
                        doubtful.push(format!("`{}`", excerpt(name.as_bytes())));
                    }
                }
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
        let analog = matches!(column, Column::Volts(..));
        header
            .channels
            .extend(bits.into_iter().zip(signal..).map(|(name, n)| Channel { analog, ..Channel::new(name, n) }));
        columns.push(column);
    }
    header.notes.extend(unused.into_iter().take(8));
    if !doubtful.is_empty() {
        let names = doubtful[..doubtful.len().min(8)].join(", ");
        header.notes.push(format!("the numbers under {names} are taken as hex; if they are not, export them in hex"));
    }
    drop(sample);
    Ok((header, Body::Samples(Box::new(Table { rows, columns, names: preamble.names, times }))))
}

fn declared_width(name: &str) -> Option<usize> {
    split_range(name).map(|(_, first, last)| first.abs_diff(last) as usize + 1)
}

/// The period of an export that has a row for every sample, and so repeats rows at even steps.
fn row_period(rows: &[Vec<Cow<[u8]>>], column: usize, exponent: i32) -> Option<Time> {
    let times: Vec<i128> = rows.iter().map(|row| number::time(row.get(column)?, exponent)).collect::<Option<_>>()?;
    let steps = || times.windows(2).map(|pair| pair[1] - pair[0]);
    let (least, most) = (steps().min()?, steps().max()?);
    let repeats = |pair: &[Vec<Cow<[u8]>>]| {
        pair[0][..column] == pair[1][..column] && pair[0][column + 1..] == pair[1][column + 1..]
    };
    // Rounded timestamps make the steps differ, and add that much to the error of any interval.
    let period = i64::try_from(most + (most - least)).ok().map(Time).filter(|&period| period <= Time::MAX);
    period.filter(|_| least > 0 && most <= 2 * least && rows.windows(2).filter(|pair| repeats(pair)).count() >= 4)
}

pub(super) fn is_time(name: &str) -> bool {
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

/// Whether a name ends in `[unit]` or `(unit)`.
fn is_in(name: &str, unit: &str) -> bool {
    name.strip_suffix([']', ')'])
        .and_then(|name| name.strip_suffix(unit))
        .is_some_and(|name| name.ends_with(['[', '(']))
}

/// A supply may stay at `0.0` for longer than the rows that are looked at. That is no level, if
/// the file writes those bare.
fn is_analog<'a>(name: &str, mut cells: impl Iterator<Item = &'a [u8]>, has_bare_levels: bool) -> bool {
    let rail = ["vcc", "vpp", "vdd"].iter().any(|rail| name.contains(rail));
    let reset = name.split(|c: char| !c.is_alphabetic()).any(|word| matches!(word, "rp" | "nrp" | "rpn"));
    let volts = |cell: &[u8]| number::volts(cell).is_some_and(|volts| volts != 0.0 && volts != 1.0);
    let fractional = |cell: &[u8]| cell.iter().any(|byte| b".,Vv".contains(byte)) && !cell.contains(&b'+');
    let telling = |cell: &[u8]| match rail || reset {
        true => volts(cell) || has_bare_levels && fractional(cell) && number::volts(cell).is_some(),
        false => volts(cell) && fractional(cell),
    };
    is_in(name, "v") || is_in(name, "mv") || cells.any(telling)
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
    let group = || {
        let start = format!("{} =", preamble.names[index]);
        preamble.remarks.iter().find(|remark| remark.trim_start_matches('"').starts_with(&start))
    };
    let text = preamble.radixes.get(index).or_else(group)?.to_lowercase();
    let word =
        text.rsplit([',', ';', '\t', '-']).map(|word| word.trim_matches([' ', '"'])).find(|word| !word.is_empty())?;
    let kinds = [("hex", Radix::Hex), ("bin", Radix::Binary), ("oct", Radix::Octal)];
    let decimal = ["signed", "dec"].iter().any(|name| word.contains(name)).then_some(Radix::Decimal);
    kinds.into_iter().find(|(name, _)| word.starts_with(name)).map(|(_, radix)| radix).or(decimal)
}

/// Whether no cell has a letter, a mark or a leading zero, and some cell would mean less in decimal.
fn could_be_decimal<'a>(mut cells: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    cells.clone().all(|cell| matches!(cell, [b'1'..=b'9', ..] | [b'0']) && cell.iter().all(u8::is_ascii_digit))
        && cells.any(|cell| cell.len() > 1)
}

/// Digits that are too many for hex are binary if they are all 0 or 1, and otherwise decimal.
fn guess_radix<'a>(width: Option<usize>, longest: usize, cells: impl Iterator<Item = &'a [u8]> + Clone) -> Radix {
    let only = |alphabet: &[u8]| cells.clone().flatten().all(|byte| alphabet.contains(byte));
    if longest <= width.map_or(7, |width| width.div_ceil(4)) || cells.clone().all(|cell| marked_hex(cell).is_some()) {
        Radix::Hex
    } else if only(b"01xXzZ") {
        Radix::Binary
    } else if width.is_some() && only(b"0123456789-") && !cells.clone().any(|cell| matches!(cell, [b'0', _, ..])) {
        Radix::Decimal
    } else {
        Radix::Hex
    }
}
