//! From a chip in an unknown state to a [`Flash`].

use crate::backoff::Backoff;
use crate::query::Query;
use crate::status::{READY, Status};
use crate::{Bus, Error, Flash, Info, Width, command, parts};

/// The longest block erase of the known parts. A full chip erase may outlast it, but waiting ten minutes for one would
/// make a bus stuck at 0 look like a hang.
const TIMEOUT_US: u32 = parts::LRS1329A.timeouts.erase;

/// Word 55h, where CFI sends Read Query. The known parts take it anywhere.
const QUERY_ADDRESS: u32 = 0xAA;

impl<B: Bus> Flash<B> {
    /// Identifies the chip, clears old errors, and leaves it in read-array mode.
    ///
    /// An operation found running or suspended is given 40 s to end, and its result is dropped. An LH28F400SU gets
    /// the Protect Set that it needs after a reset. Pass `&mut bus` to keep the bus if the probe fails.
    pub fn probe(mut bus: B) -> Result<Self, Error> {
        settle(&mut bus)?;
        bus.write(0, command::CLEAR_STATUS);
        let info = identify(&mut bus);
        bus.write(0, command::READ_ARRAY);

        let mut flash = Self::new(bus, info?);
        match flash.protect_if_due() {
            // The chip can still be read. Protect Set stays due until the first write.
            Ok(()) | Err(Error::VppLow { .. }) => Ok(flash),
            Err(error) => Err(error),
        }
    }
}

/// Brings the write state machine to rest.
fn settle(bus: &mut impl Bus) -> Result<(), Error> {
    // A chip left after a program setup would take 70h as data, but all ones program nothing. A chip that shows
    // DQ7 low may be busy, and must not be sent them.
    if bus.read(0) as u8 & READY != 0 {
        bus.write(0, bus.width().ones());
    }
    bus.write(0, command::READ_STATUS);
    let mut status = Status::wait(bus, 0, Backoff::fast(TIMEOUT_US))?;

    // A program may be suspended within an erase suspend, and each takes a Resume (28F160S3, 4.11).
    for _ in 0..2 {
        if status.erase_suspended() {
            status = Status::resume(bus, TIMEOUT_US)?;
        }
    }
    if status.program_suspended() && !is_lh28f400su(bus) {
        Status::resume(bus, TIMEOUT_US)?;
    }
    Ok(())
}

/// SR.2 is reserved on this part (4.5), so it may read as 1 with nothing to resume.
fn is_lh28f400su(bus: &mut impl Bus) -> bool {
    bus.write(0, command::READ_IDENTIFIER);
    (bus.read(0) as u8, bus.read(2) as u8) == (parts::LH28F400SU.manufacturer, parts::LH28F400SU.device)
}

fn identify(bus: &mut impl Bus) -> Result<Info, Error> {
    bus.write(0, command::READ_IDENTIFIER);
    let manufacturer = bus.read(0) as u8;
    if manufacturer == 0xFF {
        return Err(Error::NoResponse);
    }
    // A byte-wide chip has its device code at byte 1, and a word-wide one at byte 2 in either width.
    if bus.width() == Width::X8
        && manufacturer == parts::LH28F016SC.manufacturer
        && let Some(info) = parts::without_query(manufacturer, bus.read(1) as u8, 1)
    {
        return Ok(info);
    }
    let device = bus.read(2) as u8;
    if let Some(info) = parts::without_query(manufacturer, device, 2) {
        return Ok(info);
    }

    bus.write(QUERY_ADDRESS, command::READ_QUERY);
    let query = Query::find(bus).ok_or(Error::UnknownChip { manufacturer, device })?;
    let byte_wide = query.stride() == 1;
    let mut info = query.describe(manufacturer, device)?;
    if byte_wide {
        bus.write(0, command::READ_IDENTIFIER);
        info.device = bus.read(1) as u8;
    }
    Ok(info)
}
