//! Bus traffic, and the pin levels that carry it, sampled at 100 MHz.

/// An x8 part with 21 address lines, so that the whole bus fits a 32-channel format.
pub const PART: &str = "LH28F016SC";
pub const PERIOD_NS: usize = 10;
pub const CELL: u32 = 0x1_2344;

#[derive(Clone, Copy)]
pub struct Access {
    pub write: bool,
    pub address: u32,
    pub data: u32,
    /// Idle samples after the cycle.
    pub rest: usize,
}

pub fn read(address: u32, data: u32) -> Access {
    Access { write: false, address, data, rest: 0 }
}

pub fn write(address: u32, data: u32) -> Access {
    Access { write: true, address, data, rest: 0 }
}

/// Identifies the chip, programs a byte and reads it back. With `faulty`, a programmed bit reads 1.
pub fn traffic(faulty: bool) -> Vec<Access> {
    vec![
        write(0, 0x90),
        read(0, 0x89),
        read(1, 0xAA),
        write(0, 0x50),
        write(0, 0xFF),
        read(CELL, 0xFF),
        write(CELL, 0x40),
        Access { rest: 1000, ..write(CELL, 0x5A) },
        read(CELL, 0x80),
        write(0, 0xFF),
        read(CELL, if faulty { 0x5B } else { 0x5A }),
        read(0x1F_0010, 0x10),
        read(0x1F_0011, 0xE1),
    ]
}

/// The lines that `decode` should print, without their times.
pub fn listing(accesses: &[Access]) -> Vec<String> {
    let line = |a: &Access| format!("{},0x{:06X},0x{:02X}", if a.write { 'W' } else { 'R' }, a.address, a.data);
    accesses.iter().map(line).collect()
}

/// Bit `n` of each sample is the channel `names[n]`.
#[derive(Clone)]
pub struct Wave {
    pub names: Vec<String>,
    pub samples: Vec<u64>,
}

pub const CE: usize = 0;
pub const OE: usize = 1;
pub const WE: usize = 2;
pub const A0: usize = 3;
pub const DQ0: usize = 24;

impl Wave {
    pub fn of(accesses: &[Access]) -> Self {
        Self::wide(accesses, 8)
    }

    /// CE#, OE#, WE#, A0..20 and `lines` data lines.
    pub fn wide(accesses: &[Access], lines: usize) -> Self {
        let mut names = ["CE#", "OE#", "WE#"].map(String::from).to_vec();
        names.extend((0..21).map(|n| format!("A{n}")).chain((0..lines).map(|n| format!("DQ{n}"))));
        let mut samples = vec![7; 5];
        let mut data = 0;
        for access in accesses {
            let strobe = if access.write { WE } else { OE };
            for step in 0..36 + access.rest {
                if step == 7 {
                    data = u64::from(access.data);
                }
                let low = u64::from((3..27).contains(&step)) << CE | u64::from((6..23).contains(&step)) << strobe;
                samples.push(7 ^ low | u64::from(access.address) << A0 | data << DQ0);
            }
        }
        Self { names, samples }
    }

    /// The index and value of the first and last samples, and of each that differs from the one before.
    pub fn changes(&self) -> Vec<(usize, u64)> {
        let wanted = |at: usize| at == 0 || at + 1 == self.samples.len() || self.samples[at] != self.samples[at - 1];
        self.every().into_iter().filter(|&(at, _)| wanted(at)).collect()
    }

    pub fn every(&self) -> Vec<(usize, u64)> {
        self.samples.iter().copied().enumerate().collect()
    }

    pub fn levels(&self, sample: u64, separator: &str) -> String {
        (0..self.names.len()).map(|n| ["0", "1"][(sample >> n & 1) as usize]).collect::<Vec<_>>().join(separator)
    }

    pub fn map(mut self, change: impl FnMut(u64) -> u64) -> Self {
        self.samples = self.samples.into_iter().map(change).collect();
        self
    }

    pub fn rename(mut self, channel: usize, name: &str) -> Self {
        self.names[channel] = name.into();
        self
    }

    pub fn anonymous(mut self) -> Self {
        self.names = (0..self.names.len()).map(|n| format!("Channel {n}")).collect();
        self
    }

    pub fn without(mut self, channel: usize) -> Self {
        self.names.remove(channel);
        self.map(|sample| sample & ((1 << channel) - 1) | sample >> (channel + 1) << channel)
    }
}

pub fn address_of(sample: u64) -> u64 {
    sample >> A0 & 0x1F_FFFF
}

pub fn data_of(sample: u64) -> u64 {
    sample >> DQ0
}
