//! Which channel is which pin: by the user's assignments first, then by name.

mod assignment;
mod names;

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

pub use assignment::{Assignment, load_pin_file};
use norcheck_spec_tables::text::did_you_mean;
use norcheck_spec_tables::{ByteSelect, Part};

use self::assignment::split_run;
use self::names::{DOUBTFUL, Role};
use crate::collector::Routes;
use crate::filter::Transform;
use crate::{Channel, Error, Pin, Rail, Result};

/// A channel's number, and whether it is inverted.
type Tap = (usize, bool);

/// Where a pin's level comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// The pin is wired high or low.
    Tied(bool),
    /// A channel of the capture.
    Channel {
        /// The channel's number, and whether it is inverted.
        tap: Tap,
        /// The latch enable that it passes through.
        latch: Option<Tap>,
    },
}

/// A resolved pin map.
#[derive(Clone, Debug, Default)]
pub struct Wiring {
    pins: BTreeMap<Pin, Origin>,
    rails: [Option<usize>; 3],
    /// Names that could not be mapped without the user's word.
    doubts: Vec<String>,
}

impl Wiring {
    /// The pins that `part` has; with `None`, all.
    pub fn pins_of(part: Option<&Part>) -> u64 {
        let Some(part) = part else { return Pin::each(!0).fold(0, |all, pin| all | pin.bit()) };
        let when = |present: bool, pins: &[Pin]| pins.iter().filter(|_| present).fold(0, |all, pin| all | pin.bit());
        u64::from(part.size() - 1) << u32::from(part.pins.byte_select == ByteSelect::A0)
            | u64::from(part.widest().ones()) << Pin::DATA_SHIFT
            | when(true, &[Pin::CE, Pin::OE, Pin::WE, Pin::RP])
            | when(part.pins.enables == 2, &[Pin::CE1])
            | when(part.pins.ready.is_some(), &[Pin::READY])
            | when(part.pins.wp, &[Pin::WP])
            | when(part.widths().len() == 2, &[Pin::BYTE])
            | when(part.sram.is_some(), &[Pin::S_CE1, Pin::S_CE2, Pin::S_OE, Pin::S_WE, Pin::S_A17])
    }

    /// Maps `channels` to the pins of `part`. A later assignment overrides an earlier one.
    pub fn resolve(channels: &[Channel], part: Option<&Part>, assignments: &[Assignment]) -> Result<Self> {
        let has_sram = part.is_some_and(|part| part.sram.is_some());
        let guesses: Vec<_> =
            channels.iter().map(|channel| names::role(&channel.name, channel.analog, has_sram)).collect();
        let mut wiring = Self::default();
        let (mut settled, mut settled_rails) = (!Self::pins_of(part), [false; 3]);
        for assignment in assignments {
            let fail = |why: String| Error::new(format!("{}: {why}", assignment.place));
            let origins = origins(channels, assignment).map_err(fail)?;
            let mut shifted = 0;
            for (&role, origin) in assignment.roles.iter().zip(origins) {
                let channel = origin.and_then(|origin| origin.channel());
                let analog = channel.is_some_and(|index| channels[index].analog);
                match if analog && role == Role::Pin(Pin::RP) { Role::Rail(Rail::Rp) } else { role } {
                    Role::Rail(rail) if analog || origin.is_none() => {
                        (wiring.rails[rail as usize], settled_rails[rail as usize]) = (channel, true);
                    }
                    Role::Rail(rail) => {
                        return Err(fail(format!(
                            "{rail} needs an analog channel; for a fixed voltage use --vcc or --vpp"
                        )));
                    }
                    Role::Pin(pin) if analog => return Err(fail(format!("{pin} needs a logic channel"))),
                    Role::Pin(pin) if Self::pins_of(part) & pin.bit() == 0 && assignment.roles.len() == 1 => {
                        return Err(fail(format!("the {} has no pin {pin}", part.map_or("part", |part| &part.name))));
                    }
                    Role::Pin(pin) => {
                        settled |= pin.bit();
                        wiring.pins.remove(&pin);
                        wiring.pins.extend(
                            origin.filter(|_| Self::pins_of(part) & pin.bit() != 0).map(|origin| (pin, origin)),
                        );
                        let own = channel.and_then(|index| guesses[index]).map(|(role, _)| role);
                        if assignment.roles.len() >= 4
                            && matches!(own, Some(Role::Pin(own)) if own != pin && bus(own) == bus(pin))
                        {
                            shifted = bus(pin);
                        }
                    }
                }
            }
            // On a bank of chips, the other lines of that name belong to other pins or other chips.
            let whole_data_bus = assignment.roles.len() >= 8
                && assignment.roles.iter().any(|&role| Some(role) == Pin::data(0).map(Role::Pin));
            settled |= shifted | if whole_data_bus { Pin::DATA } else { 0 };
        }
        if wiring.latches().len() > Pin::LATCHES.len() {
            return Err(Error::new(format!("at most {} different latch enables can be used", Pin::LATCHES.len())));
        }
        let taken: Vec<usize> =
            wiring.pins.values().filter_map(Origin::direct_channel).map(|index| channels[index].signal).collect();
        let mut named: HashMap<&str, u64> = HashMap::new();
        for (channel, guess) in channels.iter().zip(&guesses) {
            if let Some((Role::Pin(pin), ..DOUBTFUL)) = guess {
                *named.entry(&channel.scope).or_default() |= pin.bit();
            }
        }
        let pins = Pin::each(!settled).map(Role::Pin);
        for role in pins.chain(Rail::ALL.into_iter().filter(|&rail| !settled_rails[rail as usize]).map(Role::Rail)) {
            let claims = guesses.iter().enumerate().filter_map(|(index, guess)| match guess {
                Some((own, rank)) if *own == role && !taken.contains(&channels[index].signal) => Some((index, *rank)),
                _ => None,
            });
            wiring.choose(role, claims.collect(), channels, &named);
        }
        Ok(wiring)
    }

    /// Takes the best-ranked name, if it stands alone, from the outermost of the scopes that look most
    /// like the flash's bus. `named` is the pins that each scope has a name for.
    fn choose(&mut self, role: Role, claims: Vec<(usize, u8)>, channels: &[Channel], named: &HashMap<&str, u64>) {
        let likeness = |index: usize| {
            let pins = named.get(&*channels[index].scope).copied().unwrap_or(0);
            let has = |groups: &[u64]| groups.iter().filter(|&&group| pins & group != 0).count();
            (has(&[Pin::CE.bit(), Pin::OE.bit(), Pin::WE.bit()]), has(&[Pin::ADDRESS, Pin::DATA]))
        };
        let depth = |index: usize| channels[index].scope.split('.').filter(|scope| !scope.is_empty()).count();
        let order = |&(index, rank): &(usize, u8)| (rank == DOUBTFUL, Reverse(likeness(index)), depth(index), rank);
        let Some(&(best, rank)) = claims.iter().min_by_key(|claim| order(claim)) else { return };
        let rival = claims
            .iter()
            .find(|claim| order(claim) == order(&(best, rank)) && channels[claim.0].signal != channels[best].signal);
        let name = match role {
            Role::Pin(pin) => pin.to_string(),
            Role::Rail(rail) => rail.to_string(),
        };
        let path = channels[best].path();
        match (role, rival) {
            (_, Some(&(other, _))) if channels[other].path() == path => {
                self.doubts.push(format!("two channels are named `{path}`; rename one, or add --pin '{name}=none'"));
            }
            (_, Some(&(other, _))) => self.doubts.push(format!(
                "both `{path}` and `{}` could be {name}; add --pin '{name}={path}' or the other",
                channels[other].path()
            )),
            _ if rank == DOUBTFUL => self.doubts.push(format!(
                "`{path}` could be {name} in either polarity; add --pin '{name}={path}' if it is active low, \
                 or --pin '{name}=!{path}' if it is active high"
            )),
            (Role::Pin(pin), None) => drop(self.pins.insert(pin, Origin::Channel { tap: (best, false), latch: None })),
            (Role::Rail(rail), None) => self.rails[rail as usize] = Some(best),
        }
    }

    /// Names that are ambiguous, each with the `--pin` that would settle it.
    pub fn doubts(&self) -> &[String] {
        &self.doubts
    }

    /// A sentence for each channel that stands for several pins, which is more often a slip than a wiring.
    pub fn shared(&self, channels: &[Channel]) -> Vec<String> {
        let mut roles: BTreeMap<usize, Vec<String>> = BTreeMap::new();
        for (pin, origin) in &self.pins {
            origin.direct_channel().into_iter().for_each(|index| roles.entry(index).or_default().push(pin.to_string()));
        }
        let say = |(index, pins): (usize, Vec<String>)| {
            Some(format!("the pin map takes `{}` as {}", channels.get(index)?.name, pins.join(" and as ")))
        };
        roles.into_iter().filter(|(_, pins)| pins.len() > 1).filter_map(say).collect()
    }

    /// The pins that are probed or tied.
    pub fn probed(&self) -> u64 {
        let analog_rp = if self.has_rail(Rail::Rp) { Pin::RP.bit() } else { 0 };
        self.pins.keys().fold(analog_rp, |all, pin| all | pin.bit())
    }

    /// The pins that the user tied high or low.
    pub fn tied(&self) -> u64 {
        self.pins
            .iter()
            .filter(|(_, origin)| matches!(origin, Origin::Tied(_)))
            .fold(0, |all, (pin, _)| all | pin.bit())
    }

    /// Whether an analog channel shows this rail.
    pub fn has_rail(&self, rail: Rail) -> bool {
        self.rails[rail as usize].is_some()
    }

    /// The map as pairs of a role and a source, in the syntax of `--pin`, with runs folded.
    pub fn describe(&self, channels: &[Channel]) -> Vec<(String, String)> {
        let scopes = || self.pins.values().filter_map(Origin::channel).map(|index| &channels[index].scope);
        let scattered = scopes().any(|scope| Some(scope) != scopes().next());
        let name = |index: usize| {
            let repeated = channels.iter().filter(|other| other.name == channels[index].name).count() > 1;
            if repeated || scattered { channels[index].path() } else { channels[index].name.clone() }
        };
        let tap = |(index, inverted): Tap| format!("{}{}", if inverted { "!" } else { "" }, name(index));
        let mut runs: Vec<(Pin, Pin, String, String, String)> = Vec::new();
        for (pin, origin) in Pin::each(!0).filter_map(|pin| Some((pin, *self.pins.get(&pin)?))) {
            let (source, through) = match origin {
                Origin::Tied(high) => (if high { "high" } else { "low" }.to_owned(), String::new()),
                Origin::Channel { tap: own, latch } => {
                    (tap(own), latch.map(|l| format!("@{}", tap(l))).unwrap_or_default())
                }
            };
            let next =
                |last: &str| numbered(last).zip(numbered(&source)).is_some_and(|(a, b)| a.0 == b.0 && a.1 + 1 == b.1);
            match runs.last_mut() {
                Some((_, last, _, end, latch)) if pin.follows(*last) && next(end) && *latch == through => {
                    (*last, *end) = (pin, source)
                }
                _ => runs.push((pin, pin, source.clone(), source, through)),
            }
        }
        let fold = |(first, last, start, end, latch): (Pin, Pin, String, String, String)| match (
            last.number(),
            numbered(&end),
        ) {
            (Some(top), Some((_, number))) if first != last => {
                let close = if start.ends_with(']') { "]" } else { "" };
                (format!("{first}..{top}"), format!("{}..{number}{close}{latch}", start.trim_end_matches(']')))
            }
            _ => (first.to_string(), start + &latch),
        };
        let rails = Rail::ALL.into_iter().filter_map(|rail| Some((rail.to_string(), name(self.rails[rail as usize]?))));
        runs.into_iter().map(fold).chain(rails).collect()
    }

    fn latches(&self) -> Vec<Tap> {
        let latch = |origin: &Origin| if let Origin::Channel { latch, .. } = origin { *latch } else { None };
        let mut taps: Vec<Tap> = self.pins.values().filter_map(latch).collect();
        taps.sort_unstable();
        taps.dedup();
        taps
    }

    pub(crate) fn compile(&self, channels: &[Channel]) -> (Routes, Transform) {
        let signal = |index: usize| channels.get(index).map(|channel| channel.signal);
        let mut routes = Routes { pins: vec![0; channels.len()], rails: self.rails.map(|rail| rail.and_then(signal)) };
        let mut transform = Transform { analog_rp: self.has_rail(Rail::Rp), ..Transform::default() };
        let latches = self.latches();
        let mut taps: Vec<(Tap, u64)> = latches.iter().copied().zip(Pin::LATCHES).collect();
        for (pin, origin) in &self.pins {
            match *origin {
                Origin::Tied(high) => {
                    transform.tied |= pin.bit();
                    transform.tied_high |= if high { pin.bit() } else { 0 };
                }
                Origin::Channel { tap, latch } => {
                    taps.push((tap, pin.bit()));
                    if let Some(slot) = latches.iter().position(|&enable| Some(enable) == latch) {
                        transform.latched[slot] |= pin.bit();
                    }
                }
            }
        }
        for ((index, inverted), bit) in taps {
            signal(index).into_iter().for_each(|signal| routes.pins[signal] |= bit);
            transform.invert |= if inverted { bit } else { 0 };
        }
        (routes, transform)
    }
}

impl Origin {
    fn channel(&self) -> Option<usize> {
        if let Self::Channel { tap: (index, _), .. } = self { Some(*index) } else { None }
    }

    /// A latched channel is multiplexed, so it is still free to be the pin that its name says.
    fn direct_channel(&self) -> Option<usize> {
        self.channel().filter(|_| matches!(self, Self::Channel { latch: None, .. }))
    }
}

fn bus(pin: Pin) -> u64 {
    [Pin::ADDRESS, Pin::DATA].into_iter().find(|bus| bus & pin.bit() != 0).unwrap_or(0)
}

/// The stem and number of `D7`, `Channel 7` or `addr[7]`.
fn numbered(name: &str) -> Option<(&str, i64)> {
    let open = name.trim_end_matches(']');
    let stem = open.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, open[stem.len()..].parse().ok()?))
}

/// An origin for each of the assignment's roles; `None` leaves the pin unprobed.
fn origins(channels: &[Channel], assignment: &Assignment) -> std::result::Result<Vec<Option<Origin>>, String> {
    let (source, count) = (assignment.source.as_str(), assignment.roles.len());
    match source.to_lowercase().as_str() {
        "high" => return Ok(vec![Some(Origin::Tied(true)); count]),
        "low" => return Ok(vec![Some(Origin::Tied(false)); count]),
        "none" => return Ok(vec![None; count]),
        _ => {}
    }
    let exists = |name: &str| find(channels, name).is_ok();
    let taps = |text: &str| -> std::result::Result<Vec<Tap>, String> {
        let (name, inverted) =
            text.strip_prefix('!').filter(|_| !exists(text)).map_or((text, false), |name| (name, true));
        Ok(expand(channels, name.trim())?.into_iter().map(|index| (index, inverted)).collect())
    };
    let (lines, latch) = match source.rsplit_once('@').filter(|_| !exists(source)) {
        Some((lines, enable)) => (taps(lines.trim())?, taps(enable.trim())?.first().copied()),
        None => (taps(source)?, None),
    };
    if lines.len() != count {
        return Err(format!("it pairs {count} pins with {} channels; name only the pins that are probed", lines.len()));
    }
    Ok(lines.into_iter().map(|tap| Some(Origin::Channel { tap, latch })).collect())
}

/// The channels that a name, a run of names, or a vector's name stands for.
fn expand(channels: &[Channel], text: &str) -> std::result::Result<Vec<usize>, String> {
    let missing = match find(channels, text) {
        Ok(index) => return Ok(vec![index]),
        Err(missing) => missing,
    };
    if let Some((stem, numbers)) = split_run(text) {
        let one = |n: &i64| {
            find(channels, &format!("{stem}{n}")).or_else(|why| find(channels, &format!("{stem}[{n}]")).or(Err(why)))
        };
        return numbers.iter().map(one).collect();
    }
    let bits: Vec<usize> = (-1..64).filter_map(|bit| find(channels, &format!("{text}[{bit}]")).ok()).collect();
    if bits.is_empty() { Err(missing) } else { Ok(bits) }
}

fn find(channels: &[Channel], name: &str) -> std::result::Result<usize, String> {
    let plain = |text: &str| text.to_lowercase().replace(' ', "");
    let wanted = plain(name);
    let tests: [&dyn Fn(&Channel) -> bool; 4] = [
        &|channel| channel.name == name,
        &|channel| name.ends_with(&channel.name) && format!(".{}", channel.path()).ends_with(&format!(".{name}")),
        &|channel| plain(&channel.name) == wanted,
        &|channel| plain(names::leaf(&channel.name)) == wanted,
    ];
    for test in tests {
        let mut found: Vec<usize> = (0..channels.len()).filter(|&index| test(&channels[index])).collect();
        let depth = |index: usize| channels[index].scope.matches('.').count();
        found.sort_by_key(|&index| depth(index));
        let Some(&first) = found.first() else { continue };
        return match found
            .iter()
            .find(|&&other| depth(other) == depth(first) && channels[other].signal != channels[first].signal)
        {
            Some(&other) => {
                Err(format!("`{name}` could be `{}` or `{}`", channels[first].path(), channels[other].path()))
            }
            None => Ok(first),
        };
    }
    let hint = did_you_mean(name, channels.iter().take(4096).map(|channel| channel.name.as_str()));
    Err(format!("no channel is named `{name}`{hint} (`norcheck info` lists them)"))
}
