//! The cycle log: a table with the columns `op`, `address`, `data` and perhaps `time_ns`.

use norcheck_spec_tables::text::excerpt;
use norcheck_spec_tables::{Time, Width};

use super::table::Rows;
use super::{Body, Cycles, Opened, number};
use crate::collector::{Flow, Halt};
use crate::{Bits, Cycle, Format, Header, Op, Options, Timebase};

fn column(names: &[String], wanted: &str) -> Option<usize> {
    names.iter().position(|name| name.to_lowercase().replace([' ', '-'], "_") == wanted)
}

pub(super) fn recognises(names: &[String]) -> bool {
    column(names, "op").is_some() && (column(names, "address").is_some() || column(names, "data").is_some())
}

pub(super) fn open(rows: Rows, names: &[String], line: u64, options: &Options) -> Opened {
    let find = |name| column(names, name).ok_or_else(|| Halt::at(line, format!("a cycle log needs a column `{name}`")));
    let (op, address, data, time) = (find("op")?, find("address")?, find("data")?, column(names, "time_ns"));
    let mut header =
        Header::new(Format::CycleLog, Vec::new(), Some(time.map_or(Timebase::Untimed, |_| Timebase::Logged)));
    header.simulated = rows.begin_with(&format!("# {}", crate::write::SIMULATED));
    time.map_or(Ok(()), |index| rows.refuse_grouped_digits(index))?;
    let unused = (0..names.len()).filter(|&index| ![op, address, data].contains(&index) && Some(index) != time);
    header
        .notes
        .extend(unused.take(8).map(|index| format!("the column `{}` is not used", excerpt(names[index].as_bytes()))));
    let log = Log { rows, columns: [op, address, data], time, count: names.len(), width: options.width };
    Ok((header, Body::Cycles(Box::new(log))))
}

struct Log {
    rows: Rows,
    columns: [usize; 3],
    time: Option<usize>,
    count: usize,
    width: Option<Width>,
}

/// A value and how many digits it has. Without `0x` it could be decimal, so only 0 to 9 pass.
fn value(cell: &[u8]) -> Result<(Bits, usize), String> {
    let digits = number::after_0x(cell).or(Some(cell).filter(|cell| matches!(cell, [b'0'..=b'9'])));
    let parsed = digits.and_then(|digits| Some((number::hex(digits)?, digits.len())));
    parsed.ok_or_else(|| format!("`{}` is not a hex number with its prefix, such as 0x1F", excerpt(cell)))
}

impl Cycles for Log {
    fn read(&mut self, each: &mut dyn FnMut(&Cycle) -> Flow) -> Flow {
        let (mut last, mut last_digits, mut narrow) = (None, [0; 2], false);
        while let Some((line, splitter)) = self.rows.next()? {
            let Some(cells) = splitter.cells(line.text) else { continue };
            if cells.len() > self.count {
                return Err(line.fault(format!("the row has {} cells and the header {}", cells.len(), self.count)));
            }
            let cell = |index: usize| cells.get(index).map_or(&[][..], |cell| cell);
            let op = String::from_utf8_lossy(cell(self.columns[0])).parse::<Op>().map_err(|error| line.fault(error))?;
            let (address, _) = value(cell(self.columns[1])).map_err(|why| line.fault(why))?;
            let (data, digits) = value(cell(self.columns[2])).map_err(|why| line.fault(why))?;
            let sram = matches!(op, Op::SramRead | Op::SramWrite);
            let before = std::mem::replace(&mut last_digits[usize::from(sram)], digits);
            if !line.whole && digits < before {
                return Err(line.fault("the data is cut short"));
            }
            let time = match self.time.map(cell) {
                None => last.map_or(Time::ZERO, |last| last + Time::ns(1)),
                Some(cell) => {
                    let time = number::time(cell, 3).filter(|time| time.abs() <= Time::MAX.0.into());
                    Time(time.ok_or_else(|| line.fault(format!("`{}` is not a time", excerpt(cell))))? as i64)
                }
            };
            if last.replace(time).is_some_and(|last| time < last) {
                return Err(line.fault("time runs backwards"));
            }
            // With no width given, three digits or more mean x16, and an odd address means x8.
            narrow = if sram { narrow } else { digits <= 2 && (narrow || address.value & 1 != 0) };
            let shown = if digits > 2 { Some(Width::X16) } else { narrow.then_some(Width::X8) };
            let width = if sram { Some(Width::X8) } else { self.width.or(shown) };
            let mut cycle = Cycle::new(op, time, 0, 0, width.unwrap_or(Width::X8));
            if data.value > cycle.width.ones().into() {
                return Err(line.fault(format!(
                    "{}h does not fit a bus of {} bits",
                    data.hex(2),
                    cycle.width.bytes() * 8
                )));
            }
            (cycle.address, cycle.data, cycle.width_known) =
                (address, data.and(cycle.width.ones().into()), width.is_some());
            each(&cycle).map_err(|halt| if let Halt::Bad(why) = halt { line.fault(why) } else { halt })?;
        }
        Ok(())
    }
}
