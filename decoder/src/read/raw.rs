//! Raw samples: each is a whole number of bytes, with channel 0 in the lowest bit of the first.

use super::packed::Packing;
use super::{Body, Clock, Input, Opened, Samples};
use crate::collector::{Collector, Flow, Halt};
use crate::limits::SAMPLED_CHANNELS;
use crate::{Channel, Format, Header, Options};

pub(crate) fn open(input: Input, names: Vec<String>, options: &Options) -> Opened {
    if !(1..=SAMPLED_CHANNELS).contains(&names.len()) {
        return Err(Halt::bad(format!("raw samples have 1 to {SAMPLED_CHANNELS} channels")));
    } else if options.rate.is_none() && !options.clocked {
        return Err(Halt::bad("raw samples hold no times; give --samplerate or --clocked"));
    }
    let packing = Packing { unit: names.len().div_ceil(8), bits: (0..names.len()).map(|n| (n, n)).collect() };
    let channels = names.into_iter().enumerate().map(|(n, name)| Channel::new(name, n)).collect();
    let clock = Clock::new(None, options);
    Ok((Header::new(Format::Raw, channels, clock.timebase()), Body::Samples(Box::new(Raw { input, packing, clock }))))
}

struct Raw {
    input: Input,
    packing: Packing,
    clock: Clock,
}

impl Samples for Raw {
    fn read(&mut self, out: &mut Collector) -> Flow {
        self.packing.read(&mut self.input, self.clock, out)
    }
}
