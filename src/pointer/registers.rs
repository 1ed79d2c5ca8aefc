//! The general registers of an interrupted thread.

use iced_x86::Register;
use libc::{REG_R8, REG_RAX, REG_RBP, REG_RBX, REG_RCX, REG_RDI, REG_RDX, REG_RSI, REG_RSP, greg_t};

pub(super) struct Registers<'a>(pub &'a mut [greg_t; 23]);

/// A register's slot, and the shift and mask of its bits there.
fn place(register: Register) -> Option<(usize, u32, u64)> {
    let number = Some(register).filter(|register| register.is_gpr())?.full_register().number();
    let classic = [REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI];
    let slot = classic.get(number).map_or_else(|| REG_R8 as usize + number - 8, |&slot| slot as usize);
    let high_byte = matches!(register, Register::AH | Register::CH | Register::DH | Register::BH);
    Some((slot, if high_byte { 8 } else { 0 }, u64::MAX >> (64 - 8 * register.size())))
}

impl Registers<'_> {
    pub fn get(&self, register: Register) -> Option<u64> {
        match register {
            Register::CS | Register::DS | Register::ES | Register::SS => Some(0),
            _ => place(register).map(|(slot, shift, mask)| self.0[slot] as u64 >> shift & mask),
        }
    }

    pub fn set(&mut self, register: Register, value: u64) {
        if let Some((slot, shift, mask)) = place(register) {
            // Writing 32 bits clears the upper half; writing fewer keeps the rest.
            let kept = if register.size() >= 4 { 0 } else { self.0[slot] as u64 & !(mask << shift) };
            self.0[slot] = (kept | (value & mask) << shift) as greg_t;
        }
    }
}
