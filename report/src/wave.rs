//! Laying out the waveform of a finding. The template draws what this gives.

use std::fmt::Write;

use norcheck_decoder::{Bits, Change, Cycle, Op, Pin, Shape};
use norcheck_model::{Detail, Finding};
use norcheck_spec_tables::{Part, Time, Width};
use serde_json::{Value, json};

const LEFT: f64 = 74.0;
const WIDTH: f64 = 800.0;
const TOP: f64 = 40.0;
const ROW: f64 = 27.0;
const HEIGHT: f64 = 16.0;
/// The width of one character of a bus value.
const CHARACTER: f64 = 6.7;

#[derive(Clone, PartialEq)]
enum Cell {
    Level(Option<bool>),
    Value(String),
    Idle,
}

/// Signals, each with a cell for each instant.
struct Sheet {
    times: Vec<Time>,
    rows: Vec<(String, Vec<Cell>)>,
}

fn from_changes(changes: &[Change], finding: &Finding, part: &Part, probed: u64, width: Width) -> Sheet {
    let shape = Shape::new(Some(part), probed, None);
    let moves = |pin: &Pin| changes.iter().any(|change| change.level(*pin) != changes[0].level(*pin));
    let named = |pin: &Pin| {
        [Pin::CE, Pin::OE, Pin::WE].contains(pin) || *pin == Pin::READY && finding.rule.to_string().contains("ready")
    };
    let shown = Pin::each(probed & !(Pin::ADDRESS | Pin::DATA | Pin::CE1.bit() | Pin::S_A17.bit()))
        .filter(|pin| named(pin) || moves(pin));
    let row = |name: String, cell: &dyn Fn(&Change) -> Cell| (name, changes.iter().map(cell).collect());
    let mut rows: Vec<_> = shown.map(|pin| row(pin.to_string(), &|change| Cell::Level(change.level(pin)))).collect();
    let data = |change: &Change| {
        let pins = shape.data_pins(width);
        let bits = Bits::new((change.high >> Pin::DATA_SHIFT) as u32, (change.unknown >> Pin::DATA_SHIFT) as u32)
            .and(width.ones().into());
        if change.floating() & pins == pins & probed {
            Cell::Idle
        } else {
            Cell::Value(bits.hex(2 * width.bytes() as usize))
        }
    };
    rows.extend([
        row("address".into(), &|change| Cell::Value(shape.address(change, width).hex(6))),
        row("data".into(), &data),
    ]);
    Sheet { times: changes.iter().map(|change| change.time).collect(), rows }
}

/// A list of cycles has no edges, so each is drawn as an idle step and an active one.
fn from_cycles(cycles: &[Cycle]) -> Sheet {
    let row =
        |name: &str, cells: &dyn Fn(&Cycle) -> [Cell; 2]| (name.to_owned(), cycles.iter().flat_map(cells).collect());
    let strobe =
        |ops: [Op; 2]| move |cycle: &Cycle| [true, !ops.contains(&cycle.op)].map(|level| Cell::Level(Some(level)));
    let rows = vec![
        row("read", &strobe([Op::Read, Op::SramRead])),
        row("write", &strobe([Op::Write, Op::SramWrite])),
        row("address", &|cycle| [Cell::Idle, Cell::Value(cycle.address.hex(6))]),
        row("data", &|cycle| [Cell::Idle, Cell::Value(cycle.data_hex())]),
    ];
    Sheet {
        times: (0..cycles.len() as i64).flat_map(|index| [Time(index * 100), Time(index * 100 + 6)]).collect(),
        rows,
    }
}

/// Where each instant goes. Gaps grow with the logarithm of their length, so that a 5 ns hold and
/// an erase fit in one picture.
fn columns(times: &[Time]) -> Vec<f64> {
    let gaps: Vec<f64> = times.windows(2).map(|pair| (pair[1] - pair[0]).0.max(1) as f64).collect();
    let least = gaps.iter().copied().fold(f64::MAX, f64::min);
    let weights: Vec<f64> = gaps.iter().map(|gap| (1.0 + (gap / least).log2()).min(5.0)).chain([4.0]).collect();
    let scale = (WIDTH - LEFT - 6.0) / weights.iter().sum::<f64>();
    [0.0]
        .iter()
        .chain(&weights)
        .scan(LEFT, |x, weight| Some(*x + weight * scale).inspect(|&next| *x = next))
        .map(f64::round)
        .collect()
}

fn draw(sheet: &Sheet, xs: &[f64]) -> (Vec<Value>, Vec<Value>) {
    let (mut traces, mut labels) = (Vec::new(), Vec::new());
    for (index, (name, cells)) in sheet.rows.iter().enumerate() {
        let (top, mut path, mut at) = (TOP + ROW * index as f64, String::new(), 0);
        let (middle, bottom) = (top + HEIGHT / 2.0, top + HEIGHT);
        for run in cells.chunk_by(|a, b| a == b) {
            let (from, to) = (xs[at], xs[at + run.len()]);
            let _ = match &run[0] {
                Cell::Level(level) => {
                    let y = level.map_or(middle, |high| if high { top } else { bottom });
                    write!(path, "{}{from} {y}H{to}", if at == 0 { 'M' } else { 'L' })
                }
                Cell::Idle => write!(path, "M{from} {middle}H{to}"),
                Cell::Value(text) => {
                    let fits = text.len() as f64 * CHARACTER + 4.0 < to - from;
                    labels.extend(fits.then(|| json!({"x": from.midpoint(to), "y": bottom - 4.0, "text": text})));
                    write!(
                        path,
                        "M{from} {middle}L{} {top}H{}L{to} {middle}L{} {bottom}H{}Z",
                        from + 2.0,
                        to - 2.0,
                        to - 2.0,
                        from + 2.0
                    )
                }
            };
            at += run.len();
        }
        traces.push(json!({"name": name, "y": bottom - 3.0, "path": path}));
    }
    (traces, labels)
}

fn picture(sheet: &Sheet, span: (usize, usize), caption: String, ticks: Option<Time>) -> Value {
    let xs = columns(&sheet.times);
    let (traces, labels) = draw(sheet, &xs);
    let (from, to, bottom) = (xs[span.0], xs[span.1], TOP + ROW * sheet.rows.len() as f64);
    let mut free_from = 0.0;
    let ticks = ticks
        .into_iter()
        .flat_map(|zero| sheet.times.iter().zip(&xs).map(move |(&time, &x)| (time - zero, x)))
        .filter_map(|(time, x)| {
            let text = time.to_string();
            let half = text.len() as f64 * 3.0 + 3.0;
            (x - half >= free_from && x + half < WIDTH)
                .then(|| free_from = x + half)
                .map(|()| json!({"x": x, "text": text}))
        });
    let ticks: Vec<Value> = ticks.collect();
    let half = caption.chars().count() as f64 * 3.8;
    json!({
        "traces": traces, "labels": labels, "ticks": ticks, "caption": caption, "bottom": bottom, "height": bottom + 18.0,
        "from": from, "to": to, "width": (to - from).max(2.0), "centre": from.midpoint(to).min(WIDTH - half).max(half),
    })
}

/// The last cycles, with the final one marked.
pub(crate) fn of_cycles(cycles: &[Cycle], caption: String) -> Option<Value> {
    let cycles = &cycles[cycles.len().saturating_sub(8)..];
    (!cycles.is_empty()).then(|| picture(&from_cycles(cycles), (2 * cycles.len() - 1, 2 * cycles.len()), caption, None))
}

/// The waveform around a finding, if it has one.
pub(crate) fn of_finding(finding: &Finding, part: &Part, probed: u64, timed: bool) -> Option<Value> {
    let (changes, last) = (&finding.moment.changes, finding.moment.cycles.last());
    let (caption, edges) = match finding.detail {
        Detail::Interval { from, to, limit, is_max } => (
            format!("measured {}; {} {limit}", to - from, if is_max { "maximum" } else { "minimum" }),
            Some((from.min(to), from.max(to))),
        ),
        Detail::Value { read, due, width } => {
            let [read, due] = [read, due].map(|bits| bits.hex(2 * width.bytes() as usize));
            (format!("read {read}h; due {due}h"), None)
        }
        _ => (finding.rule.to_string(), None),
    };
    if changes.len() < 2 {
        return of_cycles(&finding.moment.cycles, caption);
    }
    let own_cycle =
        last.map(|cycle| (cycle.start, cycle.end)).filter(|(start, end)| (start..=end).contains(&&finding.time));
    let (from, to) = edges.or(own_cycle).unwrap_or((finding.time, finding.time));
    let sheet = from_changes(changes, finding, part, probed, last.map_or(part.widest(), |cycle| cycle.width));
    let first = changes.partition_point(|change| change.time <= from).saturating_sub(1);
    let end = changes.partition_point(|change| change.time < to).max(first + usize::from(edges.is_none()));
    let earlier = if from < changes[0].time { " (it began before this picture)" } else { "" };
    Some(picture(&sheet, (first, end), caption + earlier, timed.then_some(finding.time)))
}
