//! One run, from probing the target to restoring the chip.

mod safeguard;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::Ordering;

use norcheck_model::{Level, Line};
use norcheck_spec_tables::{Block, BlockKind, Command, Feature, Part, Scheme, StatusBit, Width};

use self::safeguard::Wired;
use super::marker::{self, Marker};
use super::play::play;
use super::{Attempt, CaseResult, Options, Outcome, Results, setup_case, unmet};
use crate::flash::{Flash, READY, succeeded};
use crate::plan::{Footprint, Plan, compile};
use crate::{Backup, Case, Error, Result, Target};

const SCRATCH_BLOCKS: usize = 3;
const MANY_BLOCKS: usize = 16;

struct Job {
    case: usize,
    width: Width,
    plan: Plan,
}

impl Job {
    /// Harmless cases first, but those with 50h after the rest, since some chips do not recover from
    /// it. The master lock comes last: first without VHH, then for good.
    fn phase(&self) -> u8 {
        let footprint = &self.plan.footprint;
        match (footprint.uses(&[Command::SetMasterLock]), footprint.destructive) {
            (true, _) => 3 + u8::from(footprint.pins.contains(&(Line::Rp, Level::Vhh))),
            (_, true) => 1,
            _ => 2 * u8::from(footprint.uses(&[Command::ClearStatus])),
        }
    }
}

struct Session<'a> {
    flash: Flash<'a>,
    options: &'a Options,
    blocks: Vec<Block>,
    scratch: Range<usize>,
    /// The levels that the target can drive.
    pins: BTreeSet<(Line, Level)>,
    blank: BTreeSet<usize>,
    master: bool,
    /// Whether a destructive case has run, so that the scratch blocks are saved and may be written.
    has_written: bool,
    results: Results,
}

/// Runs `cases`. `progress` gets the attempts done, their total, and what is being done. An error
/// means that the chip has not been changed; a later one is in the results.
pub fn run(
    cases: &[Case],
    part: &Part,
    target: &mut dyn Target,
    options: &Options,
    progress: &mut dyn FnMut(usize, usize, &str),
) -> Result<Results> {
    let blocks: Vec<Block> = part.blocks.iter().collect();
    if options.blocks.as_ref().is_some_and(|range| range.is_empty() || *range.end() >= blocks.len()) {
        return Err(Error::new(format!("--blocks must lie within 0..{}", blocks.len() - 1)));
    }
    let flash = Flash { target, part, conditions: options.conditions, width: part.widest() };
    let results = Results {
        cases: cases.iter().map(|case| CaseResult { case: case.clone(), attempts: Vec::new() }).collect(),
        ..Results::default()
    };
    let scratch = choose_scratch(&blocks, options);
    let mut session = Session {
        flash,
        options,
        blocks,
        scratch,
        pins: BTreeSet::new(),
        blank: BTreeSet::new(),
        master: false,
        has_written: false,
        results,
    };
    let widths = session.probe()?;
    let (mut jobs, backup) = session.secure(cases, &widths, progress)?;
    let wired = backup.as_ref().map_or(Ok(Wired::Safely), |backup| session.drop_unsafe(backup, &mut jobs));
    if let Ok(Wired::Blindly(error)) = wired {
        return Ok(Results { error: Some(error), ..session.results });
    }
    let total = jobs.len();
    let mut pending = jobs.iter().enumerate();
    let played = wired.and_then(|_| session.unlock(&jobs, backup.as_ref())).and_then(|()| {
        pending.by_ref().try_for_each(|(done, job)| {
            progress(done, total, cases[job.case].id());
            let attempt = session.attempt(job);
            let kept = attempt
                .as_ref()
                .map_or_else(|error| Attempt::skip(job.width, error.to_string()), |(attempt, _)| attempt.clone());
            session.results.cases[job.case].attempts.push(kept);
            if attempt?.1 {
                Ok(())
            } else {
                Err(Error::new(format!("the chip stayed busy after {}", cases[job.case].id())))
            }
        })
    });
    pending.for_each(|(_, job)| {
        session.results.cases[job.case].attempts.push(Attempt::skip(job.width, "the run ended early"))
    });
    let Session { flash: Flash { target, .. }, mut results, .. } = session;
    results.error = played.and_then(|()| target.flush()).err();
    if let Some((backup, path)) = backup.zip(options.backup.as_ref()).filter(|_| results.saved) {
        let mut restore =
            |target: &mut dyn Target| backup.restore(target, part, &mut |what| progress(total, total, what));
        match restore(target).or_else(|error| if target.resynchronize() { restore(target) } else { Err(error) }) {
            Ok(restored) => results.restored = Some(restored),
            Err(error) => {
                let before = results.error.map(|error| format!("{error}; ")).unwrap_or_default();
                let advice = format!(
                    "THE CHIP IS NOT RESTORED ({error}). Run `norcheck restore {}` with the same --target",
                    path.display()
                );
                results.error = Some(Error::new(before + &advice));
            }
        }
    }
    Ok(results)
}

/// Neighbouring main blocks, away from block 0 where there is room.
fn choose_scratch(blocks: &[Block], options: &Options) -> Range<usize> {
    let allowed = options.blocks.clone().unwrap_or(usize::from(blocks.len() > SCRATCH_BLOCKS)..=blocks.len() - 1);
    let first = allowed.clone().find(|&index| blocks[index].kind == BlockKind::Main).unwrap_or(*allowed.start());
    first..(first + SCRATCH_BLOCKS).min(allowed.end() + 1)
}

impl Session<'_> {
    fn home(&self) -> u32 {
        self.blocks[self.scratch.start].start
    }

    fn may_destroy(&self) -> bool {
        self.options.destructive || self.flash.target.is_disposable()
    }

    /// Finds out which pins the target drives, by setting each to its idle level. Returns the widths to use.
    fn probe(&mut self) -> Result<Vec<Width>> {
        let (part, target) = (self.flash.part, &mut *self.flash.target);
        let mut widths: Vec<Width> = part.widths().into_iter().rev().filter(|&width| target.can_do(width)).collect();
        widths.retain(|&width| self.options.width.is_none_or(|wanted| wanted == width));
        let first = *widths
            .first()
            .ok_or_else(|| Error::new(format!("the {} and this target have no such width in common", part.name)))?;
        let byte = if first == Width::X8 { Level::Low } else { Level::High };
        for (line, level, present) in [
            (Line::Rp, Level::High, true),
            (Line::Vpp, Level::High, true),
            (Line::Wp, Level::High, part.pins.wp),
            (Line::Byte, byte, part.widths().len() == 2),
        ] {
            if present && target.set_pin(line, level)? {
                self.pins.extend([(line, Level::Low), (line, Level::High)]);
            }
        }
        if part.supplies.vhh.is_some() && self.pins.contains(&(Line::Rp, Level::High)) {
            // Whether it can do VHH shows only when a case asks; there is no call to raise 12 V before that.
            self.pins.insert((Line::Rp, Level::Vhh));
        }
        if !self.pins.contains(&(Line::Byte, Level::Low)) {
            widths.truncate(1);
        }
        self.flash.width = first;
        // All ones are harmless whatever the chip was waiting for.
        let home = self.home();
        self.flash.write(home, first.ones())?;
        if self.flash.status(home)? & READY != 0 || self.may_destroy() {
            self.flash.recover(home, false)?;
        }
        self.flash.command(Command::ReadArray, home).map(|()| widths)
    }

    fn plan(&mut self, cases: &[Case], widths: &[Width]) -> Result<Vec<Job>> {
        let (part, mut jobs) = (self.flash.part, Vec::new());
        let has_ready_pin = part.pins.ready.is_some() && self.flash.target.ready_pin()?.is_some();
        for (&width, (index, case)) in
            widths.iter().flat_map(|width| std::iter::repeat(width).zip(cases.iter().enumerate()))
        {
            let plan = match unmet(case, part, width) {
                Some(why) => Err(why),
                None => compile(case, part, &self.options.conditions, width, self.scratch.clone())?,
            };
            match plan.and_then(|plan| self.objection(&plan.footprint, has_ready_pin).map_or(Ok(plan), Err)) {
                Ok(plan) => jobs.push(Job { case: index, width, plan }),
                Err(why) => self.results.cases[index].attempts.push(Attempt::skip(width, why)),
            }
        }
        jobs.sort_by_key(Job::phase);
        Ok(jobs)
    }

    fn objection(&mut self, footprint: &Footprint, has_ready_pin: bool) -> Option<String> {
        let (options, destroy, target) = (self.options, self.may_destroy(), &mut *self.flash.target);
        let outside = |index: usize| options.blocks.as_ref().is_some_and(|range| !range.contains(&index));
        let switches_width = footprint.pins.iter().any(|(line, _)| *line == Line::Byte);
        if let Some((line, level)) = footprint.pins.difference(&self.pins).next() {
            Some(format!("the target cannot set {} {level}", line.about()))
        } else if footprint.ready_pin && !has_ready_pin {
            Some("the target cannot read the ready pin".into())
        } else if footprint.pulses && target.pulses().is_none() {
            Some("the target cannot watch the ready pin for pulses".into())
        } else if footprint.sram && !target.has_sram() {
            Some("the target cannot reach the SRAM".into())
        } else if switches_width && options.width.is_some() {
            Some("it switches the width, and --width fixes it".into())
        } else if footprint.destructive && !destroy {
            Some("it changes the chip, and needs --destructive".into())
        } else if footprint.changed.len() > MANY_BLOCKS
            && !footprint.erases_chip()
            && options.blocks.is_none()
            && !target.is_disposable()
        {
            Some("it writes to every block, which is slow to save; name them all with --blocks to allow it".into())
        } else if footprint.uses(&[Command::SetMasterLock]) && !options.irreversible && !target.is_disposable() {
            Some("it may set the master lock for good, and needs --irreversible".into())
        } else {
            footprint.blocks().any(outside).then(|| "it changes blocks outside --blocks".into())
        }
    }

    /// Clears the locks that would get in the cases' way.
    fn unlock(&mut self, jobs: &[Job], backup: Option<&Backup>) -> Result<()> {
        let Some(locked) = backup.map(|backup| &backup.locked).filter(|locked| !locked.is_empty()) else {
            return Ok(());
        };
        let footprints = || jobs.iter().map(|job| &job.plan.footprint);
        let in_way: BTreeSet<usize> =
            footprints().flat_map(Footprint::blocks).filter(|index| locked.contains(index)).collect();
        if !in_way.is_empty() || footprints().any(Footprint::changes_locks) {
            self.clear_locks(&in_way)
        } else {
            Ok(())
        }
    }

    /// Clears every lock bit, or on a part where only an erase does, those of `blocks`.
    fn clear_locks(&mut self, blocks: &BTreeSet<usize>) -> Result<()> {
        let home = self.home();
        if self.flash.part.protection.scheme != Scheme::ProtectCommands {
            return self.flash.overriding(self.master, |flash| {
                flash.operate(Command::ClearLocks, home)?;
                // Some emulators clear only the block that is addressed.
                let left = flash.locks()?.into_iter().filter(|index| blocks.contains(index));
                left.into_iter()
                    .try_for_each(|index| flash.operate(Command::ClearLocks, self.blocks[index].start).map(drop))
            });
        }
        self.flash.operate(Command::ProtectReset, home)?;
        for &index in blocks {
            self.erase(index)?;
        }
        self.flash.operate(Command::ProtectSet, home).map(drop)
    }

    fn erase(&mut self, index: usize) -> Result<bool> {
        if self.options.stop.load(Ordering::Relaxed) {
            return Err(Error::new("interrupted"));
        }
        let ended = self.flash.operate(Command::BlockErase, self.blocks[index].start)?;
        if ended.is_some_and(|status| status & StatusBit::VppLow.mask() != 0)
            && !self.pins.contains(&(Line::Vpp, Level::High))
        {
            return Err(Error::new(format!(
                "block {index} could not be erased: the chip says that Vpp is low; turn it on"
            )));
        }
        let erased = succeeded(ended);
        self.blank.extend(erased.then_some(index));
        Ok(erased)
    }

    fn set_width(&mut self, width: Width) -> Result<()> {
        self.flash.width = width;
        self.flash.target.set_pin(Line::Byte, if width == Width::X8 { Level::Low } else { Level::High }).map(drop)
    }

    fn announce_and_play(&mut self, id: &str, plan: &Plan, scratch: Range<usize>) -> Result<Attempt> {
        let (width, part) = (self.flash.width, self.flash.part);
        for address in
            (Marker { case: marker::checksum(id), width, scratch: (scratch.start, scratch.len()) }).addresses()
        {
            self.flash.write(address, marker::DATA)?;
        }
        play(&plan.ops, self.flash.target, part, width, &self.options.stop)
    }

    /// Prepares, plays and tidies up. Also returns whether the chip is ready for the next.
    fn attempt(&mut self, job: &Job) -> Result<(Attempt, bool)> {
        let footprint = &job.plan.footprint;
        if job.width != self.flash.width {
            self.set_width(job.width)?;
        }
        for &index in &footprint.prepared {
            if !self.blank.contains(&index) && !self.erase(index)? {
                return self.cannot_erase(index, job.width);
            }
        }
        self.blank.retain(|index| !footprint.changed.contains(index));
        let id = self.results.cases[job.case].case.id().to_owned();
        let attempt = self.announce_and_play(&id, &job.plan, self.scratch.clone())?;
        let ready = self.tidy(footprint, attempt.outcome == Outcome::Pass)?;
        Ok((attempt, ready))
    }

    /// One failure stands for all the cases that this holds up.
    fn cannot_erase(&mut self, index: usize, width: Width) -> Result<(Attempt, bool)> {
        let (case, home) = (setup_case(), self.home());
        let (mut ready, why) = (self.flash.recover(home, false)?, format!("block {index} could not be erased"));
        if !self.results.cases.iter().any(|result| result.case.id() == case.id()) {
            // The second try is announced, so that a recording shows the failure too.
            let plan = compile(&case, self.flash.part, &self.options.conditions, width, index..index + 1)?;
            let again =
                plan.ok().filter(|_| ready).map(|plan| self.announce_and_play(case.id(), &plan, index..index + 1));
            let failed = again.transpose()?.filter(|attempt| attempt.outcome == Outcome::Fail);
            let attempts = vec![failed.unwrap_or(Attempt { outcome: Outcome::Fail, ..Attempt::skip(width, &why) })];
            self.results.cases.push(CaseResult { case, attempts });
            ready = ready && self.flash.recover(home, false)?;
        }
        Ok((Attempt::skip(width, why), ready))
    }

    fn tidy(&mut self, footprint: &Footprint, passed: bool) -> Result<bool> {
        let (home, part) = (self.home(), self.flash.part);
        for line in [Line::Rp, Line::Vpp, Line::Wp]
            .into_iter()
            .filter(|line| footprint.pins.iter().any(|(used, _)| used == line))
        {
            self.flash.target.set_pin(line, Level::High)?;
        }
        if footprint.pins.iter().any(|(line, _)| *line == Line::Byte) {
            self.set_width(self.flash.width)?;
        }
        let mut was_reset = footprint.pins.contains(&(Line::Rp, Level::Low));
        if !footprint.destructive {
            if self.may_destroy() && was_reset {
                self.flash.operate(Command::ProtectSet, home)?;
            }
            if self.may_destroy() && footprint.uses(&[Command::ClearStatus]) && self.has_written {
                self.flash.revive(home)?;
            }
            return self.flash.command(Command::ReadArray, home).map(|()| true);
        }
        if !passed {
            // A chip that misbehaves may have changed more than the case asked.
            self.blank.clear();
        }
        self.has_written = true;
        if footprint.uses(&[Command::ClearStatus]) && !footprint.uses(&[Command::Suspend]) {
            self.flash.revive(home)?;
        }
        let mut ready = self.flash.recover(home, !passed)?;
        if (!passed || !ready || !succeeded(Some(self.flash.status(home)?))) && self.flash.reset()? {
            // Whatever it did wrong must not reach the next case.
            (was_reset, ready) = (true, self.flash.recover(home, false)?);
        }
        if !ready {
            return Ok(false);
        }
        self.flash.revive(home)?;
        if footprint.uses(&[Command::StsConfig]) {
            self.flash.command(Command::StsConfig, home)?;
            self.flash.write(home, 0)?;
        }
        if was_reset || footprint.uses(&[Command::ProtectReset, Command::ProtectSet]) {
            self.flash.operate(Command::ProtectSet, home)?;
        }
        if part.has(Feature::PendingSuspend) && footprint.uses(&[Command::Suspend]) {
            // A suspend that came too late is paid off by an erase and a resume.
            self.erase(self.scratch.start)?;
            self.flash.command(Command::Resume, home)?;
            self.flash.recover(home, false)?;
        }
        if footprint.changes_locks() {
            self.master = self.flash.master_lock()?;
            self.clear_locks(&footprint.prepared)?;
            self.flash.revive(home)?;
        }
        self.flash.command(Command::ReadArray, home).map(|()| true)
    }
}
