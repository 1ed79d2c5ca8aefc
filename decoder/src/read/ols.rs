//! The Open Logic Sniffer client's data files: `;Key: value` lines, then `hex@sample` lines.

use nom::Parser;
use nom::character::complete::{char, hex_digit1, u64 as unsigned};
use nom::combinator::all_consuming;
use norcheck_spec_tables::Rate;
use norcheck_spec_tables::text::excerpt;

use super::text::Text;
use super::{Body, Clock, Opened, Samples};
use crate::collector::{Collector, Flow, Halt};
use crate::{Channel, Format, Header, Options};

fn sample(line: &[u8]) -> Option<(u64, u64)> {
    let line = str::from_utf8(line).ok()?.trim();
    let (_, (value, _, index)) = all_consuming((hex_digit1::<_, ()>, char('@'), unsigned)).parse(line).ok()?;
    Some((u64::from_str_radix(value, 16).ok()?, index))
}

fn lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    head.split(|byte| matches!(byte, b'\n' | b'\r')).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

pub(super) fn recognises(head: &[u8]) -> bool {
    lines(head).find(|line| !line.starts_with(b";")).and_then(sample).is_some()
}

pub(super) fn open(mut text: Text, options: &Options) -> Opened {
    let head = text.head()?;
    let get = |key: &str| {
        let pairs = lines(head).filter_map(|line| str::from_utf8(line).ok()?.strip_prefix(';')?.split_once(':'));
        let mut found = pairs.filter(|(name, _)| name.trim().eq_ignore_ascii_case(key));
        found.next().and_then(|(_, value)| value.trim().parse::<i64>().ok())
    };
    let count = get("Channels").filter(|count| (1..=64).contains(count));
    let count = count.ok_or_else(|| Halt::bad("an OLS file needs a `;Channels:` line with 1 to 64"))?;
    // Channels keep their places in the sample; the mask says which of them were recorded.
    let enabled = get("EnabledChannels").unwrap_or(-1);
    let bits: Vec<u32> = (0..64).filter(|bit| enabled >> bit & 1 != 0).take(count as usize).collect();
    let channels =
        bits.iter().enumerate().map(|(signal, bit)| Channel::new(format!("Channel {bit}"), signal)).collect();
    let clock = Clock::new(get("Rate").and_then(Rate::from_hertz), options);
    Ok((Header::new(Format::Ols, channels, clock.timebase()), Body::Samples(Box::new(Data { text, bits, clock }))))
}

struct Data {
    text: Text,
    bits: Vec<u32>,
    clock: Clock,
}

impl Samples for Data {
    fn read(&mut self, out: &mut Collector) -> Flow {
        let mut last = 0;
        while let Some(line) = self.text.line()? {
            if line.text.trim_ascii_start().starts_with(b";") {
                continue;
            }
            let parsed =
                sample(line.text).ok_or_else(|| line.fault(format!("`{}` is not hex@sample", excerpt(line.text))));
            let (value, index) = parsed?;
            if index < std::mem::replace(&mut last, index) {
                return Err(line.fault("sample numbers run backwards"));
            }
            self.bits.iter().enumerate().for_each(|(signal, bit)| out.set(signal, (value >> bit & 1 != 0).into()));
            out.commit(self.clock.time(index))?;
        }
        Ok(())
    }
}
