//! What the ready pin proves. A low level proves busy only if it lasts longer than the pin may
//! take to rise, so cycles wait here until that is known.

use std::collections::VecDeque;

use norcheck_spec_tables::Time;

/// How long a pull-up may take: 100 kΩ with 30 pF.
pub(crate) const OPEN_DRAIN_RISE: Time = Time::us(3);
/// How far the pin and SR.7 may be apart in time.
pub(crate) const PIN_SKEW: Time = Time::ns(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sign {
    Fell,
    Low,
    High,
}

pub(super) struct ReadyPin {
    pub rise: Time,
    slack: Time,
    shared: bool,
    level: Option<bool>,
    fell: Time,
    rose: Time,
    /// Whether it has been high at all. A pin that never is may lack its pull-up.
    pub alive: bool,
    /// Edges that the replay has not reached yet.
    pub signs: VecDeque<(Time, Sign)>,
}

impl ReadyPin {
    pub fn new(open_drain: bool, shared: bool, slack: Time) -> Self {
        let (rise, never) = (slack + if open_drain { OPEN_DRAIN_RISE } else { PIN_SKEW }, Time(i64::MIN));
        Self { rise, slack, shared, level: None, fell: never, rose: never, alive: false, signs: VecDeque::new() }
    }

    pub fn set(&mut self, time: Time, level: Option<bool>) {
        if level == self.level {
            return;
        }
        self.close(time);
        match (std::mem::replace(&mut self.level, level), level) {
            (_, Some(true)) => {
                (self.rose, self.alive) = (time, true);
                self.signs.push_back((time, Sign::High));
            }
            (before, Some(false)) => {
                self.fell = time;
                self.signs.extend((before == Some(true) && !self.shared).then_some((time, Sign::Fell)));
            }
            (_, None) => (self.fell, self.rose) = (Time::MAX, Time::MAX),
        }
    }

    /// Notes the last instant at which a low level that ends at `time` proves busy.
    pub fn close(&mut self, time: Time) {
        if self.level == Some(false) && !self.shared && time - self.rise > self.fell + self.slack {
            self.signs.push_back((time - self.rise, Sign::Low));
        }
    }

    /// Whether what the pin proves about `time` is known by `now`.
    #[inline]
    pub fn is_settled(&self, time: Time, now: Time) -> bool {
        self.level != Some(false) || self.shared || now - self.rise >= time
    }

    /// What the pin proves about `time`, as known at `now`.
    #[inline]
    pub fn at(&self, time: Time, now: Time) -> Option<Sign> {
        let high = self.level?;
        let low_until = if high { self.rose } else { now } - self.rise;
        if time > self.fell + self.slack && time <= low_until && !self.shared && self.fell != Time(i64::MIN) {
            Some(Sign::Low)
        } else {
            (self.alive && time > self.rose + PIN_SKEW + self.slack && (high || time < self.fell - self.slack))
                .then_some(Sign::High)
        }
    }
}
