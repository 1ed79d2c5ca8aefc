//! Saving what a destructive run will touch, and putting it back.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::io::Read;
use std::path::Path;

use norcheck_decoder::write::Output;
use norcheck_model::{Level, Line};
use norcheck_spec_tables::{Block, Command, Conditions, Part, Scheme, Width};
use serde::{Deserialize, Serialize};

use crate::flash::{Flash, succeeded};
use crate::{Error, Result, Target};

/// Twice the largest array, as hex, and then some.
const MAX_FILE_BYTES: u64 = 600 << 20;

#[derive(Serialize, Deserialize)]
struct SavedBlock {
    index: usize,
    start: u32,
    crc32: u32,
    hex: String,
}

#[derive(Serialize, Deserialize)]
struct BackupFile {
    format: u32,
    part: String,
    width: u32,
    /// The low bytes of the codes that the chip gave.
    identifier: [u8; 2],
    locked: Vec<usize>,
    blocks: Vec<SavedBlock>,
}

/// The contents of some blocks, and every lock bit.
pub struct Backup {
    part: String,
    width: Width,
    identifier: [u8; 2],
    pub(crate) locked: Vec<usize>,
    blocks: BTreeMap<usize, (u32, Vec<u8>)>,
}

/// What a restore did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restored {
    /// Blocks that were compared with the backup.
    pub verified: usize,
    /// Those of them that had to be written.
    pub rewritten: usize,
}

impl Backup {
    /// Reads each block twice, since a copy that was misread is worse than none.
    pub(crate) fn take(
        flash: &mut Flash,
        identifier: [u8; 2],
        locked: Vec<usize>,
        wanted: &BTreeSet<usize>,
        mut progress: impl FnMut(&str) -> Result<()>,
    ) -> Result<Self> {
        let mut blocks = BTreeMap::new();
        for block in flash.part.blocks.iter().filter(|block| wanted.contains(&block.index)) {
            progress(&format!("saving block {}", block.index))?;
            let bytes = flash.read_block(block)?;
            if bytes != flash.read_block(block)? {
                return Err(Error::new(format!(
                    "block {} reads differently each time, so it cannot be saved; nothing was changed",
                    block.index
                )));
            }
            blocks.insert(block.index, (block.start, bytes));
        }
        Ok(Self { part: flash.part.name.clone(), width: flash.width, identifier, locked, blocks })
    }

    /// The name of the part that it was taken from.
    pub fn part(&self) -> &str {
        &self.part
    }

    /// The width in which it was taken.
    pub fn width(&self) -> Width {
        self.width
    }

    /// What a block held. Empty if it was not saved.
    pub(crate) fn contents(&self, block: usize) -> &[u8] {
        self.blocks.get(&block).map_or(&[], |(_, bytes)| bytes)
    }

    /// An older backup may be the only copy of what a crashed run destroyed, so none is overwritten.
    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        if path.exists() {
            return Err(Error::new(format!(
                "{}: exists already; restore from it or move it away. Nothing was changed",
                path.display()
            )));
        }
        let saved = |(&index, (start, bytes)): (&usize, &(u32, Vec<u8>))| {
            let hex = bytes.iter().fold(String::with_capacity(2 * bytes.len()), |mut hex, byte| {
                let _ = write!(hex, "{byte:02x}");
                hex
            });
            SavedBlock { index, start: *start, crc32: crc32fast::hash(bytes), hex }
        };
        let (part, locked, blocks) = (self.part.clone(), self.locked.clone(), self.blocks.iter().map(saved).collect());
        let file =
            BackupFile { format: 1, part, width: self.width.bytes() * 8, identifier: self.identifier, locked, blocks };
        let json = serde_json::to_vec_pretty(&file).map_err(|error| Error::new(error.to_string()))?;
        Output::save(path, &json).map_err(|error| Error::new(error.to_string()))
    }

    /// Loads a backup file, and verifies its checksums.
    pub fn load(path: &Path) -> Result<Self> {
        let fail = |why: String| Error::new(format!("{}: {why}", path.display()));
        let input = std::fs::File::open(path).map_err(|error| fail(error.to_string()))?;
        let parsed = serde_json::from_reader(std::io::BufReader::new(input.take(MAX_FILE_BYTES)));
        let file: BackupFile = parsed.map_err(|error| fail(format!("not a whole backup file: {error}")))?;
        if file.format != 1 {
            return Err(fail(format!("this is format {}, and this norcheck reads format 1", file.format)));
        }
        let unpack = |block: SavedBlock| {
            let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
            let bytes: Option<Vec<u8>> = block.hex.as_bytes().chunks(2).map(byte).collect();
            let bytes = bytes.filter(|bytes| crc32fast::hash(bytes) == block.crc32);
            Ok((block.index, (block.start, bytes.ok_or_else(|| fail(format!("block {} is damaged", block.index)))?)))
        };
        let (width, blocks) = (
            if file.width == 16 { Width::X16 } else { Width::X8 },
            file.blocks.into_iter().map(unpack).collect::<Result<_>>()?,
        );
        Ok(Self { part: file.part, width, identifier: file.identifier, locked: file.locked, blocks })
    }

    /// Puts the blocks and locks back on a chip that is in any state, and verifies them.
    pub fn restore(&self, target: &mut dyn Target, part: &Part, progress: &mut dyn FnMut(&str)) -> Result<Restored> {
        let blocks: Vec<Block> = part.blocks.iter().collect();
        let fits = |(index, (start, bytes)): (&usize, &(u32, Vec<u8>))| {
            blocks.get(*index).is_some_and(|b| (b.start, b.size as usize) == (*start, bytes.len()))
        };
        if !self.blocks.iter().all(fits) || self.locked.iter().any(|&index| index >= blocks.len()) {
            return Err(Error::new(format!(
                "the backup is of a {}, whose blocks are not those of the {}",
                self.part, part.name
            )));
        }
        let byte = if self.width == Width::X8 { Level::Low } else { Level::High };
        for (line, level) in
            [(Line::Rp, Level::High), (Line::Wp, Level::High), (Line::Vpp, Level::High), (Line::Byte, byte)]
        {
            target.set_pin(line, level)?;
        }
        let mut flash = Flash { target, part, conditions: Conditions::default(), width: self.width };
        let home = self.blocks.values().next().map_or(0, |(start, _)| *start);
        // A chip that seems to stay busy may only have lost SR.7, so go on and let the verify decide.
        flash.recover(home, true)?;
        let found = flash.identifier()?;
        if found != self.identifier {
            return Err(Error::new(format!(
                "the chip identifies as {found:02X?} and the backup is of {:02X?}; nothing was written",
                self.identifier
            )));
        }
        let master = flash.master_lock()?;
        flash.overriding(master, |flash| self.put_back(flash, &blocks, progress))
    }

    fn put_back(&self, flash: &mut Flash, blocks: &[Block], progress: &mut dyn FnMut(&str)) -> Result<Restored> {
        let by_commands = flash.part.protection.scheme == Scheme::ProtectCommands;
        let (mut restored, mut wrong) = (Restored::default(), Vec::new());
        let mut locked = flash.locks()?;
        flash.operate(Command::ProtectReset, 0)?;
        for (&index, (_, bytes)) in &self.blocks {
            let (block, is_locked) = (blocks[index], locked.contains(&index));
            progress(&format!("restoring block {index}"));
            restored.verified += 1;
            // On that scheme only an erase clears a lock bit.
            if flash.read_block(block)? == *bytes && !(by_commands && is_locked && !self.locked.contains(&index)) {
                continue;
            } else if is_locked && !by_commands {
                flash.operate(Command::ClearLocks, block.start)?;
                locked.clear();
            }
            restored.rewritten += 1;
            let mut good = false;
            for buffered in [true, false] {
                if !good && succeeded(flash.operate(Command::BlockErase, block.start)?) {
                    // Pays any resume that an earlier suspend left owing.
                    flash.command(Command::Resume, block.start).and_then(|()| flash.recover(block.start, false))?;
                    good = flash.fill(block, bytes, buffered)? && flash.read_block(block)? == *bytes;
                }
            }
            wrong.extend((!good).then(|| format!("block {index}")));
        }
        progress("restoring the lock bits");
        let now = flash.locks()?;
        if now != self.locked {
            if now.iter().any(|index| !self.locked.contains(index)) {
                flash.operate(Command::ClearLocks, 0)?;
            }
            flash.operate(Command::ProtectReset, 0)?;
            for &index in &self.locked {
                flash.operate(if by_commands { Command::LockBlock } else { Command::SetLock }, blocks[index].start)?;
            }
            wrong.extend((flash.locks()? != self.locked).then(|| "the lock bits".into()));
        }
        flash.target.flush()?;
        if wrong.is_empty() { Ok(restored) } else { Err(Error::new(format!("could not restore {}", wrong.join(", ")))) }
    }
}
