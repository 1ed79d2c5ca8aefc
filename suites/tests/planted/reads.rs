//! Faults of the bus, the identifier, the query and the SRAM.

use norcheck_model::{Level, Line};
use norcheck_spec_tables::Command::*;
use norcheck_spec_tables::Part;

use crate::chip::*;
use crate::fault::Catalogue;

pub fn bus(all: &mut Catalogue) {
    for bit in 0..22 {
        let keep = !(1 << bit);
        all.add("read-array", format!("bit {bit} of the array's byte address is stuck at 0"))
            .only(move |part| 1 << bit < part.size())
            .reads(|c| c.answers(ReadArray), move |c| c.sim.read(c.at & keep).value)
            .before(|c| matches!(c.seen.step, Step::Start(Program | BlockErase)), move |c| c.at &= keep);
    }
    for bit in 0..16 {
        let about = if bit < 8 { "read-array" } else { "read-array x16" };
        all.add(about, format!("DQ{bit} of the array is stuck at 0"))
            .reads(|c| c.answers(ReadArray), move |c| c.data & !(1 << bit));
        all.add(about, format!("DQ{bit} of the array is stuck at 1"))
            .reads(|c| c.answers(ReadArray), move |c| c.data | 1 << bit);
    }
    for bit in [0, 3, 6, 7, 11, 14] {
        all.add(if bit < 7 { "program" } else { "program x16" }, format!("DQ{bit} is bridged to the next line"))
            .starting(Program, move |c| c.data &= if c.data >> bit & 3 == 3 { !0 } else { !(3 << bit) });
    }
    all.add("x16", "x8 reads take the bytes of a word in the wrong order, as do programs")
        .reads(|c| c.cell() == 1 && c.answers(ReadArray), |c| c.sim.read(c.at ^ 1).value)
        .before(|c| c.cell() == 1 && matches!(c.seen.step, Step::Start(Program)), |c| c.at ^= 1);
    all.add("x16", "words are stored big-endian")
        .reads(|c| c.cell() == 2 && c.answers(ReadArray), |c| c.data.swap_bytes())
        .before(
            |c| c.cell() == 2 && (c.starts(Program) || matches!(c.seen.step, Step::Load(_))),
            |c| c.data = c.data.swap_bytes(),
        );
    all.add("x16", "BYTE# is not connected").edge(Line::Byte, Level::Low, |c| c.lost = true);
    all.add("x16", "a command with a nonzero upper byte is ignored")
        .ignores(|c| matches!(c.seen.step, Step::First(_)) && c.data > 0xFF && c.data != 0xFFFF);
    all.add("x16", "a confirm with a nonzero upper byte is a sequence error")
        .before(|c| c.starts(BlockErase) && c.data > 0xFF, |c| c.data = 0xFF);
    all.add("read-array", "FFh does not leave identifier mode")
        .before(|c| c.begins(ReadArray) && c.seen.flag, |c| c.lost = true)
        .after(|c| !c.begins(ReadArray), |c| c.seen.flag = c.begins(ReadIdentifier));
    all.add("query", "FFh does not leave query mode")
        .before(|c| c.begins(ReadArray) && c.seen.flag, |c| c.lost = true)
        .after(|c| !c.begins(ReadArray), |c| c.seen.flag = c.begins(Query));
    all.add("read-array", "FFh does not leave status mode").ignores(|c| c.begins(ReadArray) && c.sim.shows_status());
    for command in [ReadArray, ReadIdentifier, ReadStatus, Query] {
        all.add(command, format!("{command} needs Vpp")).ignores(move |c| c.begins(command) && c.is_low(Line::Vpp));
        all.add(command, format!("{command} is not decoded in the upper half of the chip"))
            .ignores(move |c| c.begins(command) && c.at >= c.sim.part().size() / 2);
    }
    for command in [ReadIdentifier, ReadStatus, Query] {
        all.add(command, format!("{command} lasts for one read only")).read = Some(Box::new(move |c| {
            if c.begins(command) && !c.sim.is_busy() {
                c.inject(&[0xFF]);
            }
        }));
    }
}

pub fn identifier(all: &mut Catalogue) {
    all.add(ReadIdentifier, "90h is ignored").ignores(|c| c.begins(ReadIdentifier));
    all.add(ReadIdentifier, "the manufacturer code is wrong").built(|part| part.identifier.manufacturer ^= 0x39);
    all.add(ReadIdentifier, "the device code is off by one bit").built(|part| part.identifier.device ^= 4);
    all.add(ReadIdentifier, "the two codes are swapped")
        .built(|part| std::mem::swap(&mut part.identifier.manufacturer, &mut part.identifier.device));
    let has_upper = |part: &Part| part.identifier.upper_byte;
    all.add("x16", "the device code lacks its upper byte").only(has_upper).built(|part| part.identifier.device &= 0xFF);
    all.add("x16", "the manufacturer code is repeated on DQ8-15")
        .only(has_upper)
        .built(|part| part.identifier.manufacturer *= 0x101);
    all.add("read-identifier x16", "in x8 the identifier is addressed by bytes")
        .reads(|c| c.cell() == 1 && c.answers(ReadIdentifier) && c.at < 8, |c| c.sim.read(c.at * 2).value);
    all.add("query", "in x8 the odd identifier addresses read 0")
        .reads(|c| c.answers(ReadIdentifier) && c.at & 1 == 1, |_| 0);
    all.add(ReadIdentifier, "90h is ignored in status mode")
        .ignores(|c| c.begins(ReadIdentifier) && c.sim.shows_status());
}

pub fn query(all: &mut Catalogue) {
    all.add(Query, "98h is ignored").ignores(|c| c.begins(Query));
    all.add(Query, "98h is taken only at offset 55h").ignores(|c| c.begins(Query) && c.offset() != 0x55);
    for offset in 0x10..=0x3E {
        let is_promised = move |part: &Part| {
            part.query.as_ref().is_some_and(|query| query.byte(offset).is_some() && !query.is_advisory(offset))
        };
        all.add(Query, format!("query byte {offset:02X}h is wrong"))
            .only(is_promised)
            .reads(move |c| c.answers(Query) && c.offset() == offset, |c| c.data ^ 1);
    }
    all.add(Query, "query bytes are repeated on DQ8-15")
        .only(|part| part.query.as_ref().is_some_and(|query| query.upper_byte))
        .reads(|c| c.answers(Query), |c| c.data | c.data << 8);
    all.add(Query, "in x8 the query is addressed by bytes")
        .reads(|c| c.cell() == 1 && c.answers(Query) && c.at < 0x80, |c| c.sim.read(c.at * 2).value);
    all.add(Query, "in x8 the odd query addresses read 0").reads(|c| c.answers(Query) && c.at & 1 == 1, |_| 0);
    all.add(Query, "98h is ignored in identifier mode")
        .ignores(|c| c.begins(Query) && c.seen.flag)
        .after(|_| true, |c| c.seen.flag = c.begins(ReadIdentifier));
}

pub fn sram(all: &mut Catalogue) {
    for bit in 0..18 {
        all.add("sram", format!("SRAM address line {bit} is stuck at 0"))
            .sram_reads(move |sim, at| sim.sram_read(at & !(1 << bit)))
            .sram_writes(move |sim, at, data| sim.sram_write(at & !(1 << bit), data));
    }
    for bit in 0..8 {
        all.add("sram", format!("SRAM DQ{bit} is stuck at {}", bit & 1))
            .sram_reads(move |sim, at| sim.sram_read(at).map(|data| data & !(1 << bit) | (bit & 1) << bit));
    }
    all.add("sram", "SRAM bits cannot be cleared")
        .sram_writes(|sim, at, data| sim.sram_write(at, data | sim.sram_read(at).unwrap()));
    all.add("sram", "an SRAM write is a flash command too").sram_writes(|sim, at, data| {
        sim.sram_write(at, data);
        sim.write(at, data.into());
    });
    all.add("sram", "a flash write reaches the SRAM too").after(|_| true, |c| c.sim.sram_write(c.at, c.data as u8));
    all.add("sram", "the SRAM cannot be read while the flash is busy")
        .sram_reads(|sim, at| if sim.is_busy() { Some(0) } else { sim.sram_read(at) });
    all.add("sram", "the SRAM cannot be written while the flash is busy")
        .sram_writes(|sim, at, data| sim.sram_write(at, if sim.is_busy() { sim.sram_read(at).unwrap() } else { data }));
    all.add("sram", "the SRAM cannot be read while the flash is in reset")
        .sram_reads(|sim, at| if sim.level(Line::Rp) == Level::Low { Some(0xFF) } else { sim.sram_read(at) });
    all.add("sram", "the SRAM cannot be written while the flash is in reset").sram_writes(|sim, at, data| {
        if sim.level(Line::Rp) != Level::Low {
            sim.sram_write(at, data);
        }
    });
    all.add("sram", "a flash reset clears the SRAM")
        .edge(Line::Rp, Level::Low, |c| (0..1 << 18).for_each(|at| c.sim.sram_write(at, 0)));
}
