//! What is done before a destructive run, so that the chip can be put back as it was.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::Ordering;

use norcheck_spec_tables::{BlockKind, Command, StatusBit, Width};

use super::{Job, Session};
use crate::flash::succeeded;
use crate::run::Attempt;
use crate::{Backup, Case, Error, Result};

/// Whether the address lines let the backup hold all that the run will erase.
pub(super) enum Wired {
    Safely,
    /// Half of each block is out of reach, so that even a restore would lose data.
    Blindly(Error),
}

fn needs_locks(job: &Job, locked: &[usize]) -> bool {
    job.plan.footprint.changes_locks() || job.plan.footprint.blocks().any(|index| locked.contains(&index))
}

impl Session<'_> {
    /// Plans the cases, and saves what they will touch.
    pub(super) fn secure(
        &mut self,
        cases: &[Case],
        widths: &[Width],
        progress: &mut dyn FnMut(usize, usize, &str),
    ) -> Result<(Vec<Job>, Option<Backup>)> {
        let mut jobs = self.plan(cases, widths)?;
        if self.flash.target.is_disposable() || !jobs.iter().any(|job| job.plan.footprint.destructive) {
            if self.may_destroy() {
                self.flash.operate(Command::ProtectSet, self.home())?;
            }
            return Ok((jobs, None));
        }
        let identifier = self.flash.identifier()?;
        self.require_device_code(identifier[1])?;
        let locked = self.flash.locks()?;
        self.master = self.flash.master_lock()?;
        if let Some(scratch) = self.scratch_away_from(&locked) {
            self.scratch = scratch;
            self.results.cases.iter_mut().for_each(|result| result.attempts.clear());
            jobs = self.plan(cases, widths)?;
        }
        let touched = jobs.iter().flat_map(|job| job.plan.footprint.blocks()).chain([self.scratch.start]);
        let touched: BTreeSet<usize> = touched.filter(|_| self.options.backup.is_some()).collect();
        let backup = Backup::take(&mut self.flash, identifier, locked, &touched, |what| {
            progress(0, jobs.len(), what);
            if self.options.stop.load(Ordering::Relaxed) {
                Err(Error::new("interrupted; nothing was changed"))
            } else {
                Ok(())
            }
        })?;
        if let Some(path) = &self.options.backup {
            backup.save(path)?;
            self.results.saved = true;
        }
        Ok((jobs, Some(backup)))
    }

    /// Drops the cases whose work could not be undone. The address lines come first, since trying
    /// the lock bits would clear any that a dead line hides.
    pub(super) fn drop_unsafe(&mut self, backup: &Backup, jobs: &mut Vec<Job>) -> Result<Wired> {
        let wired = if self.results.saved { self.try_address_lines(backup, jobs)? } else { Wired::Safely };
        let (is_safe, locked) = (matches!(wired, Wired::Safely), &backup.locked);
        if is_safe && jobs.iter().any(|job| needs_locks(job, locked)) && self.locks_are_frozen(locked)? {
            let why = "the lock bits cannot be changed here, so they could not be put back";
            self.drop_jobs(jobs, why, |job| needs_locks(job, locked));
        }
        Ok(wired)
    }

    fn drop_jobs(&mut self, jobs: &mut Vec<Job>, why: &str, is_unsafe: impl Fn(&Job) -> bool) {
        for job in jobs.extract_if(.., |job| is_unsafe(job)) {
            self.results.cases[job.case].attempts.push(Attempt::skip(job.width, why));
        }
    }

    fn require_device_code(&self, device: u8) -> Result<()> {
        let part = self.flash.part;
        let variants = part.identifier.variants.iter().map(|variant| variant.device);
        if self.options.backup.is_none() || variants.chain([part.identifier.device]).any(|code| code as u8 == device) {
            return Ok(());
        }
        Err(Error::new(format!(
            "the device code reads {device:02X}h, not the {}'s, so its blocks may differ and a backup could miss data. \
             Nothing was changed; check --part, --width and --base, or give --no-backup",
            part.name
        )))
    }

    /// Other scratch blocks, if one of the present ones is locked and there are free ones.
    fn scratch_away_from(&self, locked: &[usize]) -> Option<Range<usize>> {
        if !locked.iter().any(|index| self.scratch.contains(index)) {
            return None;
        }
        let is_free = |index: usize| {
            self.blocks.get(index).is_some_and(|block| block.kind == BlockKind::Main)
                && self.options.blocks.as_ref().is_none_or(|allowed| allowed.contains(&index))
                && !locked.contains(&index)
        };
        let mut others = (self.scratch.start..self.blocks.len()).map(|start| start..start + self.scratch.len());
        others.find(|range| range.clone().all(is_free))
    }

    /// Locking a locked block, or clearing when none is locked, shows whether they can be changed, and changes none.
    fn locks_are_frozen(&mut self, locked: &[usize]) -> Result<bool> {
        Ok(self.flash.part.takes(Command::SetLock)
            && match locked.first() {
                _ if self.master => true,
                Some(&index) => !succeeded(self.flash.operate(Command::SetLock, self.blocks[index].start)?),
                None => self
                    .flash
                    .operate(Command::ClearLocks, self.home())?
                    .is_some_and(|status| status & StatusBit::Protected.mask() != 0),
            })
    }

    /// A dead address line hides half the chip from the backup. Reads cannot tell that from contents
    /// that repeat, so one saved bit is cleared, to see where else it shows.
    fn try_address_lines(&mut self, backup: &Backup, jobs: &mut Vec<Job>) -> Result<Wired> {
        let (block, width, size) = (self.blocks[self.scratch.start], self.flash.width, self.flash.part.size());
        // A blank cell is the least likely to be missed.
        let cells = backup.contents(block.index).iter().zip(block.start..).step_by(width.bytes() as usize);
        let Some((&byte, at)) = cells.max_by_key(|(byte, _)| byte.count_ones()).filter(|(byte, _)| **byte != 0) else {
            return Ok(Wired::Safely);
        };
        self.flash.command(Command::ReadArray, at)?;
        let (held, bit, mut twins) = (self.flash.read(at)?, 1 << byte.trailing_zeros(), Vec::new());
        for line in (width.bytes().ilog2()..u32::BITS).filter(|line| at ^ 1 << line < size) {
            twins.extend((self.flash.read(at ^ 1 << line)? == held).then_some(line));
        }
        if twins.is_empty() || !succeeded(self.flash.program(at, width.ones() & !bit)?) {
            return Ok(Wired::Safely);
        }
        let now = self.flash.read(at)?;
        for line in twins {
            if now == held || self.flash.read(at ^ 1 << line)? != now {
                continue;
            }
            let fault = format!("bit {line} of the byte address makes no difference to the chip");
            if 1 << line < block.size {
                return Ok(Wired::Blindly(Error::new(format!(
                    "{fault}, so the backup is not whole; check that line. Nothing was erased. \
                     To find this out, the byte at {at:X}h was changed from {byte:02X}h to {:02X}h",
                    now as u8
                ))));
            }
            self.drop_jobs(jobs, &format!("{fault}, so what it would clear could not all be saved"), |job| {
                job.plan.footprint.erases_chip() || needs_locks(job, &backup.locked)
            });
        }
        Ok(Wired::Safely)
    }
}
