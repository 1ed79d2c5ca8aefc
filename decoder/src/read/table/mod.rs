//! One tolerant reader for every analyzer's CSV. It finds the header row and the delimiter,
//! `columns` works out what each column holds, and `body` reads the rows.

mod body;
mod columns;

use std::borrow::Cow;
use std::collections::VecDeque;

use norcheck_spec_tables::text::excerpt;

use super::text::{Line, Text};
use super::{Opened, log, number};
use crate::Options;
use crate::collector::{Flow, Halt};
use crate::limits::HEADER_BYTES;

/// Lines that may stand above the first row of data.
const MAX_PREAMBLE: usize = 10_000;
/// Rows, and bytes of them, that the columns' kinds are judged from.
const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Splitter(u8);

impl Splitter {
    /// The delimiter of a header row. Commas lose a tie, since they also occur inside names.
    fn of(line: &[u8]) -> Self {
        let cells = |delimiter: &u8| Self(*delimiter).cells(line).map_or(0, |cells| cells.len());
        Self([b',', b';', b'\t'].into_iter().max_by_key(cells).unwrap_or(b','))
    }

    /// The trimmed cells of a row, without empty ones at its end. `None` for a blank row or a comment.
    pub fn cells(self, line: &[u8]) -> Option<Vec<Cow<'_, [u8]>>> {
        let mut cells: Vec<Cow<[u8]>> = if line.contains(&b'"') {
            let mut reader = csv::ReaderBuilder::new();
            reader.has_headers(false).delimiter(self.0).buffer_capacity(line.len() + 1);
            let record = reader.from_reader(line).into_byte_records().next()?.ok()?;
            let bare = |cell: &[u8]| {
                let cell = cell.trim_ascii();
                Cow::Owned(cell.strip_prefix(b"\"").and_then(|cell| cell.strip_suffix(b"\"")).unwrap_or(cell).to_vec())
            };
            record.iter().map(bare).collect()
        } else {
            line.split(|&byte| byte == self.0).map(|cell| Cow::Borrowed(cell.trim_ascii())).collect()
        };
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        (!is_comment(&cells[0])).then_some(cells)
    }

    fn names(self, line: &[u8]) -> Vec<String> {
        self.cells(line).unwrap_or_default().iter().map(|cell| String::from_utf8_lossy(cell).into_owned()).collect()
    }
}

/// `#CE` and `#` alone are names; `# text`, `#Device Name: x` and `; text` are comments.
fn is_comment(start: &[u8]) -> bool {
    let start = start.strip_prefix(b"\"").unwrap_or(start);
    let first_cell = start.split(|byte| b",;\t".contains(byte)).next().unwrap_or_default();
    start.starts_with(b"; ") || start.starts_with(b"#") && first_cell.iter().any(|byte| b" :".contains(byte))
}

/// The rows after the header, some of which have been read ahead.
pub(super) struct Rows {
    text: Text,
    splitter: Splitter,
    ahead: VecDeque<(Vec<u8>, u64, bool)>,
    current: Vec<u8>,
}

impl Rows {
    /// Whether the next line starts with `text`.
    pub fn begin_with(&self, text: &str) -> bool {
        self.ahead.front().is_some_and(|(line, ..)| line.starts_with(text.as_bytes()))
    }

    /// `1,400` between commas, or `1.400` between semicolons, is as likely to be 1400 as 1.4, unless
    /// another cell of the column shows that the mark is a decimal one.
    pub fn refuse_grouped_digits(&self, column: usize) -> Flow {
        let mark = if self.splitter.0 == b';' { b'.' } else { b',' };
        let mut first = None;
        for (line, number, _) in self.ahead.iter().filter(|(.., whole)| *whole) {
            let cells = self.splitter.cells(line).unwrap_or_default();
            let Some(cell) = cells.get(column).filter(|cell| cell.contains(&mark)) else { continue };
            let mut groups = cell.strip_prefix(b"-").unwrap_or(cell).split(|&byte| byte == mark);
            let leads = groups.next().is_some_and(|lead| lead.len() <= 3 && matches!(lead, [b'1'..=b'9', ..]));
            if !leads || !groups.all(|group| group.len() == 3 && group.iter().all(u8::is_ascii_digit)) {
                return Ok(());
            }
            first = first.or_else(|| Some((*number, excerpt(cell))));
        }
        let why = "may have a thousands separator or a decimal mark; save the times with no thousands separators";
        first.map_or(Ok(()), |(line, cell)| {
            Err(Halt::at(line, format!("`{cell}` {why}, or with another decimal place")))
        })
    }

    #[inline]
    pub fn next(&mut self) -> Flow<Option<(Line<'_>, Splitter)>> {
        let line = match self.ahead.pop_front() {
            None => self.text.line()?,
            Some((text, number, whole)) => {
                self.current = text;
                Some(Line { text: &self.current, number, whole })
            }
        };
        Ok(line.map(|line| (line, self.splitter)))
    }
}

/// What stands above the rows.
#[derive(Default)]
struct Preamble {
    names: Vec<String>,
    line: u64,
    /// Vivado's second header row.
    radixes: Vec<String>,
    /// Comments and titles.
    remarks: Vec<String>,
}

fn is_value(cell: &[u8]) -> bool {
    body::bare_digits(cell).iter().all(|byte| byte.is_ascii_hexdigit() || b"xXzZhHlL".contains(byte))
        || body::level(cell).is_some()
        || number::time(cell, 0).is_some()
        || number::volts(cell).is_some()
}

/// A row with a bad cell or two is still a row, and its error names them. Channels may be named 0, 1, 2.
fn is_row(cells: &[Cow<[u8]>]) -> bool {
    let levels = cells.iter().filter(|cell| matches!(cell[..], [b'0' | b'1'])).count();
    cells.iter().all(|cell| is_value(cell)) || levels > 2 && levels * 2 > cells.len()
}

/// The time column and its unit, if `cells` is a row of units under the names.
fn unit_under_time(names: &[String], cells: &[Cow<[u8]>]) -> Option<(usize, String)> {
    let index = names.iter().position(|name| columns::is_time(&name.to_lowercase()))?;
    let cell = String::from_utf8_lossy(cells.get(index)?);
    let unit = cell.trim_matches(['[', ']', '(', ')']);
    number::unit_exponent(unit).map(|_| (index, unit.to_owned()))
}

fn is_decoded(names: &[String]) -> bool {
    let has = |wanted: &str| names.iter().any(|name| name.eq_ignore_ascii_case(wanted));
    has("Analyzer Name") || has("Decoded Protocol Result") || has("Packet ID") || has("start_time") && has("duration")
}

pub(super) fn open(mut text: Text, options: &Options) -> Opened {
    let (mut preamble, mut splitter, mut ahead) = (Preamble::default(), Splitter(b','), VecDeque::new());
    while !log::recognises(&preamble.names) {
        if text.offset > HEADER_BYTES || preamble.remarks.len() > MAX_PREAMBLE {
            return Err(Halt::bad(format!("no row of samples in the first {} lines", text.lines)));
        }
        let Some(line) = text.line()? else {
            return Err(Halt::bad("no header row with rows of samples under it; is this a capture?"));
        };
        let cells = splitter.cells(line.text).filter(|_| !is_comment(line.text)).unwrap_or_default();
        let numeric = cells.first().is_some_and(|cell| number::time(cell, 0).is_some());
        let fits = preamble.names.len() > 1 && cells.len() > 1;
        if fits && cells[0].to_ascii_lowercase().starts_with(b"radix") {
            preamble.radixes = splitter.names(line.text);
        } else if let Some((index, unit)) = unit_under_time(&preamble.names, &cells) {
            preamble.names[index] += &format!(" [{unit}]");
        } else if fits && (numeric || cells.len() == preamble.names.len() && is_row(&cells)) {
            ahead.push_back((line.text.to_vec(), line.number, line.whole));
            break;
        } else {
            preamble.remarks.push(String::from_utf8_lossy(line.text).into_owned());
            let names = Splitter::of(line.text).names(line.text);
            if names.len() > 1 && !is_comment(line.text) {
                if names.iter().all(|name| number::time(name.as_bytes(), 0).is_some()) && !names.contains(&"2".into()) {
                    return Err(Halt::at(
                        line.number,
                        "the samples have no header row; add one that names the channels",
                    ));
                }
                (splitter, preamble.names, preamble.line) = (Splitter::of(line.text), names, line.number);
            }
        }
        if is_decoded(&preamble.names) {
            return Err(Halt::bad(
                "this is an export of a protocol analyzer's results, not of pin levels. In Saleae Logic 2 choose \
                 File > Export Raw Data, or in Logic 1 Options > Export Data, then CSV with every channel of the bus",
            ));
        }
    }
    let mut rows = Rows { text, splitter, ahead, current: Vec::new() };
    let start = rows.text.offset;
    while rows.ahead.len() < SAMPLE_ROWS && rows.text.offset - start < SAMPLE_BYTES {
        // A cut is met again when the rows are read.
        match rows.text.line() {
            Ok(Some(line)) => rows.ahead.push_back((line.text.to_vec(), line.number, line.whole)),
            Ok(None) | Err(Halt::Cut(_)) => break,
            Err(halt) => return Err(halt),
        }
    }
    if log::recognises(&preamble.names) {
        log::open(rows, &preamble.names, preamble.line, options)
    } else {
        columns::open(rows, preamble, options)
    }
}
