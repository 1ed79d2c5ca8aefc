//! `norcheck info`.

use std::fmt::Write as _;
use std::io::{self, Write};

use norcheck_decoder::{Census, Channel, Pin, Timebase, Wiring};
use norcheck_spec_tables::text::printable;
use norcheck_spec_tables::{Part, Rate};
use serde_json::{Value, json};

use super::Result;
use super::args::Info;
use super::output::{Destination, is_dash};
use super::source::Source;

type Pairs = Vec<(String, String)>;

/// The strobes that no name or assignment gave, as the channels' behaviour suggests them.
fn proposals(census: &Census, channels: &[Channel], wiring: &Wiring) -> Pairs {
    let Some(strobes) = census.strobes.filter(|_| wiring.probed() & (Pin::OE.bit() | Pin::WE.bit()) == 0) else {
        return Vec::new();
    };
    let guesses = [(Pin::CE, strobes.ce), (Pin::OE, Some(strobes.oe)), (Pin::WE, Some(strobes.we))];
    let open = guesses.into_iter().filter(|(pin, _)| wiring.probed() & pin.bit() == 0);
    open.filter_map(|(pin, channel)| Some((pin.to_string(), channels[channel?].path()))).collect()
}

fn missing(part: Option<&Part>, wiring: &Wiring) -> Vec<String> {
    let usual = [Pin::CE, Pin::OE, Pin::WE, Pin::RP, Pin::READY]
        .iter()
        .fold(0xFF << Pin::DATA_SHIFT, |all, pin| all | pin.bit());
    let addresses = if wiring.probed() & Pin::ADDRESS == 0 { 0xFFFF << 1 } else { 0 };
    Pin::list(if part.is_some() { Wiring::pins_of(part) } else { usual | addresses } & !wiring.probed())
}

fn pin_file(mapped: &Pairs, proposed: &Pairs, missing: &[String]) -> String {
    let mut text =
        "# A pin map for --pins. A source is a channel, a run such as \"Channel 8..15\", high, low or none.\n\
                    # \"!NAME\" inverts a channel, and \"NAME@ENABLE\" latches it. Name only the pins that are probed.\nformat: 1\npins:\n"
            .to_owned();
    for (pairs, remark) in [(mapped, ""), (proposed, "  # proposed from its behaviour; check it")] {
        for (role, source) in pairs {
            let _ = writeln!(text, "  {}: {}{remark}", json!(role), json!(source));
        }
    }
    for role in missing.iter().filter(|role| !proposed.iter().any(|(known, _)| known == *role)) {
        let _ = writeln!(text, "  # {}: \"\"", json!(role));
    }
    text
}

pub fn run(args: &Info) -> Result<()> {
    let (part, _) = args.chip.load()?;
    let source = Source::new(&args.path, &args.capture, args.chip.width, false)?;
    let capture = source.open()?;
    let header = capture.header().clone();
    let wiring = source.map(&header, part.as_ref())?;
    let census = capture.census()?;
    let (mapped, proposed) = (wiring.describe(&header.channels), proposals(&census, &header.channels, &wiring));
    let missing = if header.holds_cycles() { Vec::new() } else { missing(part.as_ref(), &wiring) };
    let period = census.timebase.period().filter(|period| period.0 > 0);
    let rate = match census.timebase {
        Timebase::Given(rate) | Timebase::Stated(rate) => Some(rate),
        _ => period.and_then(Rate::from_period),
    };
    let length = census.summary.span.map(|(first, last)| last - first).filter(|_| census.timebase.period().is_some());
    let warnings: Vec<String> = (census.summary.cut.iter().map(|place| format!("the file is cut short {place}")))
        .chain(wiring.doubts().iter().chain(&header.notes).cloned())
        .collect();
    let inputs = [Some(args.path.as_path()), args.chip.file()];
    if let Some(path) = &args.write_pins {
        if path.is_file() && args.capture.pins.as_ref() != Some(path) {
            return Err(format!(
                "{}: exists already, and may hold your edits; give it as --pins too, or remove it",
                path.display()
            )
            .into());
        }
        Destination::create(path, inputs.into_iter().flatten())?
            .save(pin_file(&mapped, &proposed, &missing).as_bytes())?;
    }
    if let Some(path) = &args.json {
        let channel = |(channel, changes): (&Channel, &u64)| {
            let Channel { name, scope, analog, .. } = channel;
            json!({"name": name, "changes": changes, "scope": **scope, "analog": analog})
        };
        let value = json!({
            "format": 1,
            "file": source.name,
            "kind": header.format,
            "simulated": header.simulated,
            "samplerate_hz": rate.map(Rate::hertz),
            "period_origin": census.timebase.origin(),
            "duration_ns": length.map(|length| length.as_ns()),
            "channels": header.channels.iter().zip(&census.changes).map(channel).collect::<Value>(),
            "pins": mapped.iter().cloned().collect::<Value>(),
            "proposed": proposed.iter().cloned().collect::<Value>(),
            "missing": missing,
            "warnings": warnings,
        });
        let inputs = inputs.into_iter().chain([args.capture.pins.as_deref()]);
        Destination::create(path, inputs.flatten())?.save(format!("{value:#}\n").as_bytes())?;
    }
    if [&args.json, &args.write_pins].into_iter().flatten().any(|path| is_dash(path)) {
        return Ok(());
    }
    let mut out = io::BufWriter::new(io::stdout().lock());
    writeln!(
        out,
        "{}: {}{}",
        printable(&source.name),
        header.format.about(),
        if header.simulated { " (simulated)" } else { "" }
    )?;
    writeln!(
        out,
        "  sample rate: {}{}",
        rate.map(|rate| format!("{rate}, ")).unwrap_or_default(),
        census.timebase.origin()
    )?;
    length.iter().try_for_each(|length| writeln!(out, "  length: {length}"))?;
    let channels = header.channels.iter().zip(&census.changes);
    let sections: [(&str, Vec<String>); 5] = [
        (
            "Channels, with their changes",
            channels
                .map(|(c, changes)| format!("{changes:>9}  {}{}", c.path(), if c.analog { " (analog)" } else { "" }))
                .collect(),
        ),
        ("Pin map", mapped.iter().map(|(role, source)| format!("{role} = {source}")).collect()),
        ("Not mapped", Some(missing.join(", ")).filter(|list| !list.is_empty()).into_iter().collect()),
        (
            "Proposed from behaviour; check them against the board",
            proposed.iter().map(|(role, source)| format!("--pin '{role}={}'", source.replace('\'', r"'\''"))).collect(),
        ),
        ("Warnings", warnings),
    ];
    for (title, lines) in sections.iter().filter(|(_, lines)| !lines.is_empty()) {
        writeln!(out, "\n{title}")?;
        lines.iter().try_for_each(|line| writeln!(out, "  {}", printable(line)))?;
    }
    Ok(out.flush()?)
}
