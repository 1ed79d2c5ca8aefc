//! Histories that explain a read only by chance. They are dropped, or what they excuse is listed as not judged.

use norcheck_decoder::Cycle;

use super::Replay;
use super::reads::Miss;
use super::ready::Sign;
use super::world::World;
use crate::chip::{Mode, Setup};
use crate::{Check, Finding};

/// With no write between them, reads can show one ready status. This many different ones are the array.
const ARRAY_VALUES: u32 = 8;
/// The identifiers and the query table lie below this offset in a block.
const REGISTER_BYTES: u32 = 0x200;

impl Replay {
    /// At an unknown start 90h may be a program's data, so that a wrong code passes as a status.
    pub(super) fn note_wrong_code(&mut self, worlds: &[World], cycle: &Cycle, sign: Option<Sign>) {
        let mut plain = worlds.iter().filter(|world| !world.suspect && !world.unlikely);
        let misreads = |world: &World| {
            matches!(world.machine.mode, Mode::Identifier | Mode::Query)
                && self.explains(world, cycle, sign) == Err(Miss::Data)
        };
        if plain.clone().all(misreads)
            && let Some(world) = plain.next()
        {
            let (finding, evidence) = self.describe(world, Miss::Data, cycle, sign);
            self.wrong_code = Some((*world, self.ledger.place(finding), evidence));
        }
    }

    #[inline]
    pub(super) fn leave_code_unproved(&mut self) {
        if self.wrong_code.is_some() {
            let finding = self.wrong_code.take().map(|(_, finding, _)| finding);
            self.unproved = self.unproved.take().or(finding);
        }
    }

    /// The status tells of a failure, which may be older than the capture.
    #[cold]
    pub(super) fn note_old_error(&mut self, cycle: &Cycle) {
        let message =
            || format!("the status reads {}h, which tells of a failed operation", cycle.data.and(0xFF).hex(2));
        self.unproved.get_or_insert_with(|| Finding::new(Check::OperationFailed, cycle.start, message(), ""));
    }

    /// The read was just what `mode` gives, which a suspect world in another mode could match only by chance.
    #[inline]
    pub(super) fn drop_suspects_not_in(&mut self, mode: Mode) {
        if self.debt.is_none() {
            self.worlds.list.retain(|world| !world.suspect || world.machine.mode == mode);
        }
    }

    /// Code that runs from the flash writes nothing, so only the variety of what it reads shows the mode.
    pub(super) fn infer_array(&mut self, cycle: &Cycle) {
        let far = |address: u32| address - self.spec.block_at(address).start >= REGISTER_BYTES;
        if let Some(value @ 0x80..) = cycle.data.and(0xFF).get().filter(|_| cycle.address.get().is_some_and(far)) {
            self.blind_values |= 1 << (value & 0x7F & u32::from(self.spec.defined_status));
        }
        let idle = |world: &World| {
            let machine = &world.machine;
            matches!(machine.mode, Mode::Unstated | Mode::Array)
                && machine.setup == Setup::None
                && machine.running.is_none()
        };
        if self.blind_values.count_ones() >= ARRAY_VALUES && self.worlds.lawful().any(idle) {
            self.worlds.list.retain(idle);
            self.worlds.list.iter_mut().for_each(|world| world.machine.mode = Mode::Array);
            self.reckon();
        }
    }
}
