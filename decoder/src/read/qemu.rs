//! The `pflash_io_read` and `pflash_io_write` lines of a QEMU trace.

use nom::Parser;
use nom::bytes::complete::{tag, take_until};
use nom::character::complete::{hex_digit1, u8 as small};
use nom::sequence::preceded;
use norcheck_spec_tables::text::excerpt;
use norcheck_spec_tables::{Time, Width};

use super::text::Text;
use super::{Body, Cycles, Opened};
use crate::collector::Flow;
use crate::{Cycle, Format, Header, Op, Timebase};

pub(super) fn open(text: Text) -> Opened {
    let mut header = Header::new(Format::QemuTrace, Vec::new(), Some(Timebase::Untimed));
    header
        .notes
        .push("QEMU does not trace reads in read-array mode, and its timestamps are not the chip's time".into());
    Ok((header, Body::Cycles(Box::new(Trace(text)))))
}

/// The device name, offset, size and value that follow the event's name.
fn fields(text: &str) -> Option<(&str, u32, u8, u32)> {
    let hex = || hex_digit1::<_, ()>.map_opt(|digits| u32::from_str_radix(digits, 16).ok());
    let (offset, size) = (preceded(tag("offset:0x"), hex()), preceded(tag(" size:"), small));
    let parsed = (take_until("offset:"), offset, size, preceded(tag(" value:0x"), hex())).parse(text);
    parsed.ok().map(|(_, fields)| fields)
}

struct Trace(Text);

impl Cycles for Trace {
    fn read(&mut self, each: &mut dyn FnMut(&Cycle) -> Flow) -> Flow {
        let (mut device, mut count) = (None, 0);
        while let Some(line) = self.0.line()? {
            let text = String::from_utf8_lossy(line.text);
            let events = [("pflash_io_read ", Op::Read), ("pflash_io_write ", Op::Write)];
            let Some((rest, op)) = events.iter().find_map(|(name, op)| Some((text.split_once(name)?.1, *op))) else {
                continue;
            };
            let parsed = fields(rest).filter(|_| line.whole || rest.contains("wcycle"));
            let (name, offset, size, value) = parsed
                .ok_or_else(|| line.fault(format!("`{}` lacks its offset, size or value", excerpt(rest.as_bytes()))))?;
            if device.get_or_insert_with(|| name.to_owned()) != name {
                return Err(line.fault("the trace holds more than one flash device; keep the lines of one"));
            }
            let width = match size {
                1 => Width::X8,
                2 => Width::X16,
                _ => {
                    return Err(
                        line.fault(format!("a {size}-byte access is to a bank of chips, not to one x8 or x16 chip"))
                    );
                }
            };
            let mut cycle = Cycle::new(op, Time::ns(count), offset, value as u16 & width.ones(), width);
            // A CPU can read one byte of an x16 chip.
            cycle.width_known = width == Width::X16 || offset & 1 != 0;
            each(&cycle)?;
            count += 1;
        }
        Ok(())
    }
}
