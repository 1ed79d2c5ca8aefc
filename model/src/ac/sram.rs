//! The limits of the SRAM's reads and writes.

use norcheck_decoder::{Bits, BusDecoder, Change, Cycle, Op, Pin, Stamps};
use norcheck_spec_tables::Symbol::*;
use norcheck_spec_tables::{Group, Time};

use super::Ac;
use super::flash::FINE_PERIOD;
use crate::replay::{Event, Replay};
use crate::{Check, Verdict};

impl Ac {
    pub(super) fn sram_cycle(&mut self, replay: &mut Replay, cycle: &Cycle, stamps: &Stamps, now: &Change) {
        if !BusDecoder::sees_sram(self.shape.probed()) {
            return;
        } else if self.has(Pin::CE.bit()) {
            replay.ledger.exercise(Check::DualSelect);
        }
        let mut trusted = self.clashed < cycle.start;
        let (mut taken, end) = (*cycle, cycle.end);
        if cycle.op == Op::SramRead {
            self.cycle_time(replay, 1, (Group::SramRead, Rc), cycle, stamps);
            let select = if self.rose(Pin::S_CE2) > self.fell(Pin::S_CE1) { Ace2 } else { Ace1 };
            let causes = [(Aa, stamps.addressed), (select, stamps.selected), (Oe, stamps.strobed)];
            let complete = self.has(self.shape.sram_address_pins());
            // A short deselect can hide between coarse samples, and starts the access afresh.
            let access = replay.meter.limit(Group::SramRead, select).map_or(Time::ZERO, |limit| limit.loosest);
            let enable = replay.meter.limit(Group::SramRead, Oe).map_or(Time::ZERO, |limit| limit.loosest);
            let delay = stamps.driven - stamps.strobed;
            let after = (now.high >> Pin::DATA_SHIFT) as u32 & 0xFF;
            let answers_at_end = after != cycle.data.value && !matches!(after, 0 | 0xFF);
            let may_be_reselected = stamps.strobed > stamps.selected
                && self.slack.filter(|&slack| slack > FINE_PERIOD).is_some_and(|slack| {
                    (enable + slack..access + slack).contains(&delay)
                        || (answers_at_end || delay <= Time::ZERO) && end - stamps.strobed < access + slack
                });
            trusted &= !may_be_reselected
                && self.judge_data(replay, Group::SramRead, &causes, cycle, stamps, stamps.driven, complete);
            self.note_read_gap(replay, cycle, stamps);
            self.release.open(cycle, stamps);
        } else {
            self.cycle_time(replay, 1, (Group::SramWrite, Wc), cycle, stamps);
            let edges = [
                (Wp, cycle.start, end),
                (Cw, stamps.selected, end),
                (Aw, stamps.addressed, end),
                (Dw, stamps.driven, end),
            ];
            // S-WE# has no least high time, so a pause between two writes can hide between any samples.
            let pulse = replay.meter.limit(Group::SramWrite, Wp).map_or(Time::ZERO, |limit| limit.loosest);
            let may_be_two = stamps.addressed > cycle.start
                && self.slack.is_some_and(|slack| {
                    slack > Time::ZERO
                        && (stamps.addressed - cycle.start + slack > pulse || cycle.start <= replay.meter.origin)
                });
            for (symbol, from, to) in
                edges.into_iter().chain((!may_be_two).then_some((As, stamps.addressed, cycle.start)))
            {
                trusted &= replay.meter.judge(&mut replay.ledger, Group::SramWrite, symbol, from, to) != Verdict::Fail;
            }
            // The SRAM writes for as long as the strobes are low, so an earlier address was written too.
            trusted &= stamps.addressed <= cycle.start;
            if cycle.start > replay.meter.origin {
                self.narrowest.write = self.narrowest.write.min(end - cycle.start);
            }
            // Data may lawfully come after the last sample, so lines that look idle are not believed.
            let setup = replay.meter.limit(Group::SramWrite, Dw).map_or(Time::ZERO, |limit| limit.loosest);
            let idle = stamps.driven < stamps.addressed.max(stamps.selected) || matches!(cycle.data.value, 0 | 0xFF);
            if idle && self.slack.is_some_and(|slack| slack > setup) {
                taken.data = Bits::new(0, 0xFF);
            }
            self.release.close();
        }
        if !trusted {
            taken.data = Bits::new(0, 0xFF);
        }
        let spoiled = !trusted && cycle.op == Op::SramWrite;
        replay.push(
            end,
            if spoiled { Event::Spoiled(taken) } else { Event::Cycle(taken, replay.ledger.current, None) },
            now.time,
        );
    }
}
