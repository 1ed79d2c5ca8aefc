//! Cutting the power at every point of some work.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::Chip;

/// A point at which the power goes. Cycles and operations count from 0, from when the fault is injected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cut {
    /// Just before this bus cycle.
    BeforeCycle(u64),
    /// Part of the way through a program, an erase or a lock command.
    During {
        /// Which of the operations that the chip accepted.
        operation: u64,
        /// How much of its time has passed.
        percent: u8,
    },
}

/// What unwinds out of the driver when the power goes.
pub(crate) struct PowerCut;

/// The first cut after which an invariant did not hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BrokenCut {
    /// The cut; `None` if the invariant fails with no cut at all.
    pub cut: Option<Cut>,
    /// What the invariant said.
    pub message: String,
}

impl fmt::Display for BrokenCut {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.cut {
            None => write!(f, "with no power cut: {}", self.message),
            Some(Cut::BeforeCycle(cycle)) => {
                write!(f, "after a power cut before bus cycle {cycle} of the work: {}", self.message)
            }
            Some(Cut::During { operation, percent }) => {
                write!(f, "after a power cut {percent}% into operation {operation}: {}", self.message)
            }
        }
    }
}

impl std::error::Error for BrokenCut {}

fn text_of(panic: &(dyn Any + Send)) -> String {
    panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("a panic")
        .into()
}

/// Runs `work` on a copy of `chip` once for each cut point, and `invariant` on that copy once the
/// power is back. Returns how many points were tried, or the first that broke.
///
/// The points are before every write, before the first reads of each run of them, and at five shares of
/// every operation. `work` has to do the same each time. At the cut it is unwound, as the host loses
/// power too; once it has mapped the chip it runs on instead, against a chip that reads all ones. A
/// panic of `invariant`, or a finding, breaks it as an `Err` does.
pub fn for_each_power_cut(
    chip: &Chip,
    mut work: impl FnMut(&Chip),
    mut invariant: impl FnMut(&Chip) -> Result<(), String>,
) -> Result<usize, BrokenCut> {
    let mut attempt = |cut: Option<Cut>, number: usize| {
        let mut state = {
            let original = chip.state();
            let mut state = original.copy();
            state.bench.sim_mut().seed(original.seed.wrapping_add(number as u64));
            state
        };
        state.plan_cut(cut);
        (state.cut_halts, state.cut_points) = (true, cut.is_none().then(Vec::new));
        let (copy, broken) = (Chip::from_state(state), |message| BrokenCut { cut, message });
        copy.power_cycle();
        let worked = catch_unwind(AssertUnwindSafe(|| work(&copy)));
        let (points, powered) = {
            let mut state = copy.state();
            state.plan_cut(None);
            state.halt = None;
            (state.cut_points.take().unwrap_or_default(), state.bench.sim().is_powered())
        };
        if let Some(panic) = worked.err().filter(|_| powered) {
            return Err(broken(format!("the work panicked: {}", text_of(&*panic))));
        }
        let complaint = if powered { copy.complaint() } else { None };
        copy.power_cycle();
        // What a driver did to a dead chip is no fault, so only the recovery is held to the rules from here.
        let recovered = Chip::from_state(copy.state().copy());
        let held =
            catch_unwind(AssertUnwindSafe(|| invariant(&recovered))).unwrap_or_else(|panic| Err(text_of(&*panic)));
        held.err().or(complaint).or_else(|| recovered.complaint()).map_or(Ok(points), |message| Err(broken(message)))
    };
    let points = attempt(None, 0)?;
    if points.is_empty() {
        return Err(BrokenCut {
            cut: None,
            message: "the work made no bus cycle on the chip that it was given".into(),
        });
    }
    points.iter().enumerate().try_for_each(|(number, &cut)| attempt(Some(cut), number).map(drop)).map(|()| points.len())
}
