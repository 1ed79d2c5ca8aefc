//! The SRAM die: a cell reads as what was last written or read there.

use norcheck_decoder::{Bits, Cycle, Op};

use crate::chip::Spec;
use crate::ledger::Ledger;
use crate::{Check, Detail, Evidence, Finding, Severity};

pub(super) struct Sram {
    /// Each cell's value and known bits, allocated once something is known.
    cells: Vec<(u8, u8)>,
    size: usize,
}

impl Sram {
    pub fn new(spec: &Spec) -> Self {
        Self { cells: Vec::new(), size: spec.sram.as_ref().map_or(0, |sram| sram.size.0 as usize) }
    }

    pub fn forget(&mut self) {
        self.cells.clear();
    }

    pub fn cycle(&mut self, spec: &Spec, ledger: &mut Ledger, cycle: &Cycle) {
        let Some(address) = cycle.address.get().filter(|&address| (address as usize) < self.size) else {
            return if cycle.op == Op::SramWrite {
                self.forget()
            };
        };
        self.cells.resize(self.size, (0, 0));
        let (cell, data) = (&mut self.cells[address as usize], cycle.data);
        let due = Bits::new(cell.0.into(), (!cell.1).into());
        if cycle.op == Op::SramWrite {
            *cell = (0, 0);
        } else if !(due.unknown | data.unknown) & 0xFF != 0 {
            ledger.counts.judged_reads += 1;
            ledger.saw(Evidence::Sram, data.may_equal(due));
            if !data.may_equal(due) {
                ledger.file(Check::Sram, Severity::Error, || {
                    let message =
                        format!("SRAM {address:06X}h reads {}h but was known to hold {}h", data.hex(2), due.hex(2));
                    let source = spec.cite(spec.sram.as_ref().map_or("", |sram| &sram.source));
                    Finding {
                        detail: Detail::Value { read: data, due, width: cycle.width },
                        ..Finding::new(Check::Sram, cycle.start, message, source)
                    }
                });
            }
        }
        *cell = (cell.0 & data.unknown as u8 | data.value as u8, cell.1 | !data.unknown as u8);
    }
}
