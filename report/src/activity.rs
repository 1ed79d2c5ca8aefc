//! What the host did, summed up in a size that does not depend on the capture's.

use std::collections::BTreeMap;

use norcheck_model::{Act, Ending, Kind};
use norcheck_spec_tables::{Part, Span, Time};

/// Operations that are listed one by one, and stretches in one lane of the timeline.
const MAX_LISTED: usize = 100;
const MAX_STRETCHES: usize = 256;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BlockUse {
    pub read: bool,
    pub programmed: bool,
    pub erased: bool,
    pub locked: bool,
    pub failed: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Lane {
    pub stretches: Vec<(Time, Time)>,
    /// Stretches closer than this have been joined.
    pub grain: Time,
}

#[derive(Clone, Debug)]
pub(crate) struct Durations {
    pub count: u64,
    pub shortest: Time,
    pub longest: Time,
    pub span: Span,
}

/// A timeline, a block map and operation times.
#[derive(Clone, Debug)]
pub struct Activity {
    pub(crate) blocks: Vec<BlockUse>,
    /// A lane for each kind of act; `None` is the failures.
    pub(crate) lanes: BTreeMap<Option<Kind>, Lane>,
    /// By command and typical time, since buffers and blocks differ in size.
    pub(crate) durations: BTreeMap<(&'static str, Option<Time>), Durations>,
    pub(crate) listed: Vec<(Time, String)>,
    pub(crate) operations: u64,
}

impl Lane {
    fn add(&mut self, start: Time, end: Time) {
        match self.stretches.last_mut() {
            Some(last) if start - last.1 <= self.grain => last.1 = last.1.max(end),
            _ => self.stretches.push((start, end)),
        }
        if self.stretches.len() > MAX_STRETCHES {
            self.grain = (self.grain * 2).max(Time((end - self.stretches[0].0).0 / (2 * MAX_STRETCHES as i64)));
            std::mem::take(&mut self.stretches).into_iter().for_each(|(start, end)| self.add(start, end));
        }
    }
}

impl Activity {
    /// Nothing done yet.
    pub fn new(part: &Part) -> Self {
        let blocks = vec![BlockUse::default(); part.blocks.count()];
        Self { blocks, lanes: BTreeMap::new(), durations: BTreeMap::new(), listed: Vec::new(), operations: 0 }
    }

    /// Takes the next act.
    pub fn add(&mut self, act: &Act) {
        let refused = matches!(act.ending, Some(Ending::Locked | Ending::LowVpp | Ending::SequenceError));
        let failed = refused || matches!(act.ending, Some(Ending::Failed | Ending::Aborted));
        if !matches!(act.kind, Kind::Mode | Kind::Status) {
            self.lanes.entry(Some(act.kind)).or_default().add(act.start, act.end);
        }
        if failed {
            self.lanes.entry(None).or_default().add(act.start, act.end);
        }
        let touched = match (act.kind, act.block) {
            (Kind::EraseAll | Kind::Unlock, _) => 0..self.blocks.len(),
            (_, block) => block.map_or(0..0, |index| index..index + 1),
        };
        for block in &mut self.blocks[touched] {
            match act.kind {
                _ if act.ending == Some(Ending::Locked) => {
                    block.locked |= matches!(act.kind, Kind::Program | Kind::Erase)
                }
                _ if failed => block.failed |= matches!(act.kind, Kind::Program | Kind::Erase),
                Kind::Read => block.read = true,
                Kind::Program => block.programmed = true,
                Kind::Erase => block.erased = true,
                Kind::EraseAll => block.erased |= !block.locked,
                Kind::Lock => block.locked = true,
                _ => {}
            }
        }
        if let Some((command, time)) =
            act.command.zip(act.duration).filter(|_| matches!(act.ending, Some(Ending::Ok | Ending::Unread)))
        {
            let first = Durations { count: 0, shortest: time, longest: time, span: act.span };
            let seen = self.durations.entry((command.about(), act.span.typical)).or_insert(first);
            (seen.count, seen.shortest, seen.longest) =
                (seen.count + 1, seen.shortest.min(time), seen.longest.max(time));
        }
        if act.ending.is_some() {
            self.operations += 1;
            if self.listed.len() < MAX_LISTED {
                self.listed.push((act.start, act.to_string()));
            }
        }
    }
}
