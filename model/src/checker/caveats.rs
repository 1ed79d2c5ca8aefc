//! What a judgement takes for granted, and what it leaves open.

use norcheck_decoder::{BusDecoder, Pin, Wiring};
use norcheck_spec_tables::text::counted;
use norcheck_spec_tables::{Group, Supply, Symbol, Time, Width};

use super::Judge;

impl Judge {
    /// Whether whole cycles may lie between samples. A lawful strobe can be shorter than the period,
    /// so the samples are trusted only if every strobe of this host was seen to be well longer.
    pub(super) fn is_undersampled(&self) -> bool {
        let Some(period) = self.timebase.period().filter(|_| self.holds_edges) else { return false };
        let least = |group, symbol| {
            self.replay.meter.limit(group, symbol).map_or(Time::ns(25), |limit| limit.tightest.min(limit.loosest))
        };
        let (seen, samples) = (&self.ac.narrowest, |count: i64| period * count - Time(period.0 / 2));
        let no_write = seen.write == Time::MAX && self.shape.probed() & Pin::WE.bit() != 0;
        period > least(Group::WeWrite, Symbol::Wlwh) && (seen.write < samples(3) || no_write)
            || period > least(Group::CeWrite, Symbol::Ehel).min(least(Group::WeWrite, Symbol::Whwl))
                && seen.write_gap < samples(2)
            || period > least(Group::Read, Symbol::Glqv) && seen.read < samples(2)
            || period > Time::ns(25) && seen.read_gap < samples(2)
            || period > least(Group::Reset, Symbol::Plph) && seen.reset < samples(3)
            || period > least(Group::WeWrite, Symbol::Dvwh) && seen.setup < samples(2)
            || seen.data_taken_on_trust && seen.data < samples(2)
    }

    pub(super) fn assumptions(&self) -> Vec<String> {
        let unprobed = Wiring::pins_of(Some(&self.replay.spec)) & !self.shape.probed();
        let lacks = |pin: Pin| unprobed & pin.bit() != 0;
        let coarse = self.timebase.period().is_some_and(|period| period > Time::ns(25));
        let inferred = self.width.filter(|_| lacks(Pin::BYTE) && self.settings.width.is_none());
        let all = [
            lacks(Pin::RP).then(|| "RP# is not probed, and is taken to stay high".into()),
            (lacks(Pin::CE) && self.holds_edges).then(|| "CE# is not probed, and is taken to stay low".into()),
            (lacks(Pin::CE1) && self.holds_edges).then(|| "CE1# is not probed, and is taken to stay low".into()),
            inferred.map(|width| format!("BYTE# is not probed; the traffic looks like x{}", width.bytes() * 8)),
            (coarse && !self.is_undersampled())
                .then(|| "no strobe is much shorter than those seen, or it could hide between samples".into()),
            self.settings.from_reset.then(|| "the chip was reset just before the capture (--from-reset)".into()),
        ];
        all.into_iter().flatten().collect()
    }

    pub(super) fn unjudged(&self, undersampled: bool, width: Width) -> Vec<String> {
        let (spec, counts, probed) = (&self.replay.spec, self.replay.ledger.counts, self.shape.probed());
        let lines =
            |pins: u64| Some(Pin::list(pins & !probed).join(", ")).filter(|list| !list.is_empty() && self.holds_edges);
        let untimed = self.timebase.period().is_none();
        let unread = self.ac.unread;
        let some = |count: u64, what: &str, why: &str| (count > 0).then(|| format!("{} {why}", counted(count, what)));
        let all = [
            self.has_gaps
                .then(|| "what happened in the capture's gaps; after each, the chip's state is unknown".into()),
            some(unread.in_reset, "cycle", "made while RP# was low"),
            some(self.replay.locked_out, "cycle", "made with Vcc under its lockout level"),
            some(unread.unsettled, "read", "whose data may not have been valid yet in the last sample"),
            some(unread.undriven, "read", "in which DQ0-7 were floating or undefined"),
            undersampled.then(|| {
                "commands and data, as far as they disagree: the samples are too far apart to hold every cycle".into()
            }),
            self.replay.unproved.as_ref().map(|finding| {
                format!(
                    "{}. This is not proved, since the chip may have been in another state; --from-reset may settle it",
                    finding.message
                )
            }),
            some(self.replay.blind_reads, "read", "made while the read mode was not known (--from-reset may help)"),
            (self.guessed_widths > 0).then(|| {
                format!(
                    "the upper or odd byte in {}: the width was not known (give --width)",
                    counted(self.guessed_widths, "cycle")
                )
            }),
            (self.partial_addresses > 0).then(|| {
                let why = lines(self.shape.address_pins(width) & !3)
                    .map_or("their addresses are not fully known".into(), |list| format!("{list} not probed"));
                format!("array contents, identifiers and locks in {}: {why}", counted(self.partial_addresses, "cycle"))
            }),
            lines(self.shape.data_pins(width))
                .filter(|_| self.width.is_some())
                .map(|list| format!("data on {list}: not probed")),
            untimed.then(|| "operation times: the capture has no times".into()),
            (spec.pins.ready.is_some() && probed & Pin::READY.bit() == 0).then(|| "the ready pin: not probed".into()),
            (spec.sram.is_some() && self.holds_edges && !BusDecoder::sees_sram(probed))
                .then(|| "the SRAM: it needs S-CE1#, S-CE2, S-OE# and S-WE# probed or tied".into()),
            (counts.writes > 0 && self.replay.supply() == Supply::Unknown)
                .then(|| "refusals for low Vpp: Vpp is not known (give --vpp)".into()),
        ];
        all.into_iter().flatten().collect()
    }
}
