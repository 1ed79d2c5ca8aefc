//! The limits of the flash's reads and writes.

use norcheck_decoder::{Bits, Change, Cycle, Pin, Stamps};
use norcheck_spec_tables::Symbol::*;
use norcheck_spec_tables::{Command, Group, Symbol, Time, Width};

use super::{Ac, Pair, Table};
use crate::chip::Mode;
use crate::replay::{Event, Replay};
use crate::{Check, Detail, Evidence, Finding, Severity, Verdict};

/// The erratum's margin from WE# high to CE# high.
const ERRATUM_MARGIN: Time = Time::ns(10);
/// A sample period under which no strobe is taken to hide between samples.
pub(super) const FINE_PERIOD: Time = Time::ns(10);

/// A sample period in which an ordinary pause between two reads can hide.
const COARSE_PERIOD: Time = Time::ns(25);

/// A status that moves this long into a read is a new status, and not a late one.
const LATCHED: Time = Time::us(1);
/// OE# low for less than this, straight before a write, may be no read at all.
const PRELUDE: Time = Time::ns(100);
/// Longer than any access time.
const LONG_AGO: Time = Time::ms(1);

/// The edges that a write still waits for.
pub(super) struct Hold {
    cycle: Cycle,
    table: Table,
    /// The pins whose next move is to be measured.
    pub waiting: u64,
    erratum: bool,
}

/// A cycle as the replay may take it: while the width is a guess, only the low byte of an even address counts.
#[inline]
pub(crate) fn narrowed(cycle: &Cycle) -> Cycle {
    let mut cycle = *cycle;
    if !cycle.width_known {
        let doubtful = cycle.width == Width::X16 || cycle.address.value & 1 != 0;
        cycle.address = Bits::new(cycle.address.value, cycle.address.unknown | u32::from(doubtful));
        (cycle.data, cycle.width) = (cycle.data.and(0xFF), Width::X8);
    }
    cycle
}

impl Ac {
    #[inline]
    pub(super) fn write(&mut self, replay: &mut Replay, cycle: &Cycle, stamps: &Stamps, now: &Change) {
        let (end, high) = (cycle.end, |pin: Pin| now.high & pin.bit() != 0);
        let table = match (high(Pin::WE), high(Pin::CE)) {
            (true, false) => Table::We,
            (false, true) => Table::Ce,
            _ => Table::Either,
        };
        let (we, ce) = (stamps.strobed, stamps.selected);
        self.cycle_time(
            replay,
            0,
            (if table == Table::Ce { Group::CeWrite } else { Group::WeWrite }, Avav),
            cycle,
            stamps,
        );
        replay.ledger.exercise(Check::OeWeOverlap);
        let (meter, ledger) = (&mut replay.meter, &mut replay.ledger);
        let mut worst = meter.judge_write(ledger, table, Pair([(Wlwh, we, end), (Eleh, ce, end)]));
        worst = worst.min(meter.judge_write(ledger, table, Pair::same([Avwh, Aveh], stamps.addressed, end)));
        worst = worst.min(meter.judge_write(ledger, table, Pair::same([Dvwh, Dveh], stamps.driven, end)));
        let later_fall = [Table::Ce, Table::Either, Table::We][(we.cmp(&ce) as i8 + 1) as usize];
        worst = worst.min(meter.judge_write(ledger, later_fall, Pair([(Elwl, ce, we), (Wlel, we, ce)])));
        if let Some((last, before)) = self.last_write.replace((end, table)) {
            // The strobe that ended the last write has to stay high for a while.
            let gap = Pair([
                (Whwl, last, if we >= last { we } else { cycle.start }),
                (Ehel, last, if ce >= last { ce } else { cycle.start }),
            ]);
            if before == table || before == Table::Either || table == Table::Either {
                worst = worst.min(meter.judge_write(ledger, if before == table { table } else { Table::Either }, gap));
            }
            self.narrowest.write_gap = self.narrowest.write_gap.min(cycle.start - last);
        }
        if self.has(Pin::BYTE.bit()) {
            worst = worst.min(meter.judge_write(ledger, table, Pair::same([Fvwh, Fveh], self.width_changed(), end)));
        }
        if self.waking {
            let woke = self.rose(Pin::RP);
            let mut verdict =
                meter.judge_write(ledger, table, Pair([(Phwl, woke, we.max(woke)), (Phel, woke, ce.max(woke))]));
            if verdict != Verdict::Fail && if table == Table::We { ce } else { we } >= woke {
                verdict = meter.judge_write(ledger, table, Pair([(Phel, woke, ce), (Phwl, woke, we)]));
            }
            self.waking = verdict == Verdict::Fail;
            worst = worst.min(verdict);
        }
        if cycle.start > meter.origin {
            self.narrowest.write = self.narrowest.write.min(end - cycle.start);
            self.narrowest.setup = self.narrowest.setup.min(end - stamps.driven.max(stamps.addressed));
        }
        let mut taken = narrowed(cycle);
        let spoiled =
            worst == Verdict::Fail || self.clashed >= cycle.start || self.may_be_two_writes(replay, cycle, stamps);
        if spoiled && stamps.addressed > cycle.start {
            taken.address = Bits::new(0, replay.spec.address_mask);
        }
        let event =
            if spoiled { Event::Spoiled(taken) } else { Event::Cycle(taken, replay.ledger.current, Some(table)) };
        replay.push(end, event, now.time);
        let strobes = Pin::CE.bit() | Pin::WE.bit();
        let waiting = self.pins[0] | self.pins[1] | strobes | Pin::BYTE.bit() & self.shape.probed();
        self.hold = Some(Hold { cycle: taken, table, waiting, erratum: self.has_erratum(replay, cycle) });
        self.after_write = true;
        self.release.close();
    }

    /// With samples further apart than the shortest high pulse, two writes can look like one.
    #[inline]
    fn may_be_two_writes(&self, replay: &Replay, cycle: &Cycle, stamps: &Stamps) -> bool {
        let (Some(period), changed) = (self.slack, stamps.driven.max(stamps.addressed)) else { return false };
        let least = |symbol| replay.meter.limit(Group::WeWrite, symbol).map_or(Time::ZERO, |limit| limit.loosest);
        changed > cycle.start && period > Time::ns(25) && changed - cycle.start + period > least(Wlwh)
    }

    #[inline]
    pub(super) fn watch_hold(&mut self, replay: &mut Replay, moved: u64, now: &Change) {
        let Some(hold) = &mut self.hold else { return };
        let (hit, end, time, strobes) = (moved & hold.waiting, hold.cycle.end, now.time, Pin::CE.bit() | Pin::WE.bit());
        let (meter, ledger, mut worst) = (&mut replay.meter, &mut replay.ledger, Verdict::Pass);
        for (pins, symbols) in
            [(self.pins[0], [Whax, Ehax]), (self.pins[1], [Whdx, Ehdx]), (Pin::BYTE.bit(), [Whfv, Ehfv])]
        {
            if hit & pins != 0 {
                hold.waiting &= !pins;
                worst = worst.min(meter.judge_write(ledger, hold.table, Pair::same(symbols, end, time)));
            }
        }
        let mut early = None;
        if hit & strobes != 0 && (time > end || now.high & strobes == strobes) {
            hold.waiting &= !strobes;
            // If the strobe that ended the write falls again first, the other one is simply held low.
            if now.high & if hold.table == Table::Ce { Pin::WE } else { Pin::CE }.bit() != 0 {
                worst = worst.min(meter.judge_write(ledger, hold.table, Pair::same([Wheh, Ehwh], end, time)));
                early = (hold.table != Table::Ce).then_some(time - end);
            }
        }
        if hold.table == Table::Ce && time == end {
            early = Some(Time(i64::MIN));
        }
        let cycle = hold.cycle;
        if let Some((margin, slack)) = early.zip(self.slack).filter(|_| hold.erratum) {
            ledger.exercise(Check::CeWeErratum);
            if margin - slack < ERRATUM_MARGIN || margin == ERRATUM_MARGIN {
                replay.push(time, Event::EarlyCe(margin, margin + slack <= ERRATUM_MARGIN && cycle.width_known), time);
            }
        }
        if worst == Verdict::Fail {
            let anywhere = Bits::new(0, replay.spec.address_mask);
            let mut spoiled = cycle;
            spoiled.address = if hit & self.pins[0] != 0 { anywhere } else { cycle.address };
            replay.push(time, Event::Spoiled(spoiled), time);
        }
    }

    #[inline]
    pub(super) fn read(&mut self, replay: &mut Replay, cycle: &Cycle, stamps: &Stamps, now: &Change) {
        self.cycle_time(replay, 0, (Group::Read, Avav), cycle, stamps);
        let opened = stamps.selected.max(stamps.strobed);
        let mut trusted = self.clashed < opened;
        if let Some((end, table)) = self.last_write.filter(|_| std::mem::take(&mut self.after_write) && trusted) {
            trusted = replay.meter.judge_write(&mut replay.ledger, table, Pair::same([Whgl, Ehgl], end, opened))
                != Verdict::Fail;
            replay.ledger.exercise(Check::OeWeOverlap);
        }
        self.note_read_gap(replay, cycle, stamps);
        if !stamps.continues && !stamps.cut_by_address && opened > replay.meter.origin {
            self.narrowest.read = self.narrowest.read.min(cycle.end - opened);
        }
        let wide = now.high & Pin::BYTE.bit() != 0;
        let causes = [
            (Avqv, stamps.addressed),
            (Elqv, stamps.selected),
            (Glqv, stamps.strobed),
            (Phqv, self.rose(Pin::RP)),
            (if wide { Fhqv } else { Flqv }, self.width_changed()),
            (Fvqv, self.width_changed()),
        ];
        let is_stale = |edge: Time| cycle.start - edge > LONG_AGO;
        let causes = &causes[..if is_stale(self.rose(Pin::RP).max(self.width_changed())) { 3 } else { causes.len() }];
        // While SR.7 is 0 every other line may float, and DQ8-15 may in any mode but read array.
        let shows_busy = (cycle.data.value | cycle.data.unknown) & 0x80 == 0;
        let drifts = shows_busy && stamps.driven > self.ready_bit_driven.max(cycle.start) && replay.seems_busy();
        let driven = if drifts {
            self.ready_bit_driven
        } else if stamps.driven > self.low_byte_driven && !replay.surely_reads(Mode::Array) {
            self.low_byte_driven
        } else {
            stamps.driven
        };
        let complete = self.has(self.pins[0]) && cycle.width_known;
        if driven - cycle.start > LATCHED
            && self.slack.is_some_and(|slack| slack <= FINE_PERIOD && driven + slack < cycle.end)
            && replay.surely_reads(Mode::Status)
        {
            not_latched(replay, cycle.start, driven);
            trusted = false;
        } else if now.high & Pin::WE.bit() == 0 && cycle.end - opened < PRELUDE {
            trusted = false;
        } else {
            trusted &= self.judge_data(replay, Group::Read, causes, cycle, stamps, driven, complete);
        }
        let mut taken = narrowed(cycle);
        // The status is latched when the strobe falls, whenever the address settles.
        taken.start = if stamps.continues { cycle.start } else { opened };
        let after = ((now.high | now.unknown) >> Pin::DATA_SHIFT) as u32 & 0xFF;
        self.unread.undriven += u64::from(trusted && cycle.data.unknown & 0xFF == 0xFF);
        if !trusted {
            self.unread.unsettled += 1;
            taken.data = Bits::new(0, cycle.width.ones().into());
        } else if drifts && stamps.driven + self.slack.unwrap_or_default() >= cycle.end {
            taken.data = Bits::new(taken.data.value, u32::from(cycle.width.ones()) & !0x80);
        } else if self.on_trust && !matches!(after, 0 | 0xFF) {
            // The lines did not just float off, so this may be the answer, come after the last sample.
            taken.data = Bits::new(taken.data.value, taken.data.unknown | (taken.data.value ^ after) & 0xFF);
        }
        let number = replay.ledger.current;
        let event = match stamps.continues {
            true => Event::Continued(taken, number, self.slack.is_none_or(|period| period > FINE_PERIOD)),
            false => Event::Cycle(taken, number, None),
        };
        replay.push(taken.start, event, now.time);
        self.release.open(cycle, stamps);
    }

    #[inline]
    pub(super) fn note_read_gap(&mut self, replay: &Replay, cycle: &Cycle, stamps: &Stamps) {
        let opened = stamps.selected.max(stamps.strobed);
        if !stamps.continues && opened > replay.meter.origin {
            self.narrowest.read_gap = self.narrowest.read_gap.min(opened - self.last_read);
        }
        self.last_read = cycle.end;
    }

    /// Charges late data to the limit that expires last, and warns of a read that ends before it.
    /// Returns whether the last sample surely holds valid data.
    #[inline]
    #[expect(clippy::too_many_arguments, reason = "the flash and the SRAM share it, and differ in each")]
    pub(super) fn judge_data(
        &mut self,
        replay: &mut Replay,
        group: Group,
        causes: &[(Symbol, Time)],
        cycle: &Cycle,
        stamps: &Stamps,
        driven: Time,
        complete: bool,
    ) -> bool {
        self.on_trust = false;
        let Some(slack) = self.slack else {
            // Clocked by the bus, an address that lasts one sample beside others may be on its way to the next.
            return cycle.end - cycle.start > Time::ns(1) || !stamps.continues && !stamps.cut_by_address;
        };
        let (mut last, mut soonest) = ((Time(i64::MIN), Avqv, Time::ZERO), (Time(i64::MIN), Avqv, Time::ZERO));
        for &(symbol, edge) in causes {
            if let Some(limit) = replay.meter.limit(group, symbol) {
                if edge + limit.loosest > last.0 {
                    last = (edge + limit.loosest, symbol, edge);
                }
                if edge + limit.tightest > soonest.0 && edge > replay.meter.origin {
                    soonest = (edge + limit.tightest, symbol, edge);
                }
            }
        }
        let ((valid, symbol, edge), end) = (last, cycle.end);
        replay.ledger.exercise(Check::ReadTooShort);
        if end - slack.max(Time(1)) < valid {
            if end + slack.max(Time(1)) <= soonest.0 {
                too_short(replay, group, soonest, end);
            }
            return false;
        }
        let coarse = slack > FINE_PERIOD;
        if !complete {
            // A line that is not probed may have moved, so only data that has stood long enough counts.
            let access = replay.meter.limit(group, causes[0].0).map_or(Time::ZERO, |limit| limit.loosest);
            if driven > cycle.start {
                self.narrowest.data = self.narrowest.data.min(end - driven);
            }
            let proved = end - slack - driven.max(cycle.start) >= access;
            let likely = (driven <= valid + slack || end - slack - driven >= access)
                && end - slack - valid >= Time::ns(30)
                && slack < COARSE_PERIOD;
            self.on_trust = likely && !proved && slack > Time::ZERO;
            self.narrowest.data_taken_on_trust |= self.on_trust;
            return proved || likely;
        } else if driven > valid && driven + slack >= end && slack > Time::ZERO {
            // Data that moves in the last sample may just have been seen before the strobe's own edge.
            return false;
        } else if driven > valid && (slack >= COARSE_PERIOD || coarse && matches!(cycle.data.value & 0xFF, 0 | 0xFF)) {
            // This may be a second read, or an idle bus, after a pause that fell between two samples.
            return false;
        } else if driven > cycle.start && !(coarse && self.narrowest.read_gap <= slack) {
            replay.ledger.inferring = true;
            let verdict = replay.meter.judge(&mut replay.ledger, group, symbol, edge, driven);
            replay.ledger.inferring = false;
            return verdict != Verdict::Fail;
        }
        driven <= valid + slack
    }
}

#[cold]
fn not_latched(replay: &mut Replay, start: Time, moved: Time) {
    let message = format!("the status changed {} into a read, while OE# and CE# stayed low", moved - start);
    let source = replay.spec.cite(replay.spec.section_of(Command::ReadStatus));
    replay.ledger.saw(Evidence::StatusLatch, false);
    replay.ledger.file(Check::Status, Severity::Error, || Finding::new(Check::Status, moved, message, source));
}

#[cold]
fn too_short(replay: &mut Replay, group: Group, (valid, symbol, from): (Time, Symbol, Time), to: Time) {
    let spec = &replay.spec;
    replay.ledger.file(Check::ReadTooShort, Severity::Warning, || {
        let message = format!(
            "the read ended after {}, but {symbol} ({}) is up to {}; its data was not judged",
            to - from,
            symbol.about(),
            valid - from
        );
        let source = spec.cite(spec.timing.get(&group).map_or("", |table| &table.source));
        Finding {
            detail: Detail::Interval { from, to, limit: valid - from, is_max: false },
            ..Finding::new(Check::ReadTooShort, to, message, source)
        }
    });
}
