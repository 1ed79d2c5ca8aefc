//! When the chip starts and stops driving the data lines. But for the SRAM's output hold, only a
//! simulator's dump can show this, by its `z`.

use norcheck_decoder::{BusDecoder, Change, Cycle, Op, Pin, Stamps};
use norcheck_spec_tables::Symbol::*;
use norcheck_spec_tables::{Group, Symbol, Time};

use super::{Ac, LOW_BYTE};
use crate::replay::Replay;

/// A read that has ended, while its data is still on the lines.
#[derive(Default)]
pub(super) struct Release(Option<Ended>);

#[derive(Clone, Copy)]
struct Ended {
    time: Time,
    sram: bool,
    by_address: bool,
}

impl Release {
    #[inline]
    pub fn open(&mut self, cycle: &Cycle, stamps: &Stamps) {
        let driven = cycle.data.unknown & 0xFF != 0xFF;
        self.0 = driven.then_some(Ended {
            time: cycle.end,
            sram: cycle.op == Op::SramRead,
            by_address: stamps.cut_by_address,
        });
    }

    #[inline]
    pub fn close(&mut self) {
        self.0 = None;
    }

    #[inline]
    pub fn is_open(&self) -> bool {
        self.0.is_some()
    }
}

impl Ac {
    #[inline]
    pub(super) fn watch_release(&mut self, replay: &mut Replay, before: &Change, now: &Change, moved: u64) {
        let (time, low) = (now.time, |pin: Pin| now.high & pin.bit() == 0);
        let probed = self.shape.probed();
        let floats =
            |levels: &Change, pins: u64| pins & probed != 0 && levels.floating() & pins & probed == pins & probed;
        let sram_reading =
            BusDecoder::sees_sram(probed) && low(Pin::S_CE1) && !low(Pin::S_CE2) && low(Pin::S_OE) && !low(Pin::S_WE);
        let upper = 0x7F00 << Pin::DATA_SHIFT;
        if low(Pin::CE)
            && low(Pin::OE)
            && self.fell(Pin::BYTE) >= self.fell(Pin::CE)
            && floats(now, upper)
            && !floats(before, upper)
        {
            replay.meter.judge(&mut replay.ledger, Group::Read, Flqz, self.fell(Pin::BYTE), time);
        }
        if sram_reading && floats(before, LOW_BYTE) && !floats(now, LOW_BYTE) {
            let edges = [(Lz1, self.fell(Pin::S_CE1)), (Lz2, self.rose(Pin::S_CE2)), (Olz, self.fell(Pin::S_OE))];
            charge(replay, Group::SramRead, edges.into_iter(), time, true);
        }
        let Some(ended) = self.release.0.filter(|_| moved & LOW_BYTE != 0) else { return };
        let undefined = now.unknown & !now.high & LOW_BYTE & probed != 0;
        if ended.by_address {
            if ended.sram && sram_reading && self.has(self.shape.sram_address_pins()) {
                replay.meter.judge(&mut replay.ledger, Group::SramRead, Oh, ended.time, time);
            }
        } else if undefined {
            // A model drives x while its outputs turn off.
            return;
        } else if floats(now, LOW_BYTE) {
            let flash = [(Ehqz, self.rose(Pin::CE)), (Ghqz, self.rose(Pin::OE)), (Ghqz, self.rose(Pin::OE))];
            let sram = [(Hz1, self.rose(Pin::S_CE1)), (Hz2, self.fell(Pin::S_CE2)), (Ohz, self.rose(Pin::S_OE))];
            let (group, edges) = if ended.sram { (Group::SramRead, sram) } else { (Group::Read, flash) };
            let reopened = [Pin::CE, Pin::OE, Pin::WE, Pin::S_CE1, Pin::S_OE, Pin::S_WE]
                .iter()
                .any(|&pin| self.fell(pin) >= ended.time);
            charge(replay, group, edges.into_iter().filter(|&(_, edge)| edge >= ended.time && !reopened), time, false);
        }
        self.release.close();
    }
}

/// Judges the limit that expires last, or with `last` false the one that expires first.
fn charge(replay: &mut Replay, group: Group, edges: impl Iterator<Item = (Symbol, Time)>, time: Time, last: bool) {
    let expiries =
        edges.filter_map(|(symbol, edge)| Some((edge + replay.meter.limit(group, symbol)?.loosest, symbol, edge)));
    if let Some((_, symbol, edge)) = if last { expiries.max() } else { expiries.min() } {
        replay.meter.judge(&mut replay.ledger, group, symbol, edge, time);
    }
}
