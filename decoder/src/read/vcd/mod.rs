//! Value change dumps (IEEE 1364, clause 18), as simulators and analyzers write them.

mod quick;

use std::collections::HashMap;

use nom::Parser;
use nom::character::complete::{alpha1, digit1, space0};
use nom::combinator::{opt, recognize};
use norcheck_spec_tables::text::excerpt;
use norcheck_spec_tables::{Rate, Time};

use self::quick::Quick;
use super::text::Text;
use super::vars::{Declarations, Var};
use super::{Body, Clock, Opened, Samples, number};
use crate::collector::{Collector, Flow, Halt, Level};
use crate::limits::{BLANK_BYTES, HEADER_BYTES};
use crate::write::SIMULATED;
use crate::{Format, Header, Options, Timebase};

/// Words in `$version` or `$comment` that name a logic analyzer.
const ANALYZERS: [&str; 9] =
    ["sigrok", "saleae", "dsview", "kingst", "waveforms", "digilent", "analyzer", "scanastudio", "glasgow"];
/// The same for analyzers inside an FPGA, which write one tick for each clock.
const EMBEDDED: [&str; 6] = ["vivado v", "signaltap", "signal tap", "chipscope", "litescope", super::CLOCKED];

pub(super) fn open(mut text: Text, options: &Options) -> Opened {
    let (mut declared, mut ids) = (Declarations::default(), HashMap::new());
    let (mut tick, mut remarks) = (None, String::new());
    loop {
        let (keyword, line, words) = section(&mut text)?;
        let fail = |why: String| Halt::at(line, why);
        match (keyword.as_str(), &words[..]) {
            ("$enddefinitions", _) => break,
            _ if keyword.contains('\u{A0}') => return Err(fail("a no-break space stands for a plain one".into())),
            ("$scope", [.., name]) => declared.enter(name).map_err(fail)?,
            ("$upscope", _) => declared.leave(),
            ("$timescale", _) => tick = Some(timescale(&words.concat()).ok_or_else(|| fail("bad $timescale".into()))?),
            ("$var", [kind, width, id, name @ ..]) if !name.is_empty() => {
                let width =
                    width.parse().map_err(|_| fail(format!("`{}` is not a width", excerpt(width.as_bytes()))))?;
                let id = id.as_bytes().to_vec();
                let var = match kind.as_str() {
                    "string" | "event" => Ok(Var::default()),
                    _ => declared.declare(&name.join(" "), width, kind.contains("real"), ids.get(&id).copied()),
                };
                ids.entry(id).or_insert(var.map_err(fail)?);
            }
            ("$var", _) => return Err(fail("a $var needs a type, a width, an identifier and a name".into())),
            ("$version" | "$comment", _) if remarks.len() < 1 << 16 => remarks += &(words.join(" ") + "\n"),
            _ => {}
        }
    }
    let mut header = Header::new(Format::Vcd, declared.channels, None);
    header.simulated = remarks.contains(SIMULATED);
    let remarks = remarks.to_lowercase();
    let names = |tools: &[&str]| tools.iter().any(|tool| remarks.contains(tool));
    let stated = remarks.lines().find_map(|line| line.split_once("channels at ")?.1.parse::<Rate>().ok());
    let scale = match tick {
        Some(tick) if !names(&EMBEDDED) => {
            let whole_unit = tick == 10_i128.pow(tick.ilog10());
            let sampled = names(&ANALYZERS) || remarks.starts_with("logic") || !whole_unit;
            header.timebase = stated.map(Timebase::Stated).or((!sampled).then_some(Timebase::Exact));
            // Timestamps coarser than the samples are the real limit on what can be measured.
            if stated.is_some_and(|rate| i128::from(rate.period().0) * 1000 % tick != 0 && tick > 1_000_000) {
                header.timebase = stated.map(|rate| Timebase::Estimated(rate.period() + Time((tick / 1000) as i64)));
            }
            Scale::Femtoseconds(tick)
        }
        _ => {
            let clock = Clock::new(None, options);
            header.timebase = clock.timebase();
            Scale::Samples(clock)
        }
    };
    Ok((header, Body::Samples(Box::new(Dump { text, ids, scale }))))
}

/// The next `$keyword … $end`, with its line. Text between sections is passed over.
fn section(text: &mut Text) -> Flow<(String, u64, Vec<String>)> {
    let mut open: Option<(String, u64, Vec<String>)> = None;
    loop {
        if text.offset > HEADER_BYTES {
            return Err(Halt::at(text.lines, format!("the header is over the limit of {} MiB", HEADER_BYTES >> 20)));
        }
        let block = text.words()?;
        if block.is_empty() {
            return Err(Halt::Cut("in its header".into()));
        }
        let (start, end) = next_word(block, 0);
        let word = String::from_utf8_lossy(&block[start..end]).into_owned();
        text.consume(end);
        match &mut open {
            Some(section) if word == "$end" => return Ok(std::mem::take(section)),
            Some((.., words)) if !word.is_empty() && words.len() < 4096 => words.push(word),
            None if word.starts_with('$') && word != "$end" => open = Some((word, text.lines + 1, Vec::new())),
            _ => {}
        }
    }
}

#[inline]
fn next_word(block: &[u8], mut start: usize) -> (usize, usize) {
    while block.get(start).is_some_and(|&byte| byte <= b' ') {
        start += 1;
    }
    let mut end = start;
    // Eight bytes at a time: a byte under 21h borrows into its top bit.
    while let Some(eight) = block[end..].first_chunk() {
        let word = u64::from_le_bytes(*eight);
        let blanks = word.wrapping_sub(0x2121_2121_2121_2121) & !word & 0x8080_8080_8080_8080;
        if blanks != 0 {
            return (start, end + blanks.trailing_zeros() as usize / 8);
        }
        end += 8;
    }
    (start, end + block[end..].iter().take_while(|&&byte| byte > b' ').count())
}

/// Femtoseconds in a tick.
fn timescale(text: &str) -> Option<i128> {
    let mut grammar = (recognize((digit1::<_, ()>, opt((nom::character::char('.'), digit1)))), space0, alpha1);
    let (_, (count, _, unit)) = grammar.parse(text).ok()?;
    number::time(count.as_bytes(), number::unit_exponent(unit)? + 3).filter(|tick| (1..=10_i128.pow(17)).contains(tick))
}

#[derive(Clone, Copy)]
enum Scale {
    Femtoseconds(i128),
    Samples(Clock),
}

impl Scale {
    fn whole_picoseconds(self) -> Option<i64> {
        match self {
            Self::Femtoseconds(tick) => (tick % 1000 == 0).then_some((tick / 1000) as i64),
            Self::Samples(clock) => Some(clock.time(1000).0).filter(|ps| ps % 1000 == 0).map(|ps| ps / 1000),
        }
    }

    #[inline]
    fn time(self, digits: &[u8]) -> Option<Time> {
        let tick = match self {
            Self::Femtoseconds(tick) => tick,
            Self::Samples(clock) => clock.time(1000).0.into(),
        };
        i64::try_from(number::plain_time(digits, 3)?.checked_mul(tick)? / 1_000_000).ok().map(Time)
    }
}

#[derive(Clone, Copy)]
struct Slot {
    var: Var,
    wanted: bool,
}

impl Slot {
    fn new(var: Var, out: &Collector) -> Self {
        let wanted = var.width > 0 && (!out.fast || (var.first..var.first + var.width).any(|signal| out.wants(signal)));
        Self { var, wanted }
    }

    #[inline]
    fn set(&self, value: &[u8], out: &mut Collector) -> Option<()> {
        if self.wanted { self.var.set(value, out) } else { Some(()) }
    }
}

struct Dump {
    text: Text,
    ids: HashMap<Vec<u8>, Var>,
    scale: Scale,
}

/// The state of the body between words.
struct Changes {
    quick: Option<Quick>,
    short: [Option<Slot>; 256],
    long: HashMap<Vec<u8>, Slot>,
    scale: Scale,
    time: Option<Time>,
    /// A `b`, `r` or `s` value whose identifier is in the next block.
    value: Vec<u8>,
    in_comment: bool,
    /// Whether anything has been set or timed since this was last cleared.
    progressed: bool,
}

impl Changes {
    #[inline]
    fn slot(&self, id: &[u8]) -> Result<&Slot, String> {
        let slot = if let [byte] = id { self.short[usize::from(*byte)].as_ref() } else { self.long.get(id) };
        slot.ok_or_else(|| format!("no variable has the identifier `{}`", excerpt(id)))
    }

    #[inline]
    fn assign(&self, value: &[u8], id: &[u8], out: &mut Collector) -> Result<(), String> {
        let slot = self.slot(id)?;
        let done = match value[0] {
            b'b' | b'B' => slot.set(&value[1..], out),
            b'r' | b'R' if slot.var.real => {
                let volts = str::from_utf8(&value[1..]).ok().and_then(|text| text.parse().ok());
                volts.map(|volts| out.set_volts(slot.var.first, volts))
            }
            _ => Some(()),
        };
        done.ok_or_else(|| format!("`{}` is not a value of {} bits", excerpt(value), slot.var.width))
    }

    /// Takes a block of words. An error comes with the offset of the word at fault.
    fn take(&mut self, block: &[u8], out: &mut Collector) -> Flow<Result<(), (usize, String)>> {
        let mut at = 0;
        loop {
            if let (Some(quick), Some(time), false) = (&self.quick, &mut self.time, self.in_comment)
                && self.value.is_empty()
            {
                let taken = &block[at..][..quick.take(&block[at..], time, out)?];
                self.progressed |= !taken.trim_ascii_start().is_empty();
                at += taken.len();
            }
            let (start, end) = next_word(block, at);
            let word = &block[start..end];
            at = end;
            let done = match word.first() {
                None => return Ok(Ok(())),
                Some(_) if self.in_comment => {
                    self.in_comment = word != b"$end";
                    continue;
                }
                Some(_) if !self.value.is_empty() => {
                    let value = std::mem::take(&mut self.value);
                    self.assign(&value, word, out)
                }
                Some(b'#') => match self.scale.time(&word[1..]) {
                    Some(time) if self.time.is_some_and(|before| time < before) => Err("time runs backwards".into()),
                    Some(time) => {
                        if let Some(before) = self.time.replace(time).filter(|&before| before != time) {
                            out.commit(before)?;
                        }
                        Ok(())
                    }
                    None => Err(format!("`{}` is not a time", excerpt(word))),
                },
                Some(b'b' | b'B' | b'r' | b'R' | b's' | b'S') => match next_word(block, at) {
                    (id, after) if id < after => {
                        at = after;
                        self.assign(word, &block[id..after], out)
                    }
                    _ => {
                        self.value = word.to_vec();
                        Ok(())
                    }
                },
                Some(b'$') => {
                    self.in_comment = !word.starts_with(b"$dump") && word != b"$end";
                    if matches!(word, b"$dumpoff" | b"$dumpon") {
                        out.now.follow_gap();
                    }
                    continue;
                }
                Some(&first) if Level::from_char(first).is_some() => self.slot(&word[1..]).map(|slot| {
                    slot.set(&word[..1], out);
                }),
                Some(_) => Err(format!("`{}` is not a time or a value", excerpt(word))),
            };
            self.progressed = true;
            if let Err(why) = done {
                return Ok(Err((start, why)));
            }
        }
    }
}

impl Samples for Dump {
    fn read(&mut self, out: &mut Collector) -> Flow {
        let mut changes = Changes {
            quick: out.fast.then(|| Quick::new(self.ids.iter(), self.scale.whole_picoseconds(), out)),
            short: [None; 256],
            long: self.ids.iter().map(|(id, &var)| (id.clone(), Slot::new(var, out))).collect(),
            scale: self.scale,
            time: None,
            value: Vec::new(),
            in_comment: false,
            progressed: false,
        };
        for (id, slot) in changes.long.iter().filter(|(id, _)| id.len() == 1) {
            changes.short[usize::from(id[0])] = Some(*slot);
        }
        let mut last_progress = self.text.offset;
        loop {
            let block = self.text.words()?;
            let (length, whole) = (block.len(), block.last().is_some_and(|&byte| byte <= b' '));
            // The last word of a file with no final line break may be the start of a longer one.
            let doubtful = |id: &[u8]| self.ids.keys().any(|other| other.len() > id.len() && other.starts_with(id));
            let torn =
                !whole && length > 0 && (doubtful(block) || block[0] != b'#' && length > 1 && doubtful(&block[1..]));
            let taken = if torn { Err((0, String::new())) } else { changes.take(block, out)? };
            if let Err((offset, why)) = taken {
                // A time that is cut short still shows that the instant before it is complete.
                if let Some(time) = changes.time.filter(|_| !whole && block[offset] == b'#' && changes.value.is_empty())
                {
                    out.commit(time)?;
                }
                self.text.consume(offset);
                let line = self.text.lines + 1;
                return Err(if whole { Halt::at(line, why) } else { Halt::Cut(format!("in line {line}")) });
            } else if length == 0 && !changes.value.is_empty() {
                return Err(Halt::Cut(format!("in line {}", self.text.lines + 1)));
            } else if length == 0 {
                self.text.ending()?;
                return changes.time.map_or(Ok(()), |time| out.commit(time));
            }
            self.text.consume(length);
            if std::mem::take(&mut changes.progressed) {
                last_progress = self.text.offset;
            } else if self.text.offset - last_progress > BLANK_BYTES {
                return Err(self.text.too_blank());
            }
        }
    }
}
