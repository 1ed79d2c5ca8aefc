//! The harmless writes that announce a case on the bus: FFh to seven addresses in the first 4 KiB.

use norcheck_spec_tables::Width;

pub(crate) const LENGTH: usize = 7;
pub(crate) const DATA: u16 = 0xFF;
const MAGIC: [u32; 2] = [0x69B, 0x164];
const FIELD: u32 = 0x7FF;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Marker {
    /// A checksum of the case's id.
    pub case: u32,
    pub width: Width,
    /// The first scratch block, and how many there are.
    pub scratch: (usize, usize),
}

pub(crate) fn checksum(id: &str) -> u32 {
    crc32fast::hash(id.as_bytes())
}

impl Marker {
    pub fn addresses(self) -> [u32; LENGTH] {
        let (case, (first, count)) = (self.case, (self.scratch.0 as u32, self.scratch.1 as u32));
        let last = first >> 11 | u32::from(self.width == Width::X16) << 1 | count << 2;
        [MAGIC[0], MAGIC[1], case, case >> 11, case >> 22, first, last].map(|field| (field & FIELD) << 1)
    }

    pub fn from_addresses(addresses: [u32; LENGTH]) -> Option<Self> {
        let [first, second, low, middle, high, block, last] = addresses.map(|address| address >> 1);
        let (width, scratch) = (
            if last & 2 == 0 { Width::X8 } else { Width::X16 },
            ((block | (last & 1) << 11) as usize, (last >> 2) as usize),
        );
        let sound = [first, second] == MAGIC && addresses.iter().all(|address| address >> 1 <= FIELD);
        sound.then_some(Self { case: low | middle << 11 | high << 22, width, scratch })
    }
}
