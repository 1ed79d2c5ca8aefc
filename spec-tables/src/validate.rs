//! Checks that a part's tables agree with each other.

use crate::{Command, Figure, Part, Row, Scheme, StatusBit, Time};

/// The largest array, in bytes.
const MAX_SIZE: u64 = 256 << 20;
const MAX_BLOCKS: u64 = 4096;
const MAX_BUFFER: u32 = 4096;
/// Longer than any datasheet time, and short enough to multiply without overflow.
const MAX_TIME: Time = Time::ms(100_000_000);

/// The key at fault, and why.
type Verdict = Result<(), (&'static str, String)>;

pub(crate) fn check(part: &Part) -> Verdict {
    [blocks, pins, commands, status, protection, query, tables].iter().try_for_each(|check| check(part))
}

fn require(holds: bool, key: &'static str, why: impl Into<String>) -> Verdict {
    if holds { Ok(()) } else { Err((key, why.into())) }
}

fn blocks(part: &Part) -> Verdict {
    let (mut size, mut count) = (0_u64, 0_u64);
    for region in &part.blocks.map {
        let each = u64::from(region.size.0);
        require(each.is_power_of_two() && each >= 256, "blocks", "a block's size is a power of two, from 256 B")?;
        require(size.is_multiple_of(each), "blocks", "a block starts at a multiple of its size")?;
        size += each * u64::from(region.count);
        count += u64::from(region.count);
        require(size <= MAX_SIZE && count <= MAX_BLOCKS, "blocks", "the limits are 256 MiB and 4096 blocks")?;
    }
    require(size.is_power_of_two(), "blocks", format!("they add up to {size} bytes, which is not a power of two"))?;
    let sram = part.sram.as_ref().map_or(1, |sram| sram.size.0);
    require(sram.is_power_of_two() && sram <= 1 << 18, "sram", "the size is a power of two, up to 256 KiB")
}

fn pins(part: &Part) -> Verdict {
    let widths = &part.pins.widths;
    require(!widths.is_empty() && widths.iter().all(|bits| matches!(bits, 8 | 16)), "pins", "a width is 8 or 16")?;
    require(matches!(part.pins.enables, 1 | 2), "pins", "`enables` is 1 or 2")
}

fn commands(part: &Part) -> Verdict {
    use Command::*;
    for needed in [ReadArray, ReadStatus, ClearStatus] {
        require(part.takes(needed), "commands", format!("every part has `{needed}`"))?;
    }
    for (&command, row) in &part.commands {
        require(!row.codes.is_empty(), command.name(), "it needs a code")?;
        let single =
            matches!(command, ReadArray | ReadIdentifier | Query | ReadStatus | ClearStatus | Suspend | Resume);
        let unconfirmed = single || matches!(command, Program | TwoByteWrite | StsConfig);
        let why = if unconfirmed { "it takes no `confirm`" } else { "it needs its `confirm` code" };
        require(row.confirm.is_none() == unconfirmed, command.name(), why)?;
        for (other, rival) in part.commands.range(..command) {
            let shared = row.codes.iter().any(|code| rival.codes.contains(code));
            let told_apart = row.confirm.is_some() && rival.confirm.is_some() && row.confirm != rival.confirm;
            require(!shared || told_apart, command.name(), format!("it has the same code as `{other}`"))?;
        }
    }
    let buffer = part.buffer_size();
    let sound = !part.takes(BufferWrite) || buffer.is_power_of_two() && (2..=MAX_BUFFER).contains(&buffer);
    require(sound, "buffer-write", "`buffer` is a power of two, from 2 B to 4 KiB")?;
    require(part.takes(Suspend) == part.takes(Resume), "commands", "`suspend` and `resume` go together")
}

fn status(part: &Part) -> Verdict {
    for (bit, &number) in &part.status.bits {
        require(number == bit.position(), "status", format!("`{bit}` is bit {} in this command set", bit.position()))?;
    }
    let needed = [StatusBit::Ready, StatusBit::EraseError, StatusBit::ProgramError];
    needed
        .iter()
        .try_for_each(|bit| require(part.status.bits.contains_key(bit), "status", format!("`{bit}` is missing")))
}

fn protection(part: &Part) -> Verdict {
    let scheme = part.protection.scheme;
    let needs_wp = matches!(scheme, Scheme::LockBitsWp | Scheme::BootBlocks);
    require(part.pins.wp || !needs_wp, "protection", format!("`{scheme}` needs `wp: true` under `pins`"))?;
    let has_vhh = part.supplies.vhh.is_some();
    require(has_vhh || scheme != Scheme::MasterLock, "protection", "`master-lock` needs `vhh` under `supplies`")
}

fn query(part: &Part) -> Verdict {
    require(part.query.is_some() == part.takes(Command::Query), "query", "the table and the command go together")?;
    let Some(query) = &part.query else { return Ok(()) };
    let fits = query.bytes.iter().all(|(&first, run)| usize::from(first) + run.len() <= 0x1000);
    require(fits, "query", "offsets end at FFFh")?;
    let agrees = query.byte(0x27).is_none_or(|log2| u32::from(log2) == part.size().ilog2());
    require(agrees, "query", "the size at 27h is not the block map's")
}

fn tables(part: &Part) -> Verdict {
    require(!part.supplies.write.is_empty(), "supplies", "`write` needs a pair of supplies")?;
    require(part.timing.is_empty() || !part.grades.is_empty(), "timing", "AC tables need `grades`")?;
    for (symbol, row) in part.timing.values().flat_map(|table| &table.rows) {
        require(row.min.0.is_empty() != row.max.0.is_empty(), symbol.name(), "it needs either `min` or `max`")?;
        figures(row, part.grades.len(), symbol.name())?;
    }
    part.times.rows.iter().try_for_each(|(name, row)| figures(row, part.supplies.write.len(), name.name()))
}

fn figures(row: &Row, columns: usize, key: &'static str) -> Verdict {
    let lists = [&row.min, &row.typ, &row.max];
    for given in lists.map(|figures| figures.0.len()) {
        require(given <= 1 || given == columns, key, format!("it has {given} figures for {columns} columns"))?;
    }
    (0..columns).try_for_each(|column| {
        let stated = lists.iter().filter_map(|figures| match figures.get(column) {
            Figure::Stated(time) => Some(time),
            _ => None,
        });
        require(stated.chain([MAX_TIME]).is_sorted(), key, "`min`, `typ` and `max` rise in that order, to 100000 s")
    })
}
