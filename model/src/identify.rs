//! Telling the part, and crossed data lines, from identifier and query reads.

use std::collections::BTreeMap;

use norcheck_decoder::{Bits, Cycle, Op};
use norcheck_spec_tables::{Command, Part, Width};

use crate::chip::{Register, Spec};
use crate::{Check, Finding, Rule};

const READ_IDENTIFIER: u32 = 0x90;
const QUERY: u32 = 0x98;
const PROGRAM: [u32; 2] = [0x40, 0x10];
/// How many identifier and query reads are kept.
const MAX_READS: usize = 256;

/// Collects identifier and query reads, to compare them with a part.
#[derive(Clone, Debug, Default)]
pub struct Identifier {
    /// The last two writes' low bytes.
    written: [Option<u32>; 2],
    /// The first value read at each address, in identifier and in query mode.
    reads: BTreeMap<(bool, u32), Bits>,
}

impl Identifier {
    /// Takes the next cycle, decoded as if from the part in question.
    pub fn cycle(&mut self, cycle: &Cycle) {
        let is_data = self.written[1].is_some_and(|code| PROGRAM.contains(&code));
        match (cycle.op, self.written[0]) {
            (Op::Write, last) => self.written = [cycle.data.and(0xFF).get(), last.filter(|_| !is_data)],
            (Op::Read, Some(code @ (READ_IDENTIFIER | QUERY))) if !is_data && cycle.address.value < 0x100 => {
                self.reads.entry((code == QUERY, cycle.address.value)).or_insert(cycle.data.and(0xFF));
            }
            _ => {}
        }
    }

    /// Whether the reads show `part`'s device code or query table, and nothing against it.
    pub fn matches(&self, part: &Part) -> bool {
        let spec = Spec::new(part, &Default::default());
        let mut shown = false;
        for (&(query, address), data) in
            self.reads.iter().filter(|((query, _), _)| !query || part.takes(Command::Query))
        {
            let is = |code: u16| data.differs(u32::from(code) & 0xFF) == 0;
            let (agrees, telling) = match spec.register(address, query) {
                Register::Manufacturer if !query => (is(part.identifier.manufacturer), false),
                Register::Device if !query => {
                    (is(part.identifier.device) || part.identifier.variants.iter().any(|v| is(v.device)), true)
                }
                Register::Query(offset @ (0x1B | 0x27), byte) => (is(byte.into()), offset == 0x27),
                _ => continue,
            };
            if !agrees {
                return false;
            }
            shown |= telling && data.unknown == 0;
        }
        shown
    }
}

/// Two data lines that are exchanged; `None` is the two bytes.
type Swap = Option<(u32, u32)>;

fn swapped(value: u32, swap: Swap) -> u32 {
    match swap {
        None => (value as u16).swap_bytes().into(),
        Some((a, b)) => value ^ (((value >> a ^ value >> b) & 1) * (1 << a | 1 << b)),
    }
}

/// Watches for codes that would be right if two data lines or the bytes were exchanged.
#[derive(Default)]
pub(crate) struct Crossing {
    /// The last write, if it is or could be made 90h or 98h.
    command: Option<u32>,
    /// That command, the command that it would have to be, the data read and the byte due.
    reads: Vec<(u32, u32, u32, u8)>,
    wide: bool,
}

impl Crossing {
    #[inline]
    pub fn cycle(&mut self, spec: &Spec, cycle: &Cycle) {
        if cycle.op == Op::Write {
            self.command = cycle.data.get().filter(|_| self.reads.len() < MAX_READS);
        } else if cycle.address.value < 0x28 {
            self.read(spec, cycle);
        }
    }

    fn read(&mut self, spec: &Spec, cycle: &Cycle) {
        let Some(command) = self.command.filter(|_| cycle.data.unknown & 0xFF == 0 && self.reads.len() < MAX_READS)
        else {
            return;
        };
        self.wide |= cycle.width == Width::X16;
        for code in [READ_IDENTIFIER, QUERY] {
            let near = [command & 0xFF, command >> 8].iter().any(|byte| (byte ^ code).count_ones() <= 2);
            let due = match spec.register(cycle.address.value, code == QUERY) {
                Register::Manufacturer if code != QUERY => spec.identifier.manufacturer as u8,
                Register::Device if code != QUERY => spec.identifier.device as u8,
                Register::Query(0x10..=0x12, byte) => byte,
                _ => continue,
            };
            self.reads.extend(near.then_some((command, code, cycle.data.value, due)));
        }
    }

    /// Adds the explanation, if there is one, to the findings that it explains.
    pub fn annotate(&self, findings: &mut [Finding]) {
        let lines = if self.wide { 16 } else { 8 };
        let pairs = (0..8).flat_map(|a| (a + 1..lines).map(move |b| Some((a, b))));
        let explains = |&swap: &Swap| {
            let asked = |&&(command, code, ..): &&(u32, u32, u32, u8)| {
                [command, swapped(command, swap)].iter().any(|c| c & 0xFF == code)
            };
            let reads = || self.reads.iter().filter(asked);
            reads().all(|&(.., read, due)| swapped(read, swap) as u8 == due)
                && reads().any(|&(command, code, read, due)| read as u8 != due || command & 0xFF != code)
        };
        let Some(swap) = self.wide.then_some(None).into_iter().chain(pairs).find(explains) else { return };
        let what = swap.map_or("the two bytes".into(), |(a, b)| format!("DQ{a} and DQ{b}"));
        let explained = [Check::Identifier, Check::Query, Check::ReservedCommand].map(Rule::Check);
        for finding in findings.iter_mut().filter(|finding| explained.contains(&finding.rule)) {
            finding.message += &format!(
                "; the codes would be right with {what} swapped (if the board is wired so, exchange their channels with --pin)"
            );
        }
    }
}
