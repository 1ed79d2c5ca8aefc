//! The rows of a CSV.

use norcheck_spec_tables::Time;
use norcheck_spec_tables::text::excerpt;

use super::Rows;
use crate::Change;
use crate::collector::{Collector, Flow, Level};
use crate::read::{Clock, Samples, number};

/// No supply of these parts comes near this, so a larger number is in another unit.
const MAX_RAIL_VOLTS: f64 = 32.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Radix {
    Binary,
    Octal,
    Decimal,
    Hex,
}

#[derive(Clone, Copy)]
pub(super) enum Column {
    Skip,
    Bit(usize),
    /// Volts, or with `true` millivolts.
    Volts(usize, bool),
    /// A row's number in its window. Windows are taken at different times.
    InWindow,
    Bus {
        first: usize,
        width: usize,
        radix: Radix,
    },
}

/// Where a row's time comes from.
#[derive(Clone, Copy)]
pub(super) enum Times {
    /// A column, and the power of ten that turns its unit into picoseconds.
    Stamps(usize, i32),
    /// A column of sample numbers.
    Numbers(usize, Clock),
    /// Each row is the next sample.
    Rows(Clock),
}

pub(super) struct Table {
    pub rows: Rows,
    pub columns: Vec<Column>,
    pub names: Vec<String>,
    pub times: Times,
}

pub(super) fn level(cell: &[u8]) -> Option<Level> {
    match cell {
        [digit] => Level::from_char(*digit),
        [digit @ (b'0' | b'1'), b'.' | b',', zeros @ ..] if zeros.iter().all(|&zero| zero == b'0') => {
            Level::from_char(*digit)
        }
        _ if cell.eq_ignore_ascii_case(b"true") || cell.eq_ignore_ascii_case(b"high") => Some(Level::High),
        _ if cell.eq_ignore_ascii_case(b"false") || cell.eq_ignore_ascii_case(b"low") => Some(Level::Low),
        _ => None,
    }
}

/// The digits of a cell that marks itself as hex: `0x1F`, `h1F`, `'h1F`, `$1F` or `1Fh`.
pub(super) fn marked_hex(cell: &[u8]) -> Option<&[u8]> {
    match cell {
        // In `0X`, and in `0XX1`, the X is a digit that is not known.
        [b'0', b'x' | b'X', digits @ ..] if digits.first().is_some_and(u8::is_ascii_hexdigit) => Some(digits),
        [b'h' | b'H' | b'$', digits @ ..] | [b'\'', b'h' | b'H', digits @ ..] | [digits @ .., b'h' | b'H'] => {
            Some(digits).filter(|digits| !digits.is_empty())
        }
        _ => None,
    }
}

/// The digits of a bus's cell, without the marks that an export puts round them.
pub(super) fn bare_digits(cell: &[u8]) -> &[u8] {
    // WaveForms puts a question mark before a word that it saw only in part.
    if cell.starts_with(b"?") { b"X" } else { marked_hex(cell).unwrap_or(cell) }
}

fn set_bus(cell: &[u8], first: usize, width: usize, radix: Radix, out: &mut Collector) -> Option<()> {
    let unknown_digit = cell.starts_with(b"0X") && cell.len() <= width.div_ceil(4);
    let (digits, radix) = match marked_hex(cell) {
        _ if radix == Radix::Binary => (cell.strip_prefix(b"b").or(cell.strip_prefix(b"B")).unwrap_or(cell), radix),
        Some(_) if unknown_digit => (cell, radix),
        Some(digits) => (digits, Radix::Hex),
        None => (bare_digits(cell), radix),
    };
    let step = match radix {
        Radix::Binary => 1,
        Radix::Octal => 3,
        Radix::Hex => 4,
        Radix::Decimal if digits.iter().all(|digit| digit.eq_ignore_ascii_case(&b'x')) => 1,
        Radix::Decimal => {
            let value: i128 = str::from_utf8(digits).ok()?.parse().ok()?;
            (0..width).for_each(|bit| out.set(first + bit, (value >> bit.min(127) & 1 != 0).into()));
            return matches!(value >> width.min(127), 0 | -1).then_some(());
        }
    };
    let mut bit = 0;
    let mut padding = None;
    for &digit in digits.iter().rev() {
        let value = char::from(digit).to_digit(1 << step);
        let odd = Level::from_char(digit).filter(|level| matches!(level, Level::Undefined | Level::Floating));
        for place in 0..step {
            let level = value.map(|value| Level::from(value >> place & 1 != 0)).or(odd)?;
            if bit < width {
                out.set(first + bit, level);
            } else if level == Level::High {
                return None;
            }
            bit += 1;
        }
        padding = Some(odd.unwrap_or(Level::Low));
    }
    let padding = padding?;
    (bit..width).for_each(|bit| out.set(first + bit, padding));
    Some(())
}

/// Rows that are a plain time and then single digits, compared with the row before eight bytes at a time.
struct PlainRows {
    /// The text after the time in the previous row, if that row was plain.
    before: Vec<u8>,
    /// For each byte of it, the signal of the digit there.
    signals: Vec<Option<usize>>,
}

impl PlainRows {
    /// Learns the layout of a row that the general path has accepted.
    fn learn(&mut self, tail: &[u8], delimiter: u8, columns: &[Column]) {
        self.before.clear();
        self.signals.clear();
        let mut columns = columns.iter();
        for &byte in tail {
            let signal = match (byte, matches!(byte, b'0' | b'1').then(|| columns.next())) {
                (_, Some(Some(Column::Bit(signal)))) => Some(*signal),
                (b' ', None) => None,
                (_, None) if byte == delimiter => None,
                _ => return,
            };
            self.signals.push(signal);
        }
        if columns.next().is_none() {
            self.before.extend(tail);
        }
    }

    /// Applies a row if it differs from the last only in its digits.
    #[inline]
    fn apply(&mut self, tail: &[u8], out: &mut Collector) -> bool {
        if tail.len() != self.before.len() || tail.is_empty() {
            return false;
        }
        let word = |bytes: &[u8]| match bytes.first_chunk() {
            Some(eight) => u64::from_le_bytes(*eight),
            None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        for start in (0..tail.len()).step_by(8) {
            let mut moved = word(&tail[start..]) ^ word(&self.before[start..]);
            if moved & !0x0101_0101_0101_0101 != 0 {
                return false;
            }
            while moved != 0 {
                let at = start + moved.trailing_zeros() as usize / 8;
                let Some(signal) = self.signals[at] else { return false };
                out.set(signal, (tail[at] == b'1').into());
                moved &= moved - 1;
            }
        }
        self.before.copy_from_slice(tail);
        true
    }
}

impl Samples for Table {
    fn read(&mut self, out: &mut Collector) -> Flow {
        let mut plain = PlainRows { before: Vec::new(), signals: Vec::new() };
        let lead = match self.times {
            Times::Stamps(0, exponent) => Some(Some(exponent)),
            Times::Rows(_) => Some(None),
            _ => None,
        };
        let lead = lead.filter(|_| out.fast);
        let (mut count, mut origin) = (0, None);
        // A number that ends the file with no line break is whole if it repeats the last, or none was longer.
        let ends_in_number = match (self.columns.last(), self.times) {
            (_, Times::Stamps(index, _) | Times::Numbers(index, _)) if index + 1 == self.columns.len() => true,
            (last, _) => matches!(last, Some(Column::Bus { .. } | Column::Volts(..))),
        };
        let (mut longest, mut previous) = (0, Vec::new());
        // The last row, which waits in case the next has the same time, and the pins that it moved.
        let mut open: Option<(Change, u64)> = None;
        let flow = loop {
            let (line, splitter) = match self.rows.next() {
                Ok(Some(row)) => row,
                Ok(None) => break Ok(()),
                Err(halt) => break Err(halt),
            };
            let split = match lead {
                Some(Some(_)) => line.text.iter().position(|&byte| byte == splitter.0),
                Some(None) => Some(0),
                None => None,
            };
            let quick = split.and_then(|at| {
                let stamp =
                    lead.flatten().map_or(Some(0), |exponent| number::plain_time(&line.text[..at], exponent))?;
                plain.apply(&line.text[at..], out).then_some(stamp)
            });
            let stamp = match quick {
                Some(stamp) => stamp,
                None => {
                    plain.before.clear();
                    let Some(cells) = splitter.cells(line.text) else { continue };
                    match take_row(&cells, &self.columns, &self.names, self.times, out) {
                        Err(why) => break Err(line.fault(why)),
                        Ok(stamp) => {
                            if ends_in_number {
                                let last = &cells[cells.len() - 1][..];
                                if !line.whole && last.len() < longest && last != previous {
                                    break Err(line.fault("the row is cut short"));
                                }
                                longest = last.len().max(longest);
                                last.clone_into(&mut previous);
                            }
                            if let Some(at) = split {
                                let skip = usize::from(matches!(self.times, Times::Stamps(..)));
                                plain.learn(&line.text[at..], splitter.0, &self.columns[skip..]);
                            }
                            stamp
                        }
                    }
                }
            };
            let time = match self.times {
                Times::Rows(clock) => clock.time(count),
                // Dates and epoch seconds count from the first row.
                Times::Stamps(..) => {
                    let origin = *origin.get_or_insert(if stamp.abs() > 10_i128.pow(18) { stamp } else { 0 });
                    Time((stamp - origin).clamp(i64::MIN.into(), i64::MAX.into()) as i64)
                }
                Times::Numbers(_, clock) => match u64::try_from(stamp - *origin.get_or_insert(stamp.min(0))) {
                    Ok(sample) => clock.time(sample),
                    Err(_) => break Err(line.fault("time runs backwards")),
                },
            };
            count += 1;
            let mut moved = open.map_or(0, |(before, _)| before.moved(&out.now));
            match open {
                Some((before, _)) if time < before.time => break Err(line.fault("time runs backwards")),
                Some((before, earlier)) if time == before.time => {
                    if moved & earlier != 0 {
                        break Err(
                            line.fault("a pin moves twice at one time; were the times rounded by a spreadsheet?")
                        );
                    }
                    moved |= earlier;
                }
                Some((before, _)) if out.counter.is_none() => commit(before, out)?,
                _ => {}
            }
            open = Some((Change { time, ..out.now }, moved));
            if out.counter.is_some() {
                out.commit(time)?;
            }
        };
        open.filter(|_| out.counter.is_none()).map_or(Ok(()), |(last, _)| commit(last, out)).and(flow)
    }
}

/// Commits an earlier row and leaves the current levels as they are.
#[inline]
fn commit(row: Change, out: &mut Collector) -> Flow {
    let current = std::mem::replace(&mut out.now, row);
    let flow = out.commit(row.time);
    out.now = current;
    flow
}

/// Sets every signal from a row, and returns the number in its time column.
fn take_row(
    cells: &[std::borrow::Cow<[u8]>],
    columns: &[Column],
    names: &[String],
    times: Times,
    out: &mut Collector,
) -> Result<i128, String> {
    let timed = |index| matches!(times, Times::Stamps(at, _) | Times::Numbers(at, _) if at == index);
    let needed = |index: usize| timed(index) || !matches!(columns[index], Column::Skip | Column::InWindow);
    if cells.len() > columns.len() || (cells.len()..columns.len()).any(needed) {
        let hint = if cells.len() > columns.len() { "; are commas both delimiters and decimal marks?" } else { "" };
        return Err(format!("the row has {} cells and the header {}{hint}", cells.len(), columns.len()));
    }
    for ((cell, column), name) in cells.iter().zip(columns).zip(names) {
        let (done, what) = match *column {
            Column::Skip => continue,
            Column::InWindow if cell[..] == *b"0" => {
                out.now.follow_gap();
                continue;
            }
            Column::InWindow => continue,
            Column::Bit(signal) => (
                level(cell).map(|level| out.set(signal, level)),
                "0 or 1; if it is a voltage, end the name in `[V]`".into(),
            ),
            Column::Volts(signal, milli) => {
                let scale = if milli && !cell.last().is_some_and(u8::is_ascii_alphabetic) { 1e-3 } else { 1.0 };
                let fits = |volts: &f64| volts.abs() < MAX_RAIL_VOLTS || !out.routes.rails.contains(&Some(signal));
                let volts = number::volts(cell).map(|volts| volts * scale).filter(fits);
                (
                    volts.map(|volts| out.set_volts(signal, volts)),
                    "a voltage; for millivolts, end the name in `[mV]`".into(),
                )
            }
            Column::Bus { first, width, radix } => match set_bus(cell, first, width, radix, out) {
                Some(()) => continue,
                None => {
                    let hint = if name.ends_with(']') { "" } else { "; give the bus its width, as in `addr[21:0]`" };
                    (None, std::borrow::Cow::from(format!("{width} bits in {radix:?}{hint}").to_lowercase()))
                }
            },
        };
        done.ok_or_else(|| format!("`{}` under `{}` is not {what}", excerpt(cell), excerpt(name.as_bytes())))?;
    }
    let (index, exponent) = match times {
        Times::Stamps(index, exponent) => (index, exponent),
        Times::Numbers(index, _) => (index, 0),
        Times::Rows(_) => return Ok(0),
    };
    number::time(&cells[index], exponent).ok_or_else(|| format!("`{}` is not a time", excerpt(&cells[index])))
}
