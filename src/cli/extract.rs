//! `norcheck extract`.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;
use std::rc::Rc;

use norcheck_decoder::{BusSink, Change, Cycle, Op, Pin, Stamps, Wiring};
use norcheck_model::{Act, Ending, Kind, Narrator};
use norcheck_spec_tables::text::counted;
use norcheck_spec_tables::{Block, Width};

use super::args::{Extract, ImageFormat};
use super::output::{Destination, is_dash};
use super::source::{Decoding, Source};
use super::{Result, complain};

const PAGE: usize = 256;
/// The largest image: the largest part.
const MAX_SIZE: u64 = 256 << 20;
const MAX_GAPS_LISTED: usize = 40;

#[derive(Default)]
struct Image {
    pages: BTreeMap<u32, Box<[Option<u8>; PAGE]>>,
    /// Reads that gave another value than the one held, and reads whose address was not known.
    conflicts: u64,
    unplaced: u64,
}

impl Image {
    fn cell(&mut self, address: u32) -> &mut Option<u8> {
        &mut self.pages.entry(address / PAGE as u32).or_insert_with(|| Box::new([None; PAGE]))[address as usize % PAGE]
    }

    /// `scale` is the bytes for each step of the cycle's address.
    fn read(&mut self, cycle: &Cycle, scale: u32) {
        let address = cycle
            .address
            .get()
            .and_then(|address| address.checked_mul(scale))
            .filter(|&address| u64::from(address) < MAX_SIZE);
        let Some(address) = address else { return self.unplaced += 1 };
        for index in 0..cycle.width.bytes() {
            if let Some(byte) = cycle.data.and(0xFF << (8 * index)).get().map(|value| (value >> (8 * index)) as u8) {
                self.conflicts += u64::from(self.cell(address + index).replace(byte).is_some_and(|old| old != byte));
            }
        }
    }

    fn act(&mut self, act: &Act, blocks: &[Block]) {
        let done = match act.ending {
            Some(Ending::Ok | Ending::Unread) => true,
            Some(Ending::Failed | Ending::Aborted | Ending::SequenceError) => false,
            _ => return,
        };
        for &(address, byte) in &act.bytes {
            let cell = self.cell(address);
            *cell = done.then(|| cell.unwrap_or(0xFF) & byte);
        }
        match (act.kind, act.block) {
            (Kind::Erase, Some(index)) => {
                blocks[index].range().for_each(|address| *self.cell(address as u32) = done.then_some(0xFF))
            }
            // Which blocks it erased is not known.
            (Kind::Erase | Kind::EraseAll, _) => self.pages.clear(),
            _ => {}
        }
    }

    fn bytes(&self) -> impl Iterator<Item = (u64, u8)> + '_ {
        self.pages.iter().flat_map(|(&page, cells)| {
            (u64::from(page) * PAGE as u64..).zip(cells.iter()).filter_map(|(at, cell)| Some((at, (*cell)?)))
        })
    }

    fn gaps(&self, size: u64) -> Vec<Range<u64>> {
        let starts = [0].into_iter().chain(self.bytes().map(|(at, _)| at + 1));
        starts
            .zip(self.bytes().map(|(at, _)| at).chain([size]))
            .map(|(start, end)| start..end)
            .filter(|gap| !gap.is_empty())
            .collect()
    }

    fn write_binary(&self, size: u64, out: &mut impl Write) -> io::Result<()> {
        let page =
            |number: u32| self.pages.get(&number).map_or([0xFF; PAGE], |cells| cells.map(|cell| cell.unwrap_or(0xFF)));
        (0..size).step_by(PAGE).try_for_each(|start| {
            out.write_all(&page((start / PAGE as u64) as u32)[..PAGE.min((size - start) as usize)])
        })
    }

    fn write_hex(&self, out: &mut impl Write) -> io::Result<()> {
        let mut record = |kind: u8, offset: u16, data: &[u8]| {
            let bytes = [&[data.len() as u8][..], &offset.to_be_bytes(), &[kind], data].concat();
            let checksum = bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_sub(byte));
            writeln!(out, ":{}{checksum:02X}", bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
        };
        let (mut bytes, mut segment) = (self.bytes().peekable(), 0);
        while let Some((start, first)) = bytes.next() {
            let mut data = vec![first];
            while let Some((_, byte)) = bytes.next_if(|&(at, _)| at == start + data.len() as u64 && at % 16 != 0) {
                data.push(byte);
            }
            if std::mem::replace(&mut segment, start >> 16) != start >> 16 {
                record(4, 0, &(segment as u16).to_be_bytes())?;
            }
            record(0, start as u16, &data)?;
        }
        record(1, 0, &[])
    }
}

struct Gatherer {
    image: Rc<RefCell<Image>>,
    narrator: Option<Narrator>,
    /// Without a part, whether the lowest address pin counts bus cycles and not bytes.
    counts_cells: bool,
    widest: Width,
    cycles: u64,
    /// Writes that there is no part to make sense of.
    ignored: u64,
}

impl BusSink for Gatherer {
    fn cycle(&mut self, cycle: &Cycle, _: &Stamps, _: &Change) {
        self.cycles += 1;
        self.widest = self.widest.max(cycle.width);
        match &mut self.narrator {
            Some(narrator) => narrator.cycle(cycle),
            None if cycle.op == Op::Read => {
                self.image.borrow_mut().read(cycle, if self.counts_cells { cycle.width.bytes() } else { 1 })
            }
            None => self.ignored += u64::from(cycle.op == Op::Write),
        }
    }

    fn step(&mut self, before: &Change, now: &Change, _: Width) {
        self.narrator.iter_mut().for_each(|narrator| narrator.pins(before, now));
    }

    fn gap(&mut self, _: &Change, _: &Change) {
        self.narrator.iter_mut().for_each(Narrator::gap);
    }
}

pub fn run(args: &Extract) -> Result<()> {
    let (part, conditions) = args.chip.load()?;
    let source = Source::new(&args.path, &args.capture, args.chip.width, false)?;
    let inputs = [Some(args.path.as_path()), args.capture.pins.as_deref(), args.chip.file()];
    let mut out = Destination::create(&args.output, inputs.into_iter().flatten())?;
    let capture = source.open()?;
    let wiring = source.wire(capture.header(), part.as_ref(), &[Pin::OE])?;
    let notes = capture.header().notes.iter();
    notes.for_each(|note| complain("warning", &format!("{}: {note}", source.name)));
    let image = Rc::new(RefCell::new(Image::default()));
    let narrator = part.as_ref().map(|part| {
        let (for_acts, for_reads, blocks) = (image.clone(), image.clone(), part.blocks.iter().collect::<Vec<_>>());
        let mut narrator =
            Narrator::new(part, &conditions, false, Box::new(move |act| for_acts.borrow_mut().act(act, &blocks)));
        narrator.on_array_read(Box::new(move |cycle| for_reads.borrow_mut().read(cycle, 1)));
        narrator
    });
    let gatherer = Gatherer {
        image: image.clone(),
        narrator,
        counts_cells: wiring.probed() & 3 == 2,
        widest: Width::X8,
        cycles: 0,
        ignored: 0,
    };
    let mut decoding = Decoding::new(part.as_ref(), wiring.probed(), args.chip.width, gatherer);
    let passed = source.pass(capture, &wiring, &mut decoding)?;
    let Gatherer { narrator, cycles, ignored, counts_cells, widest, .. } = decoding.finish(&passed.summary);
    narrator.into_iter().for_each(Narrator::finish);
    let image = image.take();
    // Without a part, the lines are those between the lowest and the highest that are probed.
    let probed = wiring.probed() & Pin::ADDRESS;
    let between = probed.checked_ilog2().map_or(0, |top| (1 << top) - (1 << probed.trailing_zeros()));
    let lines = part.as_ref().map_or(between, |part| Wiring::pins_of(Some(part)) & Pin::ADDRESS & !3);
    let missing = Some(Pin::list(lines & !probed).join(", ")).filter(|list| !list.is_empty() && wiring.probed() != 0);
    let Some((last, _)) = image.bytes().last() else {
        let cure = missing.unwrap_or("every address line".into());
        let why = format!("{}: no byte was read or programmed at a known address; probe or tie {cure}", source.name);
        return Err(if cycles == 0 { source.no_cycles(&wiring, &passed) } else { why }.into());
    };
    let size = part.as_ref().map_or((last + 1).next_power_of_two(), |part| part.size().into()).max(last + 1);
    let named_hex = args
        .output
        .extension()
        .is_some_and(|ending| ["hex", "ihex", "ihx"].iter().any(|hex| ending.eq_ignore_ascii_case(hex)));
    match args.format.unwrap_or(if named_hex { ImageFormat::Hex } else { ImageFormat::Bin }) {
        ImageFormat::Bin => image.write_binary(size, &mut out)?,
        ImageFormat::Hex => image.write_hex(&mut out)?,
    }
    out.commit()?;
    let warnings = [
        passed.summary.cut.map(|place| format!("{}: the file is cut short {place}", source.name)),
        missing.map(|list| format!("{list} not probed and taken as low, so bytes may be at the wrong addresses")),
        (part.is_none() && counts_cells && widest == Width::X16)
            .then(|| "A0 is taken to select a word; if it selects a byte, give --pin A0=none".into()),
        (ignored > 0).then(|| {
            let writes = counted(ignored, "write");
            format!("the capture holds {writes}; without --part, a flash's status and identifier pass for its contents")
        }),
        (image.conflicts > 0).then(|| {
            format!("{} read differently from before; the last value is kept", counted(image.conflicts, "byte"))
        }),
        (image.unplaced > 0)
            .then(|| format!("{} had no known address within 256 MiB", counted(image.unplaced, "read"))),
    ];
    warnings.iter().flatten().for_each(|warning| complain("warning", warning));
    let (gaps, mut said): (_, Box<dyn Write>) =
        (image.gaps(size), if is_dash(&args.output) { Box::new(io::stderr()) } else { Box::new(io::stdout()) });
    writeln!(said, "{} of {size} bytes are known.", image.bytes().count())?;
    if !gaps.is_empty() {
        writeln!(said, "Never seen (FFh in a binary):")?;
        gaps.iter()
            .take(MAX_GAPS_LISTED)
            .try_for_each(|gap| writeln!(said, "  0x{:06X}..0x{:06X}", gap.start, gap.end - 1))?;
    }
    if gaps.len() > MAX_GAPS_LISTED {
        writeln!(said, "  and {} more; an Intel HEX file leaves out just these", gaps.len() - MAX_GAPS_LISTED)?;
    }
    Ok(())
}
