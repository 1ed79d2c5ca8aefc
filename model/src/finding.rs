//! What judging gives: findings, timing results and counts.

use std::fmt;

use norcheck_decoder::{Bits, Change, Cycle, Op};
use norcheck_spec_tables::{Rate, Symbol, Time, Width, named_enum};

use crate::Rule;

named_enum! {
    /// How much a finding weighs.
    pub enum Severity("severity") {
        Error = "error": "It fails the verdict.",
        Warning = "warning": "It fails the verdict only with --strict.",
    }
}

named_enum! {
    /// Who is at fault.
    #[non_exhaustive]
    pub enum Blame("side") {
        Host = "host": "the board or its driver",
        Chip = "chip": "the chip",
        Input = "input": "a file that was passed in",
    }
}

named_enum! {
    /// The result for one AC limit, from worst to least known.
    pub enum Verdict("verdict") {
        Fail = "fail": "Provably broken.",
        Inconclusive = "inconclusive": "Too close to the limit for the sample period.",
        Pass = "pass": "Provably kept, every time that it was seen.",
        Unobserved = "unobserved": "Never seen.",
    }
}

named_enum! {
    /// Something that the replay saw of the chip and could compare with the datasheet.
    #[non_exhaustive]
    pub enum Evidence("check") {
        ArrayRead = "array-read": "a cell read again",
        Program = "program": "a cell read after a program",
        Erase = "erase": "a cell read after an erase",
        Identifier = "identifier": "an identifier code",
        BlockStatus = "block-status": "a block's lock or erase status",
        Query = "query": "a query byte",
        Status = "status": "the status of a ready chip",
        StatusLatch = "status-latch": "the status while the strobes stay low",
        ClearStatus = "clear-status": "the status after 50h",
        Reset = "reset": "the status after a reset",
        SequenceError = "sequence-error": "the status after a bad sequence",
        Locked = "locked": "the status after a refusal by a lock",
        LowVpp = "low-vpp": "the status after a refusal at low Vpp",
        Buffer = "buffer": "the extended status",
        EraseSuspend = "erase-suspend": "the status in an erase suspend",
        ProgramSuspend = "program-suspend": "the status in a program suspend",
        ReadyPin = "ready-pin": "the ready pin",
        ProgramTime = "program-time": "the time of a program",
        EraseTime = "erase-time": "the time of an erase",
        LockTime = "lock-time": "the time of a lock command",
        SuspendLatency = "suspend-latency": "the latency of a suspend",
        OperationSucceeds = "operation-succeeds": "an operation that reported no error",
        Sram = "sram": "an SRAM cell read again",
    }
}

/// The figures behind a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// There are none.
    None,
    /// An interval that broke its limit.
    Interval {
        /// Its first edge.
        from: Time,
        /// Its last edge.
        to: Time,
        /// The limit.
        limit: Time,
        /// Whether the limit is a maximum.
        is_max: bool,
    },
    /// A read that gave the wrong value.
    Value {
        /// What was read.
        read: Bits,
        /// What was due. Bits that could be anything are unknown.
        due: Bits,
        /// The bus width.
        width: Width,
    },
}

/// The bus around a finding.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Moment {
    /// The pin changes, if the capture has them.
    pub changes: Vec<Change>,
    /// The last cycles, ending with the one at fault.
    pub cycles: Vec<Cycle>,
}

/// A broken rule. It describes the first time, and counts them all.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// How much it weighs.
    pub severity: Severity,
    /// How often it was broken.
    pub count: u64,
    /// When it was first broken. In a capture with no times this gives only the order.
    pub time: Time,
    /// What happened and what was due.
    pub message: String,
    /// What the bus was doing, such as "writing 70h to 000000h".
    pub context: String,
    /// The number of that cycle, from 1.
    pub cycle: u64,
    /// The datasheet and section.
    pub source: String,
    /// The figures.
    pub detail: Detail,
    /// The bus around it.
    pub moment: Moment,
}

impl Finding {
    /// A first occurrence, with the rule's usual severity.
    pub fn new(rule: impl Into<Rule>, time: Time, message: impl Into<String>, source: impl Into<String>) -> Self {
        let rule = rule.into();
        Self {
            rule,
            severity: rule.severity(),
            count: 1,
            time,
            message: message.into(),
            context: String::new(),
            cycle: 0,
            source: source.into(),
            detail: Detail::None,
            moment: Moment::default(),
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}[{}] {}: {}", self.severity, self.rule, self.rule.blame(), self.message)?;
        let again = if self.count > 1 { format!("; {} times in all", self.count) } else { String::new() };
        let comma = if self.context.is_empty() { "" } else { ", " };
        write!(f, "  at {}{comma}{}{again}\n  {}", self.time.instant(), self.context, self.source)
    }
}

/// The result for one timing symbol.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// The symbol.
    pub symbol: Symbol,
    /// The worst result.
    pub verdict: Verdict,
    /// The limit, unless the datasheet gives no figure.
    pub limit: Option<Time>,
    /// Whether the limit is a maximum.
    pub is_max: bool,
    /// The measurement nearest the limit, or furthest past it.
    pub worst: Option<Time>,
    /// How often it was measured.
    pub count: u64,
    /// A sample rate that would settle an inconclusive result.
    pub settled_by: Option<Rate>,
    /// Why it is unobserved.
    pub reason: Option<String>,
    /// The datasheet and section.
    pub source: String,
}

/// How many cycles there were, and how many reads could be judged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Flash reads.
    pub reads: u64,
    /// Flash writes.
    pub writes: u64,
    /// SRAM reads.
    pub sram_reads: u64,
    /// SRAM writes.
    pub sram_writes: u64,
    /// Reads of which some bit was compared with what was due.
    pub judged_reads: u64,
}

impl Counts {
    /// Counts one cycle.
    #[inline]
    pub fn add(&mut self, op: Op) {
        *match op {
            Op::Read => &mut self.reads,
            Op::Write => &mut self.writes,
            Op::SramRead => &mut self.sram_reads,
            Op::SramWrite => &mut self.sram_writes,
        } += 1;
    }

    /// All cycles.
    pub fn total(&self) -> u64 {
        self.reads + self.writes + self.sram_reads + self.sram_writes
    }
}
